"""What the routes work with, and who is calling."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Final

from fastapi import Depends, HTTPException, Request

from controller.history.store import History
from controller.web.accounts import ROLES, Accounts, Identity, Role
from controller.web.demo_panel import DemoPanel
from controller.web.live import Live
from hydro.plant import Plant

SESSION_COOKIE: Final = "headrace_session"


@dataclass(frozen=True, kw_only=True)
class Context:
    plant: Plant
    live: Live
    history: History
    accounts: Accounts
    demo: DemoPanel | None


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Ctx = Annotated[Context, Depends(_context)]


def caller(request: Request, context: Ctx) -> Identity | None:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return context.accounts.identify("token", token.strip())
    return context.accounts.identify("session", request.cookies.get(SESSION_COOKIE, ""))


Caller = Annotated[Identity | None, Depends(caller)]


def _at_least(role: Role) -> Callable[[Identity | None], Identity]:
    def check(who: Caller) -> Identity:
        if who is None:
            raise HTTPException(401, "Sign in, or send a token.", {"WWW-Authenticate": "Bearer"})
        if ROLES.index(who.role) < ROLES.index(role):
            raise HTTPException(403, f"This needs the {role} role.")
        return who

    return check


Viewer = Annotated[Identity, Depends(_at_least("viewer"))]
Operator = Annotated[Identity, Depends(_at_least("operator"))]
