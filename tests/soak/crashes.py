"""`python -m tests.soak.crashes --kills N --seed S`: kills workers under racing, retrying clients.

Rounds take turns on SQLite and PostgreSQL. A round's seed fixes its calls and the plan of its kills, though
not the very instruction at which each lands.
"""

import argparse
import secrets
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from threading import Event

import httpx

from app.cli.admin import migrated_service
from app.client import Client, Retries, verify_webhook
from app.service.access.tenants import create_tenant
from app.settings import Settings
from tests.soak.bookers import MODELS, Absentee, Booker
from tests.soak.workers import Worker
from tests.support.databases import scratch_database
from tests.support.receivers import receiver
from tests.support.servers import wait_until

KILLS_A_ROUND = 100
PATIENCE_S = 300


class Counting(httpx.HTTPTransport):
    def __init__(self, tally):
        super().__init__()
        self._tally = tally

    def handle_request(self, request):
        try:
            return super().handle_request(request)
        except httpx.TransportError:
            self._tally["requests cut off"] += 1
            raise


def play(seed, kills):
    """One round. Returns what it counted."""
    random, tally = Random(seed), Counter(kills=kills)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        log = folder / "log"

        def served(kind, count):
            url = stack.enter_context(scratch_database(kind, folder))
            with migrated_service(Settings(database_url=url)) as service:
                key = create_tenant(service, "soak")["api_key"]
            settings = {"database_url": url, "webhook_networks": "127.0.0.1/32"}
            workers = [stack.enter_context(Worker(log, **settings)) for _ in range(count)]
            patient = {"timeout_s": PATIENCE_S, "retries": Retries(200, 0.01, 0.2)}
            clients = (Client(worker.url, key, transport=Counting(tally), **patient) for worker in workers)
            return workers, [*map(stack.enter_context, clients)]

        listening = stack.enter_context(receiver())
        workers, clients = served(("sqlite", "postgresql")[seed % 2], 2)
        hook = clients[0].create_webhook(listening.url)
        bookers, absentee = [Booker(model, seed, clients) for model in MODELS], Absentee(clients[1])
        _strike(workers, bookers, absentee, kills, random)

        _, (undisturbed,) = served("sqlite", 1)
        wait_until(absentee.is_served, PATIENCE_S)
        for actor in (*bookers, absentee):
            actor.check(undisturbed)
        tally["events"] = _check_deliveries(clients[0], hook, listening)
        tally["calls"] = sum(len(booker.told) for booker in bookers)
        assert not log.read_text(), log.read_text()
    return tally


def _strike(workers, bookers, absentee, kills, random):
    stop = Event()

    def told():
        return sum(len(booker.told) for booker in bookers)

    with ThreadPoolExecutor(len(bookers) + 1) as pool:
        running = [pool.submit(actor.run, stop) for actor in (*bookers, absentee)]
        try:
            while kills and not any(actor.done() for actor in running):
                goal = told() + random.randint(3, 15)
                wait_until(lambda goal=goal: told() >= goal or any(a.done() for a in running), PATIENCE_S)
                time.sleep(random.uniform(0, 0.01))
                struck = random.sample(workers, min(kills, random.choice([1, 1, 1, 2])))
                for worker in struck:
                    worker.kill()
                for worker in struck:
                    worker.start()
                kills -= len(struck)
        finally:
            stop.set()
    for actor in running:
        actor.result()


def _check_deliveries(client, hook, listening):
    events = {e["id"]: e for shown in client.portfolios() for e in client.portfolio(shown["id"]).events()}
    wait_until(lambda: len({request.body for request in listening.received}) >= len(events), PATIENCE_S)
    assert {request.headers["webhook-id"]: request.event for request in listening.received} == events
    assert verify_webhook(hook["secret"], listening.received[-1].body, listening.received[-1].headers)
    return len(events)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6))
    given, total = parser.parse_args(), Counter()
    for seed, done in enumerate(range(0, given.kills, KILLS_A_ROUND), given.seed):
        kills = min(KILLS_A_ROUND, given.kills - done)
        try:
            tally = play(seed, kills)
        except BaseException:
            print(
                f"FAILED; again with: python -m tests.soak.crashes --kills {kills} --seed {seed}", flush=True
            )
            raise
        total += tally
        print(f"seed {seed}: {dict(tally)}", flush=True)
    print(f"sound: {dict(total)}")


if __name__ == "__main__":
    main()
