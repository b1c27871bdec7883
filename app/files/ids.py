"""Gives each row an id that stays the same when the file is sorted, extended or saved again.

The service takes a repeated id for a retry, so posting a file twice buys nothing twice.
"""

import hashlib
from collections import Counter
from collections.abc import Sequence
from typing import Any

import msgspec

_MAX_LENGTH = 200


def with_ids(bodies: list[dict[str, Any]], references: Sequence[str] | None = None) -> list[dict[str, Any]]:
    """Add an id to each body: the row's reference, such as a booking number, if no other row has it.

    Otherwise the id is a hash of the row, with a counter for equal rows. These ids are stored, so the way
    they are made must never change.
    """
    uses = Counter(references or ())
    seen: Counter[str] = Counter()
    named = []
    for body, reference in zip(bodies, references or [""] * len(bodies), strict=True):
        if uses[reference] == 1 and 0 < len(reference) <= _MAX_LENGTH and reference.isprintable():
            named.append({"id": reference, **body})
            continue
        content = msgspec.json.encode(body, order="sorted") + reference.encode()
        digest = hashlib.blake2b(content, digest_size=10).hexdigest()
        seen[digest] += 1
        named.append({"id": f"row-{digest}-{seen[digest]}", **body})
    return named
