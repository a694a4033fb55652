import itertools

import httpx
import pytest
from playwright.sync_api import sync_playwright

from tests.support.outside import program
from tests.support.plants import free_port
from tests.support.processes import HEADRACE, Api, Process, headrace, wait_for


@pytest.fixture
def spawn(tmp_path):
    """Start a program that is killed when the test ends."""
    started, numbers = [], itertools.count()

    def start(*command, **options):
        started.append(Process(command, tmp_path / f"process-{next(numbers)}.log", **options))
        return started[-1]

    yield start
    for process in reversed(started):
        process.kill()
        print(process.output)


@pytest.fixture
def serve(spawn, tmp_path):
    """Start `demo` or `run` on a free port; return the process and an engineer's client."""
    data = tmp_path / "data"

    def start(*arguments, executable=HEADRACE, **options):
        token = headrace("token", "add", "test", "--role", "engineer", "--data", data).stdout
        process = spawn(
            executable, *arguments, "--data", data, "--listen", "127.0.0.1:0", **options
        )
        url = process.wait_for_output(r"https?://127.0.0.1:\d+")[0]
        return process, Api(url, token.strip())

    return start


@pytest.fixture
def influxdb(spawn, tmp_path):
    """Debian's InfluxDB 1, with a database named headrace."""
    port = free_port()
    config = tmp_path / "influxdb.conf"
    config.write_text(
        f'reporting-enabled = false\nbind-address = "127.0.0.1:{free_port()}"\n'
        f'[meta]\ndir = "{tmp_path}/meta"\n'
        f'[data]\ndir = "{tmp_path}/tsm"\nwal-dir = "{tmp_path}/wal"\nquery-log-enabled = false\n'
        f'[http]\nbind-address = "127.0.0.1:{port}"\nlog-enabled = false\n'
    )
    spawn(program("influxd"), "-config", config)
    with httpx.Client(base_url=f"http://127.0.0.1:{port}") as client:
        wait_for(lambda: client.post("/query", data={"q": "CREATE DATABASE headrace"}).is_success)
        yield client


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program("chromium"),
            args=[
                "--disable-background-networking",
                "--disable-component-update",
                "--disable-quic",
            ],
        )
        yield browser.new_page()
        browser.close()
