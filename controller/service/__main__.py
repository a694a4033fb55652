"""The service process. The scan starts it with the link's descriptor, and it ends with the link."""

import asyncio
import logging
import socket
import sys
from pathlib import Path

import uvicorn

from controller.history.store import History
from controller.scan.link import Link
from controller.service.alarms import ServiceAlarms
from controller.service.recorder import Recorder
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
    live, history = Live(link), History(data)
    recorder = Recorder(plant, history, link, ServiceAlarms(link))
    demo = DemoPanel(socket.socket(fileno=hello["demo_fd"])) if hello["demo_fd"] else None
    app = create_app(
        Context(plant=plant, live=live, history=history, accounts=Accounts(data), demo=demo)
    )
    server = uvicorn.Server(
        uvicorn.Config(app, log_level="warning", access_log=False, timeout_graceful_shutdown=1)
    )
    handlers = {
        "status": live.on_status,
        "reply": live.on_reply,
        "sample": recorder.on_sample,
        "event": recorder.on_event,
    }
    async with asyncio.TaskGroup() as tasks:
        recording = tasks.create_task(recorder.run())
        web = None
        async for message in messages:
            handlers[message["type"]](message)
            # Requests queue at the port until there is a status to answer them with.
            if web is None and live.scanning:
                web = tasks.create_task(server.serve([socket.socket(fileno=hello["listener_fd"])]))
        server.should_exit = True
        recording.cancel()
    await recorder.flush()


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    asyncio.run(serve(int(sys.argv[1])))
