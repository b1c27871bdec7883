from concurrent.futures import ThreadPoolExecutor

import pytest

from app.service.credentials import Caller
from app.store import portfolios
from app.store.committer import Committer
from app.store.writes import StaleError, Writes
from tests.support.servers import wait_until


def test_waiting_requests_share_a_commit_and_a_stale_one_fails_alone(http, tenant):
    database, caller = http.app.state.gateway.service.database, Caller.from_key(tenant.key)
    committer, rows, group = Committer(database), [], []
    for name in "abcdef":
        tenant.portfolio(id=name)
        rows.append(portfolios.look_up(database, *caller, name).portfolio)
        group.append(Writes(rows[-1]._replace(version=0) if name == "d" else rows[-1]))
        group[-1].seal({"probe": b"1"}, None, None)
    sizes, store = [], committer.statements.store

    def store_once_the_others_wait(transaction, shared):
        wait_until(lambda: sizes or len(shared) + len(committer._waiting) == len(group))
        sizes.append(len(shared))
        store(transaction, shared)

    committer.statements.store = store_once_the_others_wait
    with ThreadPoolExecutor(len(group)) as pool:
        commits = [pool.submit(committer.commit, writes) for writes in group]
    assert max(sizes) >= len(group) / 2
    with pytest.raises(StaleError):
        commits[3].result()
    assert [commit.exception() is None for commit in commits] == [name != "d" for name in "abcdef"]
    assert ["probe" in portfolios.records(database, row.address) for row in rows] == [
        name != "d" for name in "abcdef"
    ]
