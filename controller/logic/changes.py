"""The settings that people have changed: checked, logged, and kept across restarts."""

from collections.abc import Mapping
from typing import Any

from controller.logic.messages import Command, Event
from controller.logic.settings import Setting


class Changes:
    def __init__(self) -> None:
        self.saved: dict[str, float | str] = {}

    def obey(
        self, settings: Mapping[str, Setting], command: Command, events: list[Event]
    ) -> str | None:
        name, value = command.arguments.get("name"), command.arguments.get("value")
        if not isinstance(name, str) or name not in settings:
            return f"Unknown setting; expected one of: {', '.join(settings) or 'none'}."
        setting = settings[name]
        old = setting.value
        if refusal := setting.change(None if isinstance(value, bool) else value):
            return refusal
        self.saved[name] = setting.value
        change = f"from {_words(old)} to {_words(setting.value)} {setting.symbol}".strip()
        message = f"{setting.label} changed {change}."
        events.append(Event("command", command.unit, "set", message, command.user))
        return None

    def restore(
        self, settings: Mapping[str, Setting], saved: Mapping[str, Any], unit: str | None
    ) -> list[Event]:
        """Take up the saved values that the plant file still allows."""
        events = []
        for name, value in saved.items():
            refusal = settings[name].change(value) if name in settings else "It no longer exists."
            if refusal:
                message = f"The saved setting {name} was dropped. {refusal}"
                events.append(Event("system", unit, "setting_dropped", message))
            else:
                self.saved[name] = value
        return events


def describe(settings: Mapping[str, Setting]) -> dict[str, dict[str, Any]]:
    return {name: dict(vars(setting)) for name, setting in settings.items()}


def _words(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.10g}"
