"""Every trip, described once: for the sequence, the dashboard and the manual."""

from typing import Final, Literal, NamedTuple

from hydro.plant.schema.protection import Action

# Who may reset it: an operator; also the controller, after a fault of the grid or of the river;
# or only someone at the plant.
Reset = Literal["operator", "grid", "river", "at_plant"]


class Trip(NamedTuple):
    label: str
    ansi: str
    action: Action
    reset: Reset
    message: str
    advice: str


# fmt: off
TRIPS: Final[dict[str, Trip]] = {
    "overspeed": Trip(
        "Overspeed", "12", "emergency", "operator",
        "The unit ran too fast.",
        "Check the ballast heaters, and that the gate closes fully.",
    ),
    "speed_mismatch": Trip(
        "Speed mismatch", "", "emergency", "operator",
        "The speed reading disagreed with the other measurements.",
        "Check the speed sensor, its gap and its cable.",
    ),
    "short_circuit": Trip(
        "Short circuit", "50", "electrical", "operator",
        "The generator fed a short circuit.",
        "Find the fault and test the insulation before you reset.",
    ),
    "post_acceleration": Trip(
        "Closing onto a fault", "50", "separate", "operator",
        "The current was too high just after the breaker closed.",
        "Look for a fault or a forgotten earth on the feeders.",
    ),
    "overcurrent": Trip(
        "Overcurrent", "51", "separate", "operator",
        "The generator carried too much current.",
        "Look for a fault or an overload on the feeders.",
    ),
    "overload": Trip(
        "Thermal overload", "49", "quick_stop", "operator",
        "The generator was overloaded for too long.",
        "Let it cool, and check the load and the power factor.",
    ),
    "reverse_power": Trip(
        "Reverse power", "32", "separate", "operator",
        "The generator ran as a motor.",
        "Check that water reaches the turbine: the rack, the valve and the gate.",
    ),
    "overvoltage": Trip(
        "Overvoltage", "59", "electrical", "operator",
        "The voltage was too high.",
        "Check the voltage regulator and its sensing wires.",
    ),
    "undervoltage": Trip(
        "Undervoltage", "27", "separate", "grid",
        "The voltage was too low.",
        "Look for an overload or a fault on the feeders, then check the exciter.",
    ),
    "overfrequency": Trip(
        "Overfrequency", "81O", "separate", "grid",
        "The frequency was too high.",
        "Load was lost. Check the grid, and that the ballast takes power.",
    ),
    "underfrequency": Trip(
        "Underfrequency", "81U", "separate", "grid",
        "The frequency was too low.",
        "The load was more than the water could carry. Check the river and the rack.",
    ),
    "loss_of_mains": Trip(
        "Loss of mains", "81R", "separate", "grid",
        "The grid's frequency changed too quickly.",
        "The grid was probably cut off. Wait until it is back.",
    ),
    "unbalance": Trip(
        "Current unbalance", "46", "separate", "operator",
        "The phase currents were unequal.",
        "Look for a blown fuse, a broken conductor or a large single-phase load.",
    ),
    "earth_fault": Trip(
        "Earth fault", "51N", "electrical", "at_plant",
        "Current flowed to earth.",
        "Isolate the generator and test its insulation.",
    ),
    "differential": Trip(
        "Differential", "87", "electrical", "at_plant",
        "There was a fault inside the generator or its transformer.",
        "Isolate the generator and have its windings tested.",
    ),
    "loss_of_excitation": Trip(
        "Loss of excitation", "40", "electrical", "operator",
        "The generator drew too much reactive power.",
        "Check the exciter, its fuses and the brushes.",
    ),
    "temperature": Trip(
        "Temperature", "38, 49", "quick_stop", "operator",
        "A bearing or a winding was too hot.",
        "Check the oil, the cooling water and the ventilation.",
    ),
    "gas": Trip(
        "Transformer gas", "63", "electrical", "operator",
        "The transformer's gas relay operated.",
        "Check the oil level and have the gas analysed.",
    ),
    "external": Trip(
        "External trip", "86", "emergency", "operator",
        "An outside relay, the stop button or the flood switch operated.",
        "Find out which it was, at the plant.",
    ),
    "low_headwater": Trip(
        "Low headwater", "71", "normal_stop", "river",
        "The headwater was too low.",
        "Check the river, the intake and the canal.",
    ),
    "high_tailwater": Trip(
        "High tailwater", "71", "normal_stop", "river",
        "The tailwater was too high.",
        "Wait for the flood to pass, or clear the tailrace.",
    ),
    "rack_loss": Trip(
        "Blocked rack", "71", "normal_stop", "river",
        "The rack was blocked.",
        "Clear the rack of leaves, wood or ice.",
    ),
    "overpressure": Trip(
        "Overpressure", "63", "emergency", "operator",
        "The pressure in the penstock was too high.",
        "Check the gate's closing time, and walk the penstock.",
    ),
    "penstock_burst": Trip(
        "Penstock burst", "63", "emergency", "operator",
        "More water flowed than the gate can pass.",
        "Close the intake, then walk the penstock.",
    ),
    "low_dc_voltage": Trip(
        "Low DC supply", "27", "quick_stop", "operator",
        "The DC supply was failing.",
        "Check the charger and the battery.",
    ),
    "low_oil_pressure": Trip(
        "Low oil pressure", "63", "quick_stop", "operator",
        "The governor's oil pressure was failing.",
        "Check the pump, the oil level and the accumulator.",
    ),
    "signal_loss": Trip(
        "Signal loss", "", "emergency", "operator",
        "A signal that the unit needs was lost.",
        "Check the device's supply and cable, and the sensor.",
    ),
    "step_timeout": Trip(
        "Step overran", "48", "emergency", "operator",
        "A step of the sequence took too long.",
        "Check the equipment that the step was waiting for.",
    ),
    "gate_failure": Trip(
        "Gate failure", "48", "emergency", "operator",
        "The gate did not follow its command.",
        "Check the servo, its oil and its position sensor, and look for debris.",
    ),
    "breaker_failure": Trip(
        "Breaker failure", "52BF", "emergency", "operator",
        "The breaker did not open.",
        "Open the next breaker upstream, then check the trip coil and its supply.",
    ),
    "close_failure": Trip(
        "Breaker did not close", "48", "emergency", "operator",
        "The breaker did not close in time.",
        "Check its spring, its closing coil and its interlocks.",
    ),
    "breaker_opened": Trip(
        "Breaker opened", "52", "separate", "operator",
        "The breaker opened by itself.",
        "Read the flags of the breaker and of the relays that can open it.",
    ),
    "tie_failure": Trip(
        "Tie failure", "52BF", "separate", "operator",
        "The grid tie did not open.",
        "Check the tie breaker's trip coil and its supply.",
    ),
    "grid_unhealthy": Trip(
        "Grid unhealthy", "", "normal_stop", "grid",
        "The grid failed while the unit was starting.",
        "Wait until the grid is back.",
    ),
    "emergency_stop": Trip(
        "Emergency stop", "5", "emergency", "operator",
        "Someone pressed the emergency stop.",
        "Ask them why before you reset.",
    ),
    "controller_restart": Trip(
        "Controller restart", "", "emergency", "operator",
        "The controller ended without stopping the unit, or lost its saved state.",
        "Check the controller's supply and its log.",
    ),
    "logic_error": Trip(
        "Controller error", "", "emergency", "operator",
        "The control logic failed.",
        "Report it, with the controller's log and the trip record.",
    ),
}
# fmt: on
