"""Why a unit will not start."""

from typing import TYPE_CHECKING, Final

from controller.logic.core.conditions import Finding, blocker
from controller.logic.core.messages import STATE_NOT_SAVED
from controller.logic.electrical.closing import NO_MEANS_TO_SYNCHRONISE
from controller.logic.unit.sequence import START
from controller.logic.unit.supervision import NO_VALUE
from hydro.plant import signals

if TYPE_CHECKING:
    from controller.logic.unit.unit import Unit

_TRIPPED: Final = blocker("tripped", "Tripped: {} Reset it first.", "See the trip's advice.")
_STOPPING: Final = blocker(
    "stopping", "The unit is still stopping.", "Wait until its gate is shut."
)
_CLOSED: Final = blocker(
    "breaker_closed", "The breaker is closed although the unit is stopped.", "Check its contact."
)
_GRID: Final = blocker(
    "grid_unhealthy", "The grid is not healthy.", "Wait, or check the bus meter."
)
_NO_BUS: Final = blocker("no_live_bus", "An induction generator needs a live bus.", "Wait for it.")
_NO_SYNC: Final = blocker("cannot_synchronise", NO_MEANS_TO_SYNCHRONISE, "Find what feeds the bus.")
_DISK: Final = blocker(STATE_NOT_SAVED, "The controller cannot save its state.", "Check its disk.")
_ENDING: Final = blocker("shutting_down", "The controller is shutting down.", "Wait for it.")
_GATE_OPEN: Final = blocker(
    "gate_open", "The gate is not shut.", "Wait for it, or check its sensor."
)
_MAY_TURN: Final = blocker(
    "speed_doubted",
    "The speed reading is in doubt, and the unit may still be turning.",
    "Check the speed sensor. It is believed again once the unit must have come to rest.",
)
BUS_SUSPECT: Final = blocker(
    "bus_suspect",
    "There may be a fault on the bus, or a reason to keep it dead.",
    "Reset the unit that tripped, or give `close-tie`, once that is settled.",
)
_UNDELIVERED: Final = blocker(
    "output_undelivered", "The output {} does not get through.", "See the device under System."
)
_NEARLY_SHUT: Final = 0.05


def causes_present(unit: "Unit") -> list[Finding]:
    """Say what forbids a reset."""
    elements = unit.protection.relay.causes_present(unit.latch.details)
    elements += unit.station.site.alarms.causes_present(unit.name, unit.trips)
    stuck = *unit.supervision.blockers(), *unit.drives.blockers()
    return [*unit.supervision.missing(), *elements, *stuck]


def obstacles(unit: "Unit") -> list[Finding]:
    """Say what forbids a start, the latched trips aside."""
    found = unit.local.blockers() + causes_present(unit)
    if unit.sequencer.key in START:
        return found
    missing = unit.supervision.signals.also_missing_for_a_start()
    found += [(NO_VALUE, NO_VALUE.words(name)) for name in missing]
    bus, sequencer = unit.bus, unit.sequencer
    fed_from_elsewhere = not bus.dead and bus.voltage is not None and bus.units_on == 0
    checks = {
        _STOPPING: not sequencer.water_is_off,
        _CLOSED: sequencer.water_is_off and unit.readings.breaker_closed,
        _GRID: not bus.islanded and not bus.healthy,
        _NO_BUS: unit.is_induction and bus.islanded and not bus.healthy,
        _NO_SYNC: fed_from_elsewhere and not sequencer.closing.can_meet_live_bus,
        _GATE_OPEN: sequencer.water_is_off
        and (unit.readings.gate or 0.0) > _NEARLY_SHUT + unit.offer.machine.backlash,
        _MAY_TURN: unit.readings.rotor.doubted,
        BUS_SUSPECT: not unit.offer.bars_bus and unit.station.bus_is_suspect,
        _DISK: STATE_NOT_SAVED in unit.scan.outside_alarms,
        _ENDING: unit.scan.shutting_down,
    }
    found += [(each, each.message) for each, applies in checks.items() if applies]
    undelivered = (name for name in unit.scan.undelivered if name != signals.HEARTBEAT)
    own = [name for name in undelivered if signals.split(name)[0] in (unit.name, None)]
    found += [(_UNDELIVERED, _UNDELIVERED.words(name)) for name in own[:1]]
    return found + unit.station.blockers() + unit.station.site.obstacles(unit.name, unit.trips)


def blockers(unit: "Unit") -> list[Finding]:
    first = unit.latch.latched[:1]
    found = [(_TRIPPED, _TRIPPED.words(each.message)) for each in first] + obstacles(unit)
    return found if unit.sequencer.key in START else [*found, *unit.station.reconnection.waiting()]
