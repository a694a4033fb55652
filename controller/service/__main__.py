"""The service process. The scan starts it with the link's descriptor, and it ends with the link."""

import asyncio
import gc
import logging
import socket
import sys
from pathlib import Path

from controller.scan.link import Link
from controller.service.keeper import Keeper
from controller.web.accounts import Accounts
from controller.web.app import create_app
from controller.web.audit import record_changes
from controller.web.context import Context
from controller.web.demo_panel import DemoPanel
from controller.web.live import Live
from controller.web.server import create_server
from hydro.plant import Plant


async def serve(link_fd: int) -> None:
    link = await Link.open(socket.socket(fileno=link_fd))
    link.send({"type": "loaded"})
    messages = aiter(link)
    hello = await anext(messages, None)
    if hello is None:
        return
    plant, data = Plant.model_validate(hello["plant"]), Path(hello["data"])
    live = Live(plant.plant.name, link.send)
    keeper = Keeper(plant, data, link, demo=bool(hello["demo_fd"]))
    trader = None
    if plant.schedule:
        from controller.market.trader import Trader  # only such a plant pays for the solver

        trader = Trader(plant, live, keeper.alarms.set, data)
    context = Context(
        trader=trader,
        plant=plant,
        data=data,
        live=live,
        keeper=keeper,
        accounts=Accounts(data),
        demo=DemoPanel(socket.socket(fileno=hello["demo_fd"])) if hello["demo_fd"] else None,
        hostnames=hello["web"].get("hostnames", ()),
    )
    server = create_server(create_app(context), hello["web"])
    handlers = {
        "status": live.on_status,
        "reply": live.on_reply,
        "sample": lambda each: keeper.on_sample(trader.priced(each) if trader else each),
        "event": keeper.on_event,
    }
    gc.freeze()  # or each full collection would walk the libraries while a command waits
    async with keeper, asyncio.TaskGroup() as tasks:
        audit = tasks.create_task(record_changes(context.accounts, keeper, keeper.alarms.set))
        web = remotes = trading = None
        async for message in messages:
            handlers[message["type"]](message)
            # Requests queue at the port until there is a status to answer them with.
            if web is None and live.scanning:
                web = tasks.create_task(server.serve([socket.socket(fileno=hello["listener_fd"])]))
                remotes = tasks.create_task(context.remotes.run(keeper.alarms.set))
                trading = tasks.create_task(trader.run()) if trader else None
        server.should_exit = live.ended = True
        audit.cancel()
        for task in filter(None, (remotes, trading)):
            task.cancel()


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    sys.setswitchinterval(0.0005)  # a query's thread must soon let a command through
    asyncio.run(serve(int(sys.argv[1])))
