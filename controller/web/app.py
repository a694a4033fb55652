"""The web application: pages, sign-in, and what applies to every request."""

from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Final
from urllib.parse import urlsplit

from fastapi import APIRouter, FastAPI, HTTPException, Request, Response
from fastapi.responses import FileResponse, JSONResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import BaseModel, Field

from controller.web import api, metrics
from controller.web.accounts import Identity
from controller.web.context import SESSION_COOKIE, Caller, Context, Ctx, Viewer
from controller.web.live import ScanSilentError

_STATIC: Final = Path(__file__).parent / "static"
_HEADERS: Final = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}

router = APIRouter()


class Credentials(BaseModel):
    name: str = Field(max_length=64)
    password: str = Field(max_length=1024)


def _with_session(response: Response, context: Context, who: Identity) -> Response:
    secret = context.accounts.issue("session", who)
    response.set_cookie(SESSION_COOKIE, secret, httponly=True, samesite="lax")
    return response


@router.get("/")
def dashboard(who: Caller) -> Response:
    """The page asks for a password when it is not signed in."""
    return FileResponse(_STATIC / "index.html", status_code=200 if who else 401)


@router.get("/login")
def sign_in_page(context: Ctx, code: str = "") -> Response:
    who = context.accounts.identify("link", code)
    if who and context.accounts.revoke(code):
        return _with_session(RedirectResponse("/", 303), context, who)
    return FileResponse(_STATIC / "index.html")


@router.post("/login")
def sign_in(credentials: Credentials, context: Ctx) -> Response:
    who = context.accounts.check_password(credentials.name, credentials.password)
    if who is None:
        raise HTTPException(401, "Wrong name or password.")
    return _with_session(Response(status_code=204), context, who)


@router.post("/logout", status_code=204)
def sign_out(request: Request, context: Ctx, _: Viewer) -> None:
    context.accounts.revoke(request.cookies.get(SESSION_COOKIE, ""))


@router.get("/healthz")
async def health(context: Ctx) -> dict[str, str]:
    if not context.live.scanning:
        raise ScanSilentError
    return {"scan": "running"}


@router.get("/metrics")
async def prometheus(context: Ctx, _: Viewer) -> Response:
    return Response(metrics.render(context.live.status()), media_type=CONTENT_TYPE_LATEST)


def create_app(context: Context) -> FastAPI:
    app = FastAPI(title="headrace", openapi_url=None)
    app.state.context = context
    app.include_router(router)
    app.include_router(api.router)
    app.mount("/static", StaticFiles(directory=_STATIC))

    @app.exception_handler(ScanSilentError)
    def scan_silent(request: Request, error: ScanSilentError) -> Response:
        return JSONResponse({"detail": "The scan is not answering."}, 503)

    @app.middleware("http")
    async def same_origin(
        request: Request, call_next: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        origin = request.headers.get("origin")
        if request.method != "GET" and origin and urlsplit(origin).netloc != request.url.netloc:
            return JSONResponse({"detail": "Requests from other sites are refused."}, 403)
        response = await call_next(request)
        response.headers.update(_HEADERS)
        return response

    return app
