"""The load on the product: open dashboards, and a month's query asked over and over."""

import asyncio
import time
from collections import Counter
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import numpy as np

from controller.history import series
from controller.history.blocks import Seconds, rounded
from controller.history.database import Database

DASHBOARDS = 20
SIGNAL, DAY_S = "g1.power_kw", 86_400


def record_a_month(data: Path) -> None:
    noise, today_s = np.random.default_rng(1), int(time.time()) // DAY_S * DAY_S
    with Database(data).writing() as db:
        for day in range(1, 31):
            values = rounded(np.round(60 + noise.normal(0, 1, DAY_S), 2))
            series.put(
                db, SIGNAL, today_s - day * DAY_S, Seconds(values, np.zeros(DAY_S, np.uint8))
            )


async def visit(url: str, tokens: list[str], seconds: float) -> Counter[str]:
    """Return how many updates and queries were served. Raises if any visitor is refused."""
    served: Counter[str] = Counter()

    async def dashboard(client: httpx.AsyncClient, token: str) -> None:
        headers = {"Authorization": f"Bearer {token}"}
        async with client.stream("GET", "/api/v1/stream", headers=headers) as stream:
            async for line in stream.raise_for_status().aiter_lines():
                served["updates"] += line.startswith("data:")

    async def analyst(client: httpx.AsyncClient) -> None:
        end = datetime.now(UTC)
        span = {"start": (end - timedelta(days=30)).isoformat(), "end": end.isoformat()}
        while True:
            reply = await client.get(
                "/api/v1/history",
                params={"signal": SIGNAL, "points": 2000, **span},
                headers={"Authorization": f"Bearer {tokens[0]}"},
            )
            means = reply.raise_for_status().json()["mean"]
            assert means.count(None) < len(means) / 10
            served["queries"] += 1

    async with httpx.AsyncClient(base_url=url, timeout=30) as client, asyncio.TaskGroup() as group:
        visits = [dashboard(client, tokens[n % len(tokens)]) for n in range(DASHBOARDS)]
        tasks = [group.create_task(work) for work in (*visits, analyst(client))]
        await asyncio.sleep(seconds)
        for task in tasks:
            task.cancel()
    return served
