"""The status as Prometheus metrics."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from controller.scan.link import Message


class _Status(Collector):
    def __init__(self, status: Message) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        status = self._status
        values = GaugeMetricFamily("headrace_signal", "Good values only", labels=["signal"])
        for name, (value, quality) in status["signals"].items():
            if quality == "good":
                values.add_metric([name], float(value))
        yield values
        states = GaugeMetricFamily(
            "headrace_unit_state", "1 for the state", labels=["unit", "state"]
        )
        for name, unit in status["units"].items():
            states.add_metric([name, unit["state"]], 1)
        yield states
        yield GaugeMetricFamily("headrace_alarms", "Active alarms", len(status["alarms"]))
        yield CounterMetricFamily("headrace_scans", "Scans run", status["scan"]["count"])
        yield CounterMetricFamily(
            "headrace_scan_overruns", "Scans missed", status["scan"]["overruns"]
        )


def render(status: Message) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Status(status))
    return generate_latest(registry)
