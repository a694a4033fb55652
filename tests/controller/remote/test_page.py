import socket

import pytest
from playwright.sync_api import expect

from rigs.peers import mbpoll
from rigs.plants import free_port
from tests.support.browser import PHONE, go
from tests.support.links import linked


@pytest.mark.slow
def test_system_shows_each_link(page, tmp_path):
    ports, point = (free_port(), free_port()), {"address": 1}

    def server(url, point):
        return {"url": url, "allow": ["127.0.0.1"], "points": {"g1.speed_rpm": point}}

    changes = {
        "serve/trader": server(f"modbus-tcp://127.0.0.1:{ports[0]}", point | {"table": "input"}),
        "serve/grid_operator": server(f"iec104://127.0.0.1:{ports[1]}", point),
        "mqtt": {"url": f"mqtt://127.0.0.1:{free_port()}"},
    }
    with linked(changes, tmp_path, up=False) as site:
        page.set_viewport_size(PHONE)
        page.goto(site.link())
        go(page, "system")
        trader, operator, broker = (
            page.get_by_role("listitem").filter(has_text=words)
            for words in ("modbus-tcp:", "iec104:", "mqtt:")
        )
        expect(operator).to_contain_text("Listening")
        mbpoll(ports[0], "-t 3 -r 7")
        with socket.create_connection(("127.0.0.1", ports[1])):
            expect(operator).to_contain_text("Connected")
            expect(trader).to_contain_text("No point is listed at input 7")
            expect(broker).to_contain_text("Connection refused")
            assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
