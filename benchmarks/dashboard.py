"""The figures of docs/operating.md, from the real demo and Chromium.

python -m benchmarks.dashboard [PLANT]
"""

import asyncio
import os
import re
import shutil
import signal
import statistics
import sys
import tempfile
import time
from pathlib import Path

import httpx
from playwright.sync_api import sync_playwright

from tests.support.processes import HEADRACE, Api, Process, headrace, wait_for

WINDOW_S = 10
DASHBOARDS = 20
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def cpu_s(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def peak_mb(pid):
    return int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) * 1024e-6


def in_the_browser(link, service):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page, received = browser.new_page(), {}
        tools = page.context.new_cdp_session(page)
        tools.send("Network.enable")

        def add(event):
            key = event["requestId"]
            received[key] = received.get(key, 0) + event["encodedDataLength"]

        def finish(event):
            received[event["requestId"]] = event["encodedDataLength"]  # with its headers

        tools.on("Network.dataReceived", add)
        tools.on("Network.loadingFinished", finish)
        page.goto(link)
        page.locator(".events li").first.wait_for()
        print(f"first load: {sum(received.values()) / 1000:.0f} kB")
        for name in "unit", "trends", "overview":
            page.evaluate(f"location.hash = '#/{name}'")
            page.wait_for_timeout(1500)
            before = sum(received.values())
            page.wait_for_timeout(WINDOW_S * 1000)
            print(f"live, {name}: {(sum(received.values()) - before) / WINDOW_S / 1000:.2f} kB/s")

        banner = "!!document.querySelector('.banners [role=alert]')"
        os.kill(service, signal.SIGSTOP)
        try:
            began_s = time.monotonic()
            wait_for(lambda: page.evaluate(banner))
            print(f"a silent link is shown after {time.monotonic() - began_s:.1f} s")
        finally:
            os.kill(service, signal.SIGCONT)
        began_s = time.monotonic()
        wait_for(lambda: not page.evaluate(banner))
        print(f"and the page is back after {time.monotonic() - began_s:.1f} s")
        browser.close()


async def under_load(api, service):
    async def cpu_pct():
        before_s = cpu_s(service)
        await asyncio.sleep(WINDOW_S / 2)
        return 100 * (cpu_s(service) - before_s) / (WINDOW_S / 2)

    async def timed(what, method, path, **options):
        times_ms = []
        for _ in range(30):
            began_s = time.perf_counter()
            (await client.request(method, path, **options)).raise_for_status()
            times_ms.append(1000 * (time.perf_counter() - began_s))
        print(f"{what}: median {statistics.median(times_ms):.1f} ms, worst {max(times_ms):.0f} ms")

    async def watch():
        async with client.stream("GET", "/api/v1/stream") as reply:
            async for _ in reply.raise_for_status().aiter_raw():
                pass

    async def query():
        for _ in range(1000):
            await client.get("/api/v1/history?signal=g1.power_kw&start=2020-01-01&points=10000")

    stop = "POST", "/api/v1/commands"
    options = {"base_url": api.base_url, "headers": api.headers, "timeout": 60}
    async with httpx.AsyncClient(**options) as client:
        print(f"service, no dashboard: {await cpu_pct():.1f} % of a core")
        tasks = [asyncio.create_task(watch()) for _ in range(DASHBOARDS)]
        await asyncio.sleep(1)
        print(f"service, {DASHBOARDS} streams: {await cpu_pct():.1f} % of a core")
        await timed("baseline, /healthz", "GET", "/healthz")
        await timed("status", "GET", "/api/v1/status")
        await timed("stop", *stop, json={"command": "stop"})
        tasks += [asyncio.create_task(query()) for _ in range(DASHBOARDS)]
        await asyncio.sleep(1)
        await timed(f"stop beside {DASHBOARDS} large queries", *stop, json={"command": "stop"})
        (await client.get(f"/api/v1/reports/{time.gmtime().tm_year}/html")).raise_for_status()
        for task in tasks:
            if task.done():
                task.result()
            task.cancel()


def main(plant="chanthaburi"):
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder, "data")
        token = headrace("token", "add", "bench", "--role", "operator", "--data", data).stdout
        command = [HEADRACE, "demo", plant, "--data", data, "--listen", "127.0.0.1:0"]
        demo = Process(command, Path(folder, "log"))
        try:
            link = demo.wait_for_output(r"(http://\S+)/login\?code=\w+\n")
            api = Api(link[1], token.strip())
            api.wait_for_state("running")
            [service] = [
                pid
                for pid in demo.children()
                if b"controller.service" in Path(f"/proc/{pid}/cmdline").read_bytes()
            ]
            in_the_browser(link[0].strip(), service)
            asyncio.run(under_load(api, service))
            print(f"service, peak memory: {peak_mb(service):.0f} MB")
        finally:
            demo.interrupt()


if __name__ == "__main__":
    main(*sys.argv[1:])
