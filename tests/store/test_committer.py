from threading import Event

import pytest

from app.service.access.credentials import Caller
from app.store import portfolios
from app.store.committer import Committer
from app.store.writes import StaleError, Writes
from tests.support.timeouts import HANG_S


def test_waiting_requests_share_a_commit_and_a_stale_one_fails_alone(http, tenant):
    database, caller = http.app.state.gateway.service.database, Caller.from_key(tenant.key)
    committer, rows, group = Committer(database), [], []
    for name in "abcdef":
        tenant.portfolio(id=name)
        rows.append(portfolios.look_up(database, *caller, name).portfolio)
        group.append(Writes(rows[-1]._replace(version=0) if name == "d" else rows[-1]))
        group[-1].seal({"probe": b"1"}, None, None, caller.key_hash)
    sizes, store, all_submitted = [], committer._store, Event()

    def store_once_all_wait(shared):
        assert all_submitted.wait(HANG_S)
        sizes.append(len(shared))
        return store(shared)

    committer._store = store_once_all_wait
    commits = [committer.submit(writes) for writes in group]
    all_submitted.set()
    committer.close()
    assert max(sizes) >= len(group) / 2
    with pytest.raises(StaleError):
        commits[3].result()
    assert [commit.exception() is None for commit in commits] == [name != "d" for name in "abcdef"]
    assert ["probe" in portfolios.records(database, row.address) for row in rows] == [
        name != "d" for name in "abcdef"
    ]
