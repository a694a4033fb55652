"""The service process. The scan starts it with the link's descriptor, and it ends with the link."""

import asyncio
import logging
import socket
import sys
from pathlib import Path

import uvicorn

from controller.scan.link import Link
from controller.service.keeper import Keeper
from controller.web.accounts import Accounts
from controller.web.app import create_app
from controller.web.context import Context
from controller.web.demo_panel import DemoPanel
from controller.web.live import Live
from hydro.plant import Plant


async def serve(link_fd: int) -> None:
    link = await Link.open(socket.socket(fileno=link_fd))
    messages = aiter(link)
    hello = await anext(messages, None)
    if hello is None:
        return
    plant, data = Plant.model_validate(hello["plant"]), Path(hello["data"])
    live, keeper = Live(link), Keeper(plant, data, link)
    demo = DemoPanel(socket.socket(fileno=hello["demo_fd"])) if hello["demo_fd"] else None
    app = create_app(
        Context(plant=plant, live=live, history=keeper.history, accounts=Accounts(data), demo=demo)
    )
    server = uvicorn.Server(
        uvicorn.Config(app, log_level="warning", access_log=False, timeout_graceful_shutdown=1)
    )
    handlers = {
        "status": live.on_status,
        "reply": live.on_reply,
        "sample": keeper.on_sample,
        "event": keeper.on_event,
    }
    async with keeper, asyncio.TaskGroup() as tasks:
        web = None
        async for message in messages:
            handlers[message["type"]](message)
            # Requests queue at the port until there is a status to answer them with.
            if web is None and live.scanning:
                web = tasks.create_task(server.serve([socket.socket(fileno=hello["listener_fd"])]))
        server.should_exit = True


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    asyncio.run(serve(int(sys.argv[1])))
