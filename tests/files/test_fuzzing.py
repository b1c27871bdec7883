"""A short run of the mutation fuzzer. `make soak-files` is the long one."""

from collections import Counter

from tests.files.mutations import FORMATS, mutant
from tests.soak.files import try_file
from tests.web.visiting import ON_SQLITE


def test_a_damaged_file_is_read_or_refused():
    outcomes = Counter((FORMATS[seed % len(FORMATS)], try_file(seed)) for seed in range(350))
    assert outcomes.keys() == {(format, outcome) for format in FORMATS for outcome in ("read", "refused")}


@ON_SQLITE
def test_the_server_takes_or_refuses_a_damaged_file(tenant):
    portfolio = tenant.portfolio(policy="shortest")
    headers = {"Authorization": f"Bearer {tenant.key}", "Content-Type": "text/csv"}
    files = [mutant(seed) for seed in range(1000, 1070) if FORMATS[seed % len(FORMATS)] == "csv"]
    path = f"{portfolio.prefix}/history"
    answers = [
        tenant.http.post(path, content=file.data, params=file.options, headers=headers) for file in files
    ]
    assert {201, 422} <= {answer.status_code for answer in answers} <= {200, 201, 409, 422}
