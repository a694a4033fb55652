"""Users, tokens and sessions."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, HTTPException, Path, Request, Response
from pydantic import BaseModel, Field

from controller.web.accounts import DAY_S, MAX_NAME, MAX_PASSWORD, MIN_PASSWORD, Identity, Role
from controller.web.context import Context, Ctx, Engineer, Viewer
from controller.web.gate import credential
from controller.web.shapes import Body, refusals
from controller.web.sign_in import admit, prove

router = APIRouter(tags=["Access"], responses=refusals(404, 409))

Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME)]
Password = Annotated[str, Field(min_length=MIN_PASSWORD, max_length=MAX_PASSWORD)]
Number = Annotated[int, Path(ge=1, lt=2**53)]


class User(BaseModel):
    name: str
    role: Role
    created: datetime


class Issued(User):
    id: int
    expires: datetime | None


class Access(BaseModel):
    users: list[User]
    tokens: list[Issued]
    sessions: list[Issued]


class NewUser(Body):
    name: Name
    role: Role
    password: Password


class UserChange(Body):
    role: Role | None = None
    password: Password | None = None


class OwnPassword(Body):
    old: Annotated[str, Field(max_length=MAX_PASSWORD)]
    new: Password


class NewToken(Body):
    name: Name
    role: Role
    days: Annotated[int, Field(ge=1, le=3650)] | None = None


class Token(BaseModel):
    token: str = Field(description="Shown only in this answer.")


async def _keep_an_engineer(context: Context, name: str) -> None:
    users = await context.changes.run(context.accounts.users)
    if [user["name"] for user in users if user["role"] == "engineer"] == [name]:
        raise HTTPException(409, f"{name} is the only engineer. Add another first.")


@router.get("/access")
async def access(context: Ctx, _: Engineer) -> Access:
    """Every user, token and sign-in. Engineer."""
    accounts, lane = context.accounts, context.changes
    found = {
        "users": await lane.run(accounts.users),
        "tokens": await lane.run(accounts.issued, "token"),
        "sessions": await lane.run(accounts.issued, "session"),
    }
    return Access.model_validate(found)


@router.post("/users", status_code=204)
async def add_user(user: NewUser, context: Ctx, who: Engineer) -> None:
    """Engineer."""
    new = Identity(user.name, user.role)
    await context.changes.run(context.accounts.add_user, new, user.password, who.name)


@router.patch("/users/{name:path}", status_code=204)
async def change_user(name: str, change: UserChange, context: Ctx, who: Engineer) -> None:
    """A new password ends the user's sign-ins. Engineer."""
    if change.role:
        if change.role != "engineer":
            await _keep_an_engineer(context, name)
        await context.changes.run(context.accounts.set_role, Identity(name, change.role), who.name)
    if change.password:
        await context.changes.run(context.accounts.set_password, name, change.password, who.name)


@router.delete("/users/{name:path}", status_code=204)
async def remove_user(name: str, context: Ctx, who: Engineer) -> None:
    """Also ends the user's sign-ins. Engineer."""
    await _keep_an_engineer(context, name)
    await context.changes.run(context.accounts.remove_user, name, who.name)


@router.post("/password", status_code=204)
async def change_own_password(
    change: OwnPassword, request: Request, context: Ctx, who: Viewer
) -> Response:
    """Ends the user's other sign-ins."""
    if credential(request)[0] == "token":
        raise HTTPException(409, "A token has no password.")
    if not await prove(request, context, who.name, change.old):
        raise HTTPException(409, "The present password is wrong.")
    await context.changes.run(context.accounts.set_password, who.name, change.new, who.name)
    return await admit(request, Response(status_code=204), context, who)


@router.post("/tokens", status_code=201)
async def add_token(new: NewToken, context: Ctx, who: Engineer) -> Token:
    """Without `days` it lasts until it is revoked. Engineer."""
    holder, lifetime_s = Identity(new.name, new.role), new.days and new.days * DAY_S
    secret = await context.changes.run(context.accounts.add_token, holder, who.name, lifetime_s)
    return Token(token=secret)


@router.delete("/tokens/{number}", status_code=204)
async def revoke_token(number: Number, context: Ctx, who: Engineer) -> None:
    """Also ends its live streams. Engineer."""
    await context.changes.run(context.accounts.revoke, "token", number, who.name)


@router.delete("/sessions/{number}", status_code=204)
async def revoke_session(number: Number, context: Ctx, who: Engineer) -> None:
    """Also ends its live streams. Engineer."""
    await context.changes.run(context.accounts.revoke, "session", number, who.name)
