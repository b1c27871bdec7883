"""Gives each row an id that survives sorting, extending and re-saving the file, so no replay buys twice."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from typing import Any

import msgspec

_MAX_LENGTH = 200


def with_ids(bodies: list[dict[str, Any]], references: Sequence[str] | None = None) -> list[dict[str, Any]]:
    """A reference that names one row is its id. Other ids are made, by a recipe that must not change."""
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
