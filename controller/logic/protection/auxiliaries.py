"""Elements of temperature and of the supplies, and other relays' contacts."""

from typing import Final

from controller.logic.core.conditions import trip
from controller.logic.protection.element import Element, Highest, Measure
from hydro.plant.signals import BEARINGS, WINDINGS


class MainsRelay(Measure):
    """It stays operated for as long as the grid is away, which an island need not mind."""

    def measure(self, time_s: float) -> float | None:
        contact = self.readings.values.get(self.readings.names["mains_relay_contact"])
        return 0.0 if self.site.bus.islanded else contact


# fmt: off
ELEMENTS: Final = (
    Element(
        trip("temperature", "Temperature", "38, 49", "quick_stop",
             "A bearing or a winding was too hot.",
             "Check the oil, the cooling water and the ventilation."),
        {"bearing": Highest(signals=BEARINGS, label="Bearing temperature"),
         "winding": Highest(signals=WINDINGS, label="Winding temperature")},
        test=lambda s: max(s.bearing_trip_c, s.winding_trip_c) + 5),
    Element(
        trip("gas", "Transformer gas", "63", "electrical",
             "The transformer's gas relay operated.",
             "Check the oil level and have the gas analysed."),
        Highest()),
    Element(
        trip("external", "External trip", "86", "emergency",
             "An outside relay, the stop button or the flood switch operated.",
             "Find out which it was, at the plant."),
        Highest()),
    Element(
        trip("mains_relay", "Mains relay", "", "separate",
             "The utility's relay operated.",
             "Wait until the grid is back and the relay has reset.", "grid"),
        MainsRelay, "active"),
    Element(
        trip("low_dc_voltage", "Low DC supply", "27", "quick_stop",
             "The DC supply was failing.",
             "Check the charger and the battery."),
        Highest(lambda site: site.plant.auxiliaries.dc_voltage_v), "active"),
    Element(
        trip("low_oil_pressure", "Low oil pressure", "63", "quick_stop",
             "The governor's oil pressure was failing.",
             "Check the pump, the oil level and the accumulator."),
        Highest(lambda site: site.plant.auxiliaries.oil_pressure_bar), "active"),
)
# fmt: on
