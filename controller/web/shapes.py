"""What the routes' types have in common."""

from datetime import UTC, datetime
from typing import Any, Final

from fastapi import Response
from pydantic import BaseModel, ConfigDict

_REFUSALS: Final = {
    400: "The body cannot be read.",
    401: "No valid session or token.",
    403: "The role is too low, or the request came from another site.",
    404: "There is no such thing.",
    409: "Refused; `detail` says why.",
    422: "Bad input; `detail` names it.",
    429: "Beyond a limit; see `Retry-After`.",
    503: "The scan or the storage is not answering.",
}


class Body(BaseModel):
    """A request. A misspelt key is refused, not ignored."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, strict=True)


class Answer(BaseModel):
    """An answer, to which later versions may add fields."""

    model_config = ConfigDict(extra="allow", use_attribute_docstrings=True)


class Refusal(BaseModel):
    detail: str


def refusals(*statuses: int) -> dict[int | str, dict[str, Any]]:
    return {status: {"model": Refusal, "description": _REFUSALS[status]} for status in statuses}


def files(*media_types: str) -> dict[str, Any]:
    """Return a route's options for an answer that is not JSON."""
    content = {name: {"schema": {"type": "string"}} for name in media_types}
    return {"response_class": Response, "responses": {200: {"content": content}}}


def attachment(name: str) -> dict[str, str]:
    """`name` must not come from a user."""
    return {"Content-Disposition": f'attachment; filename="{name}"'}


def iso(time_s: float) -> str:
    return datetime.fromtimestamp(time_s, UTC).isoformat(timespec="milliseconds")
