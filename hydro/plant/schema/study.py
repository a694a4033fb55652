"""What only the design study reads."""

from hydro.plant.schema.table import Table


class Study(Table):
    """Costs and rates for the appraisal."""
