import ssl

import httpx
import pytest

from controller.cli.serving import Serving
from controller.cli.shared import BadInputError
from controller.web import entrance, tls
from rigs.plants import plant, tables, write_on_free_ports
from rigs.processes import HEADRACE, headrace, wait_for
from rigs.site import Site


def serving(listen="127.0.0.1:0", **changes):
    plain = {"tls": False, "certificate": None, "key": None, "behind_proxy": False, "hostnames": []}
    return Serving(listen, **plain | changes)


def test_plain_http_beyond_loopback_is_refused_before_anything_is_bound(tmp_path):
    result = headrace("run", "inya", "--data", tmp_path / "data", "--listen", "0.0.0.0:0")
    assert result.returncode == 2
    assert "--tls" in result.stderr
    assert "--behind-proxy" in result.stderr
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize("option", ["tls", "behind_proxy"])
def test_either_remedy_lifts_the_refusal(option, monkeypatch):
    monkeypatch.setattr("socket.create_server", lambda address, family: address)
    assert serving("0.0.0.0:8443", **{option: True}).open_port() == ("0.0.0.0", 8443)


@pytest.mark.parametrize("listen", ["8080", "127.0.0.1:", "127.0.0.1:70000", "127.0.0.1:²"])
def test_a_bad_address_is_named(listen):
    with pytest.raises(BadInputError, match="expected HOST:PORT"):
        serving(listen).open_port()


def test_bad_tls_options_are_named(tmp_path):
    with pytest.raises(BadInputError, match="both or neither"):
        serving(key=tmp_path)
    with pytest.raises(BadInputError, match="--hostname"):
        serving(hostnames=["https://plant.example"])
    junk = tmp_path / "junk.pem"
    junk.write_text("junk")
    request = {"data": tmp_path, "tls": True, "files": [junk, junk]}
    assert "junk.pem: expected a PEM certificate" in entrance.prepare(request)["error"]


def test_damaged_accounts_do_not_stop_the_start(tmp_path):
    (tmp_path / "accounts.sqlite3").write_text("junk" * 100)
    found = entrance.prepare({"data": tmp_path, "tls": False, "always_link": False})
    assert found["code"]


def test_the_own_certificate_is_kept_and_a_client_can_verify_it(tmp_path):
    certificate, key = tls.own_certificate(tmp_path, ["plant.example"])
    first = tls.fingerprint(certificate)
    assert key.stat().st_mode & 0o077 == 0
    assert tls.fingerprint(tls.own_certificate(tmp_path, ["plant.example"])[0]) == first
    assert tls.fingerprint(tls.own_certificate(tmp_path, ["other.example"])[0]) != first
    trust = ssl.create_default_context(cafile=certificate)
    web = {"certificate": str(certificate), "key": str(key)}
    with Site(plant(), tmp_path, web) as site, site.client(verify=trust) as browser:
        assert "Secure" in browser.get(site.link()).headers["Set-Cookie"]
        assert browser.get("/api/v1/status").status_code == 200
        with pytest.raises(httpx.TransportError):
            browser.get(site.url.replace("https", "http"))


@pytest.mark.slow
def test_an_observer_over_tls_shows_values_and_obeys_nothing(spawn, tmp_path):
    path, data = write_on_free_ports(tmp_path / "plant.toml", tables()), tmp_path / "data"
    spawn(HEADRACE, "sim", path).wait_for_output("Serving")
    options = "--observe", "--tls", "--listen", "127.0.0.1:0"
    link = spawn(HEADRACE, "run", path, "--data", data, *options).wait_for_output(r"https:\S+\n")
    trust = ssl.create_default_context(cafile=data / "tls/certificate.pem")
    url = link[0].partition("/login")[0]
    with httpx.Client(base_url=url, verify=trust, timeout=120) as browser:
        assert browser.get(link[0].strip()).status_code == 303

        def status():
            return browser.get("/api/v1/status").json()

        wait_for(lambda: status()["signals"]["tailwater_level_m"]["quality"] == "good")
        assert status()["observing"] is True
        assert "g1.gate_command_pct" in browser.get("/api/v1/plant").json()["signals"]  # read back
        reply = browser.post("/api/v1/units/g1/commands", json={"command": "start"})
        assert (reply.status_code, "observes" in reply.text) == (409, True)
        assert browser.get("/api/v1/demo").status_code == 404
