"""Service reminders through the API."""

from controller.history.upkeep.logbook import FOLDER
from rigs.plants import plant
from rigs.processes import wait_for
from rigs.site import Site
from tests.support.openapi import undocumented

NAME = "Смазать <b>подшипники</b>"
SIGN_OFF = {"command": "sign-off", "code": f"g1.service:{NAME}", "note": "Two shots"}


def test_a_sign_off_needs_its_role_is_audited_and_survives_a_restart(tmp_path):
    given = plant({"service": [{"name": NAME, "every_starts": 1}], "units/g1/counters/starts": 9})
    with Site(given, tmp_path) as site, site.client("operator") as client:
        site.start()
        site.run(2)
        status = client.get("/api/v1/status").json()
        assert undocumented(status) == []
        assert (status["counters"]["g1"]["starts"], status["service"][0]["due"]) == (10, True)
        assert NAME in site.context.keeper.alarms._active[SIGN_OFF["code"]]
        with site.client("viewer") as viewer:
            assert viewer.post("/api/v1/commands", json=SIGN_OFF).status_code == 403
        assert client.post("/api/v1/commands", json=SIGN_OFF | {"code": "x"}).status_code == 409

        wait_for(lambda: list((tmp_path / FOLDER).glob("*.json")))
        [copy] = (tmp_path / FOLDER).glob("*.json")
        wait_for(lambda: not site.do(lambda: _block(copy.with_suffix(".new"))))
        refused = client.post("/api/v1/commands", json=SIGN_OFF)
        assert (refused.status_code, "cannot be saved" in refused.text) == (409, True)
        assert SIGN_OFF["code"] in site.context.keeper.alarms._active
        copy.with_suffix(".new").rmdir()

        assert client.post("/api/v1/commands", json=SIGN_OFF).status_code == 202
        assert site.context.keeper.alarms._active.keys().isdisjoint([SIGN_OFF["code"], "logbook"])
    with Site(given, tmp_path) as site, site.client("viewer") as client:
        site.run(2)
        [job] = client.get("/api/v1/status").json()["service"]
        assert (job["due"], job["signed_by"], job["note"]) == (False, "operator", "Two shots")
        [event] = client.get("/api/v1/events?text=signed+off").json()["events"]
        assert (event["user"], event["unit"], NAME in event["message"]) == ("operator", "g1", True)


def _block(draft):
    """Put a folder where the draft would go. Return True if a write is under way."""
    try:
        draft.mkdir()
    except FileExistsError:
        return True
    return False
