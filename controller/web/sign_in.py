"""The ways in and out: a password, a one-time link, and signing out."""

import sqlite3
from typing import Annotated, Final, Literal

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import RedirectResponse
from pydantic import Field

from controller.history.status import OwnEvent
from controller.web.accounts import LIFETIME_S, MAX_NAME, MAX_PASSWORD, Identity
from controller.web.context import Context, Ctx, Viewer
from controller.web.gate import SESSION_COOKIE, page
from controller.web.shapes import Body, refusals

_DEVICE_COOKIE: Final = "headrace_device"
_COOKIES: Final[dict[Literal["session", "device"], str]] = {
    "session": SESSION_COOKIE,
    "device": _DEVICE_COOKIE,
}

router = APIRouter(tags=["Signing in"])


class Credentials(Body):
    name: Annotated[str, Field(max_length=MAX_NAME)]
    password: Annotated[str, Field(max_length=MAX_PASSWORD)]


def _set_cookie(
    request: Request, response: Response, kind: Literal["session", "device"], secret: str
) -> None:
    secure = request.scope["scheme"] == "https"
    response.set_cookie(
        _COOKIES[kind], secret, LIFETIME_S[kind], httponly=True, secure=secure, samesite="lax"
    )


async def admit(request: Request, response: Response, context: Context, who: Identity) -> Response:
    for kind in _COOKIES:
        secret = await context.changes.run(context.accounts.issue, kind, who)
        _set_cookie(request, response, kind, secret)
    return response


async def prove(request: Request, context: Context, name: str, password: str) -> Identity | None:
    """Check a password, within what the caller is allowed to guess."""
    accounts, address = context.accounts, request.client.host if request.client else ""
    cookie = request.cookies.get(_DEVICE_COOKIE)
    known = await context.changes.run(accounts.identify, "device", cookie) if cookie else None
    device = cookie if known and known.name == name else None
    context.guessing.charge(name, address, device)
    # Strangers may fill their own lane, but not that of a known browser.
    lane = context.changes if device else context.strangers
    who = await lane.run(accounts.check_password, name, password)
    if who:
        context.guessing.refund(name, address, device)
    elif not context.failures_noted.wait_s(None):
        context.failures_noted.use(None)
        # Without the name, which is often a password typed in the wrong box.
        message = f"A wrong name or password came from {address}."
        context.keeper.record(OwnEvent(kind="access", code="sign_in_failed", message=message))
    return who


@router.get("/", include_in_schema=False)
async def dashboard(request: Request) -> Response:
    """The page asks for a password when it is not signed in."""
    if request.state.who:
        return page()
    return page(401, {"WWW-Authenticate": "Bearer"})


@router.get("/login", include_in_schema=False)
async def sign_in_page(request: Request, context: Ctx, code: str = "") -> Response:
    if not code and not request.state.who:
        return page()
    who = await context.strangers.run(context.accounts.identify, "link", code)
    spent = who is not None and bool(await context.changes.run(context.accounts.spend, code))
    if who and spent:
        return await admit(request, RedirectResponse("/", 303), context, who)
    if request.state.who:
        return RedirectResponse("/", 303)
    return await dashboard(request)


@router.post("/login", status_code=204, responses=refusals(401, 422, 429))
async def sign_in(credentials: Credentials, request: Request, context: Ctx) -> Response:
    """Set the session cookie."""
    who = await prove(request, context, credentials.name, credentials.password)
    if who is None:
        raise HTTPException(401, "Wrong name or password.")
    response = Response(status_code=204)
    try:
        return await admit(request, response, context, who)
    except sqlite3.OperationalError:
        # A full disk must not keep the owner from the plant. The audit task raises the alarm.
        secret = await context.changes.run(context.accounts.hold_session, who.name)
        _set_cookie(request, response, "session", secret)
        return response


@router.post("/logout", status_code=204, responses=refusals(401))
async def sign_out(request: Request, response: Response, context: Ctx, _: Viewer) -> None:
    await context.changes.run(context.accounts.spend, request.cookies.get(SESSION_COOKIE, ""))
    response.delete_cookie(SESSION_COOKIE)
