"""Where `headrace reload` finds the controller of a data folder, and who may talk there.

It is a socket in Linux's abstract namespace, so a killed controller leaves nothing behind. Each
side asks the kernel who the other is.

The controller says `source` and `observe`. The command answers with the `plant` that it has loaded
and checked, and its `user`. The controller ends with an `Answer`.
"""

import getpass
import os
import socket
import struct
from pathlib import Path

from typing_extensions import TypedDict


class Answer(TypedDict):
    applied: bool
    changes: list[str]
    refused: list[str]  # the changes that need a restart, or what else stands in the way
    notes: list[str]


def address(data: Path) -> str:
    folder = data.stat()
    return f"\0headrace-reload-{folder.st_dev}-{folder.st_ino}"


def is_trusted(peer: socket.socket, owner_uid: int) -> bool:
    """Root, the data folder's owner and our own user could all edit the folder anyway."""
    credentials = peer.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, struct.calcsize("iII"))
    return struct.unpack("iII", credentials)[1] in (0, os.geteuid(), owner_uid)


def user_name() -> str:
    try:
        return os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return f"user {os.getuid()}"
