"""What the routes work with, and who is calling."""

import asyncio
from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from fastapi import Depends, HTTPException, Request, Security
from fastapi.security import HTTPBearer

from controller.gateway.gateway import Gateway
from controller.gateway.roles import Role, lacks
from controller.history.status import Keeping
from controller.history.upkeep import upkeep
from controller.logic.core.messages import Command
from controller.remote.remotes import Remotes
from controller.web.accounts import Accounts, Identity
from controller.web.demo_panel import DemoPanel
from controller.web.guessing import Guessing
from controller.web.limits import Allowance, Lane
from controller.web.live import Live
from controller.web.stream import Streams
from controller.web.today import Today
from hydro.plant import Plant

if TYPE_CHECKING:
    from controller.market.trader import Trader


@dataclass(kw_only=True)
class Context:
    plant: Plant
    data: Path
    live: Live
    keeper: Keeping
    accounts: Accounts
    demo: DemoPanel | None = None
    trader: "Trader | None" = None
    hostnames: Sequence[str] = ()
    # A command uses none of these lanes, so it waits for nothing that they do.
    queries: Lane = field(
        default_factory=lambda: Lane("queries", threads=1, places=128, gives_way=True)
    )
    watchers: Lane = field(default_factory=lambda: Lane("streams", threads=1, places=128))
    notices: Lane = field(default_factory=lambda: Lane("test notices", threads=1, places=4))
    changes: Lane = field(default_factory=lambda: Lane("changes", threads=1, places=16))
    strangers: Lane = field(default_factory=lambda: Lane("sign-ins", threads=1, places=16))
    commands: Allowance = field(default_factory=lambda: Allowance(100, 0.05))
    failures_noted: Allowance = field(default_factory=lambda: Allowance(10, 600.0))
    guessing: Guessing = field(default_factory=Guessing)
    exports: Counter[str] = field(default_factory=Counter)
    today: tuple[float, Today] | None = None  # and when it was worked out
    today_turn: asyncio.Lock = field(default_factory=asyncio.Lock)

    def __post_init__(self) -> None:
        # One thread does all the computing: each further one would contend with a command for the
        # interpreter, and gain nothing.
        self.reports = self.queries.beside("reports", places=4)
        self.records = self.queries.beside("trip records", places=8)
        self.exporting = self.queries.beside("exports", places=16)
        self.live.own_status = self.keeper.upkeep.status
        self.streams = Streams(self.live)
        self.gateway = Gateway(
            units=self.plant.units,
            deliver=self._deliver,
            record=self.keeper.record,
            commands=self.commands,
            refusals=Allowance(10, 60.0),
        )
        self.remotes = Remotes(self.plant, self.live, self.gateway)

    async def _deliver(self, command: Command, expires_s: float) -> str | None:
        if command.name in upkeep.COMMANDS:
            return await self.keeper.upkeep.obey(command)
        return await self.live.deliver(command, expires_s)


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Ctx = Annotated[Context, Depends(_context)]

# Only for the OpenAPI document: the gate has already read the header.
_bearer = HTTPBearer(auto_error=False, scheme_name="token")


def _at_least(role: Role) -> Callable[..., Awaitable[Identity]]:
    async def check(request: Request, _: Annotated[object, Security(_bearer)]) -> Identity:
        who: Identity = request.state.who
        if reason := lacks(who.role, role):
            raise HTTPException(403, reason)
        return who

    return check


Viewer = Annotated[Identity, Depends(_at_least("viewer"))]
Operator = Annotated[Identity, Depends(_at_least("operator"))]
Engineer = Annotated[Identity, Depends(_at_least("engineer"))]
