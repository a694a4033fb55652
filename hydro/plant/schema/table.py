"""What every table of the plant file shares."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Positive = Annotated[float, Field(gt=0, le=1e9)]
NonNegative = Annotated[float, Field(ge=0, le=1e9)]
Percent = Annotated[float, Field(ge=0, le=100)]
Level = Annotated[float, Field(ge=-500, le=9000)]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]


class Table(BaseModel):
    """Strict, so that a misspelt key or a quoted number is refused rather than guessed at.

    The string under a field is that key's line in the manual and in editors.
    """

    model_config = ConfigDict(
        extra="forbid", strict=True, frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )
