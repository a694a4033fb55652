import gzip
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from controller.market import source
from controller.market.source import PriceSource, filled_in
from rigs import ponds

TODAY = b"time,EUR/MWh\n2099-01-01T00:00Z,10\n2099-01-01T01:00Z,20\n"
TOMORROW = b"time,EUR/MWh\n2099-01-02T00:00Z,30\n2099-01-02T01:00Z,40\n"


def source_of(data=None, **keys):
    plant = ponds.pond_plant("Francis", schedule=keys)
    return PriceSource(plant, plant.schedule, data)


def settled(found):
    found.step()
    found.step()
    return found.prices and found.prices.price_per_mwh.tolist(), found.problem


def test_a_file_is_read_again_when_it_changes_and_a_bad_one_costs_no_prices(tmp_path):
    path = tmp_path / "prices.csv"
    found = source_of(prices_file=str(path))
    assert "prices.csv" in settled(found)[1]
    path.write_bytes(TODAY)
    assert settled(found) == ([10, 20], None)
    first = found.prices
    path.write_bytes(b"time,A,B\n2099-01-01T00:00Z,1,2\n2099-01-01T01:00Z,3,4\n")
    prices, problem = settled(found)
    assert prices == [10, 20]
    assert "schedule.prices_" in problem
    assert "--" not in problem
    path.write_bytes(TODAY)
    assert settled(found) == ([10, 20], None)
    assert found.prices is first  # so there is no need to plan again
    path.write_bytes(TOMORROW)
    assert settled(found) == ([10, 20, 30, 40], None)


@pytest.fixture
def server():
    class Market(BaseHTTPRequestHandler):
        def do_GET(self):
            served.paths.append(self.path)
            status, headers, body = served.answer
            self.send_response(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Market) as served:
        served.paths, served.url = [], f"http://127.0.0.1:{served.server_port}"
        threading.Thread(target=served.serve_forever, args=[0.01], daemon=True).start()
        yield served
        served.shutdown()


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ((503, {}, b""), "answered 503"),
        ((302, {"Location": "/elsewhere"}, b""), "to which it redirects"),
        ((200, {}, b"<html>No such token: s3cret</html>"), "prices_url"),
        ((200, {"Content-Length": "999"}, TOMORROW), "does not answer"),
        ((200, {"Content-Encoding": "gzip"}, gzip.compress(bytes(21_000_000))), "limit of 20 MB"),
    ],
    ids=["down", "moved", "nonsense", "cut short", "too large"],
)
def test_a_failed_fetch_is_named_and_tried_again_soon(server, monkeypatch, answer, words):
    monkeypatch.setenv("HEADRACE_PRICES_TOKEN", "s3cret")
    found, server.answer = source_of(prices_url=server.url + "/p?key={token}"), (200, {}, TODAY)
    assert (found.step(), found.problem) == (1800, None)
    server.answer = answer
    assert found.step() == 300
    assert words in found.problem
    assert "s3cret" not in found.problem
    assert found.prices.price_per_mwh.tolist() == [10, 20]
    assert server.paths == ["/p?key=s3cret"] * 2


def test_fetched_prices_outlast_a_restart_but_not_a_change_of_source(server, tmp_path):
    server.answer = 200, {}, TODAY
    (first := source_of(tmp_path, prices_url=server.url)).step()
    server.answer = 503, {}, b""
    again = source_of(tmp_path, prices_url=server.url)
    assert settled(again)[0] == [10, 20]
    assert (again.prices.end == first.prices.end).all()
    assert again.prices.currency == "EUR"
    assert source_of(tmp_path, prices_url=server.url + "/other").prices is None
    (kept,) = tmp_path.iterdir()
    kept.write_text(kept.read_text().replace("10.0", "99.0"))
    assert source_of(tmp_path, prices_url=server.url).prices is None


def test_a_token_stays_one_value_in_the_url(server, monkeypatch):
    monkeypatch.setenv("HEADRACE_PRICES_TOKEN", "a+b&c#d")
    server.answer = 200, {}, TODAY
    source_of(prices_url=server.url + "/p?key={token}").step()
    assert server.paths == ["/p?key=a%2Bb%26c%23d"]


def test_an_answer_that_takes_too_long_is_given_up(server, monkeypatch):
    monkeypatch.setattr(source, "_WHOLE_S", -1.0)
    found, server.answer = source_of(prices_url=server.url), (200, {}, TODAY)
    found.step()
    assert found.prices is None
    assert "beyond the limit" in found.problem


def test_the_url_asks_for_the_plants_today_and_tomorrow():
    noon_s = 1_774_695_600  # of 28 March 2026 in Vienna; the next day has 23 hours
    url = filled_in(ponds.pond_plant("Francis"), "?a={start:%Y%m%d%H%M}&b={end}&{other}", noon_s)
    assert url == "?a=202603272300&b=2026-03-29T22:00Z&{other}"


def test_the_url_stays_out_of_records_and_the_demo():
    plant = ponds.pond_plant("Francis", schedule={"prices_url": "http://127.0.0.1:1/?key=s3cret"})
    assert plant.public()["schedule"] == {}
