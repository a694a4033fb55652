"""The gateway as any interface uses it, with no HTTP."""

import time

import pytest
from pydantic import ValidationError

from controller.gateway.gateway import Gateway, RefusedError
from controller.logic.core.messages import Command
from controller.web.limits import Allowance

START = {"command": "start"}


class Rig:
    """Three commands at once, and two recorded refusals; then one of each a minute."""

    def __init__(self):
        self.now_s, self.delivered, self.events, self.answer = 0.0, [], [], None
        self.gateway = Gateway(
            units=["g1"],
            deliver=self.deliver,
            record=self.events.append,
            commands=Allowance(3, 60, lambda: self.now_s),
            refusals=Allowance(2, 60, lambda: self.now_s),
        )

    async def deliver(self, command, expires_s):
        self.delivered.append(command)
        return self.answer

    async def cause(self, request, role="operator", user="ann", unit="g1"):
        try:
            await self.gateway.submit(user, role, unit, request)
        except RefusedError as error:
            return error.cause
        return None


@pytest.fixture
def rig():
    return Rig()


async def test_the_logic_gets_the_command_with_its_user_and_has_the_last_word(rig):
    assert (
        await rig.cause({"command": "lock", "reason": "Belt", "seen_s": time.monotonic()}) is None
    )
    assert rig.delivered == [Command("lock", "g1", "ann", {"reason": "Belt"})]
    rig.answer = "No."
    assert await rig.cause(START) == "logic"
    assert rig.events == []  # the logic records its own


@pytest.mark.parametrize(
    ("role", "request_"),
    [
        ("viewer", {"command": "stop"}),
        ("operator", {"command": "reset", "at_plant": True}),
        ("operator", {"command": "drive", "output": "x", "value": 1, "duration_s": 1}),
    ],
)
async def test_too_low_a_role_is_refused_and_recorded(rig, role, request_):
    assert await rig.cause(request_, role) == "role"
    [event] = rig.events
    assert (event.kind, event.code, event.user) == ("command", request_["command"], "ann")
    assert rig.delivered == []


async def test_what_is_no_command_never_reaches_the_logic(rig):
    assert await rig.cause(START, unit="g9") == "unit"
    assert await rig.cause({"command": "dance"}, "viewer") == "role"
    with pytest.raises(ValidationError):
        await rig.cause(START, unit=None)
    assert rig.delivered == []


async def test_a_flood_is_throttled_and_counted_but_never_holds_back_a_stop_or_a_colleague(rig):
    assert [await rig.cause(START) for _ in range(10)] == [None] * 3 + ["rate"] * 7
    assert len(rig.events) == 2
    assert await rig.cause({"command": "emergency-stop"}) is None
    assert await rig.cause(START, user="bob") is None
    rig.now_s = 60
    assert [await rig.cause(START) for _ in range(2)] == [None, "rate"]
    assert "5 more" in rig.events[-1].message


@pytest.mark.parametrize("age_s", [5.1, 3600, -3600])
async def test_a_late_command_is_refused_unless_it_is_a_stop(rig, age_s):
    seen = {"seen_s": time.monotonic() - age_s}
    assert await rig.cause(START | seen) == "late"
    assert await rig.cause({"command": "stop"} | seen) is None
    assert [command.name for command in rig.delivered] == ["stop"]
    assert "too late" in rig.events[0].message


async def test_a_limit_gets_its_callers_name_and_nobody_chooses_anothers(rig):
    limit = {"command": "limit", "power_kw": 0}
    await rig.gateway.submit("ann", "operator", None, limit)
    await rig.gateway.submit("dso (10.8.0.1)", "operator", None, limit, party="dso")
    assert [each.arguments for each in rig.delivered] == [
        {"power_kw": 0, "name": "user:ann"},
        {"power_kw": 0, "name": "dso"},
    ]
    with pytest.raises(ValidationError):
        await rig.gateway.submit("ann", "engineer", None, limit | {"name": "dso"})
    assert await rig.cause({"command": "lift-limit", "name": "user:bob"}, unit=None) == "role"
