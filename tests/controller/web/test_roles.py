import re

import pytest

from controller.web.app import create_api

RANKS = [None, "viewer", "operator", "engineer"]
# The least role for each route; a GET that is not listed needs a viewer.
LEAST = {
    "GET /healthz": None,
    "POST /login": None,
    "POST /logout": "viewer",
    "POST /api/v1/password": "viewer",
    "POST /api/v1/units/{unit}/commands": "operator",
    "POST /api/v1/commands": "operator",
    "POST /api/v1/notices/test": "operator",
    "POST /api/v1/demo": "operator",
    "GET /api/v1/access": "engineer",
    "POST /api/v1/users": "engineer",
    "PATCH /api/v1/users/{name}": "engineer",
    "DELETE /api/v1/users/{name}": "engineer",
    "POST /api/v1/tokens": "engineer",
    "DELETE /api/v1/tokens/{number}": "engineer",
    "DELETE /api/v1/sessions/{number}": "engineer",
}
UNDOCUMENTED = ["GET /", "GET /docs", "GET /docs/swagger-ui.css", "GET /openapi.json"]


@pytest.mark.parametrize("role", RANKS)
def test_every_route_admits_the_roles_that_it_should(site, client, role):
    paths = create_api(site.context).openapi()["paths"]
    routes = [f"{method.upper()} {path}" for path, methods in paths.items() for method in methods]
    assert set(LEAST) < set(routes)
    caller = client(role)
    for route in routes + UNDOCUMENTED:
        method, path = route.split()
        least = LEAST.get(route, "viewer") if method == "GET" else LEAST[route]
        body = None if method == "GET" else {}
        with caller.stream(method, re.sub(r"{\w+}", "999", path), json=body) as reply:
            status = reply.status_code
        if RANKS.index(role) >= RANKS.index(least):
            assert status not in (401, 403), route
            assert status < 500, route
        else:
            assert status == (403 if role else 401), route


def test_a_stranger_learns_nothing_from_a_bad_route_or_body(client):
    stranger = client()
    assert stranger.get("/api/v1/nothing").status_code == 401
    assert stranger.post("/api/v1/units/g1/commands", content="{").status_code == 401
    assert stranger.get("/static/%2e%2e/accounts.py").status_code == 401
    assert client("viewer").get("/static/%2e%2e/accounts.py").status_code == 404
    assert stranger.get("/static/app.js").status_code == 200


@pytest.mark.parametrize(
    "body",
    [
        {"command": "reset", "at_plant": True},
        {"command": "drive", "output": "gate_command_pct", "value": 5, "duration_s": 5},
    ],
)
def test_some_commands_are_for_engineers(client, body):
    route = "/api/v1/units/g1/commands"
    assert client("operator").post(route, json=body).status_code == 403
    assert client("engineer").post(route, json=body).status_code in (202, 409)
