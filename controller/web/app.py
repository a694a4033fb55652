"""The web application: its routes, its errors and what wraps them."""

import logging
import sqlite3
from collections.abc import Mapping
from importlib.metadata import version
from importlib.resources import files as package_files
from typing import Any, Final, Literal

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from starlette.exceptions import HTTPException
from starlette.middleware.gzip import GZipMiddleware
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Scope

from controller.gateway.gateway import ScanSilentError
from controller.web import api, metrics, sign_in
from controller.web.accounts import AccountError, NoSuchAccountError
from controller.web.context import Context, Ctx, Viewer
from controller.web.gate import NOT_BUILT, STATIC, Gate, page, refusal
from controller.web.shapes import files, refusals

log = logging.getLogger(__name__)

_SHOWN_PROBLEMS: Final = 3

router = APIRouter(tags=["Monitoring"])


@router.head("/healthz", include_in_schema=False)  # as uptime monitors ask
@router.get("/healthz", responses=refusals(503))
async def health(context: Ctx) -> dict[str, Literal["running"]]:
    """Open to all."""
    if not context.live.scanning:
        raise ScanSilentError
    return {"scan": "running"}


@router.get("/metrics", **files("text/plain"))
async def prometheus(context: Ctx, _: Viewer) -> Response:
    return Response(metrics.render(context), media_type=CONTENT_TYPE_PLAIN_0_0_4)


@router.get("/docs", include_in_schema=False)
async def docs(_: Viewer) -> Response:
    # Not FastAPI's own page, whose inline script the content policy forbids.
    return page(name="docs.html")


class _Assets(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers["Cache-Control"] = "no-cache"  # kept, and checked by its ETag
        return response


def _in_words(problem: Mapping[str, Any]) -> str:
    """Never the input itself, which may be a password."""
    where, text = list(problem["loc"]), problem["msg"]
    if problem["type"] in ("union_tag_invalid", "union_tag_not_found"):
        where.append(problem["ctx"]["discriminator"].strip("'"))
        expected = problem["ctx"].get("expected_tags")
        text = f"Input should be one of {expected}" if expected else "Field required"
    return f"{'.'.join(map(str, where))[:100]}: {text[:300]}"


async def _explain(request: Request, error: Exception) -> Response:
    match error:
        case HTTPException():
            return refusal(error.status_code, error.detail, error.headers)
        case RequestValidationError():
            return refusal(422, "; ".join(map(_in_words, error.errors()[:_SHOWN_PROBLEMS])))
        case AccountError():
            text = str(error)
            status = 404 if isinstance(error, NoSuchAccountError) else 409
            return refusal(status, f"{text[0].upper()}{text[1:]}.")
        case ScanSilentError():
            return refusal(503, "The scan is not answering.")
    log.error("%s %r failed: %r", request.method, request.scope["path"], error)
    return refusal(503, f"The controller cannot answer: {error or 'it timed out'}.")


def create_api(context: Context | None) -> FastAPI:
    """Without a context it can only describe itself."""
    app = FastAPI(
        title="headrace",
        version=version("headrace"),
        description=(
            "Send `Authorization: Bearer TOKEN`, or the session cookie. "
            "**Try it out** acts on the plant itself. [Back to the dashboard](/)"
        ),
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
    )
    app.state.context = context
    for routes in api.router, router, sign_in.router:
        app.include_router(routes)
    if STATIC.is_dir():
        app.mount("/static", _Assets(directory=STATIC))
    elif context:
        log.error(NOT_BUILT)
    app.mount("/docs", _Assets(directory=str(package_files("fastapi_offline") / "static")))
    known = HTTPException, RequestValidationError, AccountError, ScanSilentError
    for kind in (*known, sqlite3.Error, OSError):
        app.add_exception_handler(kind, _explain)
    return app


def create_app(context: Context) -> ASGIApp:
    compressing = GZipMiddleware(create_api(context), minimum_size=1000, compresslevel=4)
    return Gate(compressing, context.accounts, context.hostnames)
