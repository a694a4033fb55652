from controller.cli.shared import print_json
from hydro.plant import Plant


def schema() -> None:
    """Print the plant file's JSON Schema, from which editors give completion."""
    print_json(Plant.model_json_schema())
