"""Whether a data folder has ever belonged to a controller that moved a real plant."""

from pathlib import Path

from controller import state_format
from controller.history.database import Database, HistoryError, signal_names
from hydro.plant.signals import is_output


def has_controlled(data: Path) -> bool:
    """An observer leaves a mark, and a demo a state of its own. In doubt it has."""
    database = Database(data)
    marks = state_format.DEMO_FILE_NAME, state_format.ONLY_OBSERVED
    if any((data / name).exists() for name in marks):
        return False
    if database.files_set_aside():
        return True
    if not database.path.exists():
        return False
    try:
        with database.reading() as db:
            return any(map(is_output, signal_names(db)))
    except HistoryError:
        return True
