"""Reads damaged files, none of which may crash a reader: `python -m tests.soak.files --files N --seed S`."""

import argparse
import sys
import traceback
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from random import Random
from unittest.mock import patch

import msgspec

from app.contract.portfolios import PortfolioIn
from app.contract.uploads import BadFileError, CsvFile
from app.contract.validation import parse
from app.engine.errors import RefusalError
from app.files import FileError, ReadOptions, read_json
from app.files.advice import with_fix
from app.files.unpacking.child import result_of
from app.files.unpacking.parent import UnpackJob
from app.web.review import review
from tests.files.mutations import mutant
from tests.support.api import portfolio_body

NOW = datetime(2024, 3, 15, tzinfo=UTC)


@cache
def catalogue_of(model, step):
    body = portfolio_body(model) | {"step": step, "timezone": "America/New_York"}
    return parse(PortfolioIn, body).define().catalogue()


def unpack_here(module, *arguments, stdin, timeout_s):
    """Stands in for the child process, whose start takes far longer than a small file."""
    job = msgspec.msgpack.decode(stdin, type=UnpackJob)
    result = result_of(job)
    # The child reports any exception as a damaged file, but these workbooks are sound.
    assert not any("no readable workbook" in problem.detail for problem in result.problems), result.problems
    return msgspec.msgpack.encode(result)


def try_file(seed):
    """Whether the seed's file is "read" or "refused". Any exception is a failure."""
    file = mutant(seed)
    if file.format == "json":
        try:
            parse(PortfolioIn, read_json(file.data)).define().catalogue()
        except (FileError, RefusalError):
            return "refused"
        return "read"
    random = Random(seed)
    model = random.choice(["permit", "cover", "facility"]) if random.random() < 0.2 else "units"
    catalogue = catalogue_of(model, random.choice(["day", "day", "hour"]))
    source = CsvFile(file.data, ReadOptions(**file.options))
    with patch("app.files.unpacking.parent.run_child", unpack_here):
        outcome, fixes = try_source(source, catalogue)
        if fixes:
            try_source(CsvFile(file.data, with_fix(source.options, random.choice(fixes))), catalogue)
    return outcome


def try_source(source, catalogue):
    """Read as the dashboard and an import do, and return the outcome with the fixes that are offered."""
    seen = review(source, catalogue)
    if isinstance(seen.refusal, BadFileError):
        assert seen.refusal.cells
        assert seen.refusal.detail.encode()
        return "refused", seen.refusal.fixes
    assert seen.overview.unit_steps >= len(seen.file.rows) > 0
    assert len({row.body["id"] for row in seen.file.rows}) == len(seen.file.rows)
    with suppress(RefusalError):
        source.read(catalogue, 1000).begun(catalogue, NOW).demands(catalogue, NOW)
    return "read", [fix for caution in seen.file.cautions for fix in caution.fixes]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    outcomes = Counter()
    for seed in range(options.seed, options.seed + options.files):
        try:
            outcomes[try_file(seed)] += 1
        except Exception:
            traceback.print_exc(limit=-3)
            print(f"FAILED with --seed {seed} --files 1: {str(mutant(seed))[:600]}", flush=True)
            outcomes["failed"] += 1
        if outcomes["failed"] >= 10:
            break
    print(f"{outcomes.total():,} files, seeds {options.seed} to {seed}: {dict(outcomes)}")
    return bool(outcomes["failed"])


if __name__ == "__main__":
    sys.exit(main())
