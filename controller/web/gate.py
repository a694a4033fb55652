"""What every request passes first: its host, origin, size and caller. Routes start closed."""

import asyncio
import ipaddress
import json
import re
import socket
import sqlite3
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Final, Literal
from urllib.parse import urlsplit

from fastapi import HTTPException, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.responses import FileResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from controller.web import limits
from controller.web.accounts import Accounts

STATIC: Final = Path(__file__).parent / "static"
NOT_BUILT: Final = "The dashboard is not built: run `make` in the source tree, then restart."
SESSION_COOKIE: Final = "headrace_session"
# The sign-in page and what it is made of. `/` answers 401 with that page.
PUBLIC: Final = re.compile(r"/|/healthz|/login|/static/[\w.-]+")

POLICY: Final = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
_HEADERS: Final = {
    "Content-Security-Policy": POLICY,
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_JSON_STRING: Final = re.compile(rb'"(?:[^"\\]|\\.)*+"?', re.DOTALL)


def refusal(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    """The one shape of every error. Escaped to ASCII, since it may quote a caller's bad text."""
    return Response(json.dumps({"detail": detail}), status, headers, "application/json")


def credential(request: Request) -> tuple[Literal["token", "session"], str]:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return "token", token.strip()
    return "session", request.cookies.get(SESSION_COOKIE, "")


def page(
    status: int = 200, headers: Mapping[str, str] | None = None, name: str = "index.html"
) -> Response:
    """Without its pages the controller still serves its API."""
    if not (STATIC / name).is_file():
        return refusal(503 if status == 200 else status, NOT_BUILT, headers)
    return FileResponse(STATIC / name, status, headers)


class Gate:
    def __init__(self, app: ASGIApp, accounts: Accounts, hostnames: Iterable[str]) -> None:
        self._app, self._accounts = app, accounts
        self._given = {name.lower() for name in hostnames}
        machine = socket.gethostname().lower()
        self._names = {"localhost", machine, f"{machine}.local", *self._given}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = Request(scope, receive)
        try:
            self._check_address(request)
            await self._identify(request)
            self._check_origin(request)
            unread = [{"type": "http.request", "body": await _read_body(request)}]
        except ClientDisconnect:
            return
        except HTTPException as error:
            response = refusal(error.status_code, error.detail, error.headers)
            if error.status_code == 401 and "text/html" in request.headers.get("accept", ""):
                response = page(401, error.headers)  # asks a person
            await response(scope, receive, send_with_headers)
            return

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        await self._app(scope, replay, send_with_headers)

    def _check_address(self, request: Request) -> None:
        if len(request.scope["path"]) + len(request.scope["query_string"]) > limits.MAX_URL_BYTES:
            raise HTTPException(414, f"An address may have {limits.MAX_URL_BYTES} bytes at most.")
        # A name that someone else controls could be pointed at this machine; a number cannot.
        host = _hostname("//" + request.headers.get("host", "localhost"))
        if host not in self._names and not _is_address(host):
            raise HTTPException(
                403, "This host name is not the plant's. Allow it with --hostname NAME."
            )

    def _check_origin(self, request: Request) -> None:
        if request.method in ("GET", "HEAD"):
            return
        headers = request.headers
        origin = headers.get("origin")
        own = (
            origin is None
            or origin.partition("://")[2] == headers.get("host")
            or _hostname(origin) in self._given  # a proxy may have rewritten the host
        )
        if not own or headers.get("sec-fetch-site", "none") not in ("same-origin", "none"):
            raise HTTPException(403, "Requests from other sites are refused.")

    async def _identify(self, request: Request) -> None:
        kind, secret = credential(request)
        try:
            who = await run_in_threadpool(self._accounts.identify, kind, secret) if secret else None
        except (sqlite3.Error, OSError):
            # The audit task raises the alarm that says why; a stranger is not told.
            raise HTTPException(503, "The accounts cannot be read.") from None
        if who is None and not PUBLIC.fullmatch(request.scope["path"]):
            raise HTTPException(401, "Sign in, or send a token.", {"WWW-Authenticate": "Bearer"})
        request.state.who = who


async def _read_body(request: Request) -> bytes:
    too_large = HTTPException(413, f"A body may have {limits.MAX_BODY_BYTES} bytes at most.")
    if int(request.headers.get("content-length", 0)) > limits.MAX_BODY_BYTES:
        raise too_large
    body = b""
    try:
        async with asyncio.timeout(limits.REQUEST_WITHIN_S):
            async for chunk in request.stream():
                if len(body := body + chunk) > limits.MAX_BODY_BYTES:
                    raise too_large
    except TimeoutError:
        raise HTTPException(408, "The body took too long to arrive.") from None
    # A form on another site cannot send this type. It has no token either, so `curl -d` may pass.
    headers = MutableHeaders(scope=request.scope)
    if credential(request)[0] == "token" and request.state.who:
        headers["content-type"] = "application/json"
    if body and not headers.get("content-type", "").lower().startswith("application/json"):
        raise HTTPException(415, "Send the body as JSON, with Content-Type: application/json.")
    depth = 0
    for bracket in re.findall(rb"[][{}]", _JSON_STRING.sub(b"", body)):
        depth += 1 if bracket in b"[{" else -1
        if depth > limits.MAX_NESTING:
            raise HTTPException(422, f"A body may be nested {limits.MAX_NESTING} deep at most.")
    return body


def _hostname(url: str) -> str:
    try:
        return (urlsplit(url).hostname or "").removesuffix(".")
    except ValueError:
        return ""


def _is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True
