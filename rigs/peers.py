"""Other people's programs at the far end of a link: mosquitto, its clients, and mbpoll."""

import re
import subprocess

from rigs.outside import program
from rigs.plants import free_port
from rigs.processes import wait_for


def mbpoll(port, options, *values):
    """Return the numbers that it read, or the words of its failure."""
    command = [program("mbpoll"), "-1", "-0", "-o", "10", "-p", str(port), *options.split()]
    done = subprocess.run(
        [*command, "127.0.0.1", "--", *map(str, values)], capture_output=True, text=True
    )
    if done.returncode:
        return done.stderr.strip().rpartition(": ")[2]
    return [float(each) for each in re.findall(r"^\[\d+\]:\s+(\S+)", done.stdout, re.MULTILINE)]


class Mosquitto:
    """With `password`, only the user `plant` is admitted. `tls` is a certificate and its key."""

    def __init__(self, spawn, folder, *, password=None, tls=None):
        self._spawn, self.port, self._config = spawn, free_port(), folder / "mosquitto.conf"
        self.url = f"{'mqtts' if tls else 'mqtt'}://127.0.0.1:{self.port}"
        self._options = ["-h", "127.0.0.1", "-p", str(self.port)]
        lines = [f"listener {self.port} 127.0.0.1", "user root"]  # which is ignored for any other
        if password:
            users = folder / "mosquitto.users"
            users.touch(0o600)
            subprocess.check_call([program("mosquitto_passwd"), "-b", users, "plant", password])
            self._options += ["-u", "plant", "-P", password]
        lines.append(f"password_file {users}" if password else "allow_anonymous true")
        if tls:
            lines += [f"certfile {tls[0]}", f"keyfile {tls[1]}"]
            self._options += ["--cafile", str(tls[0])]
        self._config.write_text("\n".join(lines) + "\n")
        self.start()

    def start(self):
        self.process = self._spawn(program("mosquitto"), "-c", self._config)
        self.process.wait_for_output("running")

    def publish(self, topic, payload, *options):
        command = [program("mosquitto_pub"), *self._options, "-q", "1", "-t", topic, "-m", payload]
        subprocess.check_call([*command, *options])

    def retained(self):
        """Return what a new subscriber is handed."""
        command = [program("mosquitto_sub"), *self._options, "-t", "#", "--retained-only"]
        done = subprocess.run([*command, "-W", "3", "-F", "%t %p"], capture_output=True, text=True)
        return dict(line.split(" ", 1) for line in done.stdout.splitlines())

    def listen(self):
        """Return a function that gives the payloads heard on a topic so far."""
        self.publish("listening", "yes", "-r")
        process = self._spawn(program("mosquitto_sub"), *self._options, "-t", "#", "-F", "%t %p")

        def heard(topic):
            lines = (line.partition(" ") for line in process.output.split("\n")[:-1])
            return [payload for name, _, payload in lines if name == topic]

        wait_for(lambda: heard("listening"))
        self.publish("listening", "", "-r")
        return heard
