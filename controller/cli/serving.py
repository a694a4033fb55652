"""What `run` and `demo` share: the dashboard's port and the first way in."""

import os
import socket
from pathlib import Path
from typing import Annotated, Final

import typer

from controller.cli.shared import BadInputError

DEFAULT_LISTEN: Final = "127.0.0.1:8080"

ListenOption = Annotated[
    str, typer.Option(metavar="HOST:PORT", help="Where to serve the dashboard.")
]


def listen_on(address: str) -> socket.socket:
    host, _, port = address.rpartition(":")
    if not host or not port.isdecimal() or int(port) > 65535:
        raise BadInputError(
            f"--listen: expected HOST:PORT, such as {DEFAULT_LISTEN}, got {address}"
        )
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host.strip("[]"), int(port)), family=family)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such host"
        raise BadInputError(
            f"cannot listen on {address}: {reason}; choose another with --listen"
        ) from None


def announce(listener: socket.socket, data: Path, *, always_link: bool) -> None:
    """Print the dashboard's address: as a one-time sign-in link while there is no user."""
    from controller.web.accounts import Accounts, Identity

    host, port = listener.getsockname()[:2]
    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    accounts = Accounts(data)
    if always_link or not accounts.has_users():
        code = accounts.issue("link", Identity("owner", "engineer"))
        print(f"Sign in with this link, which works once: {url}/login?code={code}", flush=True)
    else:
        print(f"The dashboard is at {url}/", flush=True)
