"""A plant with links to others, behind the real service."""

from contextlib import contextmanager

from rigs.plants import plant
from rigs.processes import wait_for
from rigs.site import Site

RATED_KW = 30  # of the plant that the tests start from


@contextmanager
def linked(changes, folder, *, up=True):
    with Site(plant(changes), folder) as site:
        site.run(2)
        wait_for(lambda: not up or all(each.up for each in site.context.remotes.status()))
        yield site


def link(site, index=0):
    with site.client("viewer") as client:
        return client.get("/api/v1/links").json()["links"][index]


def limits(site):
    site.do(site.twin.scan)  # a limit shows in the scan after its command
    return {e["name"]: e["power_kw"] for e in site.do(site.twin.logic.status)["limits"]}


def recorded(site, words):
    """Wait for an event with these words, and return it."""
    with site.client("viewer") as client:

        def found():
            events = client.get("/api/v1/events").json()["events"]
            return next((event for event in events if words in event["message"]), None)

        return wait_for(found, 30)


@contextmanager
def broken(site, signal):
    site.set(f"{signal}.broken", 1)
    site.run(1)
    try:
        yield
    finally:
        site.set(f"{signal}.broken", 0)
        site.run(1)


@contextmanager
def silent_scan(site):
    site.speed = 0
    try:
        wait_for(lambda: not site.context.live.scanning)
        yield
    finally:
        site.speed = 1
        site.run(1)
