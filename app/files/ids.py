"""Gives each row an id that stays the same when the file is sorted, extended or saved again.

The service takes a repeated id for a retry, so posting a file twice buys nothing twice.
"""

import hashlib
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

import msgspec

_MAX_LENGTH = 200


def with_ids(
    bodies: list[dict[str, Any]],
    references: Sequence[str] | None = None,
    still_out: Collection[int] = (),
    sites: Sequence[str | None] | None = None,
) -> list[dict[str, Any]]:
    """Add an id to each body: the row's reference, such as a booking number, if no other row has it.

    Otherwise the id is a hash of the row, with a counter for equal rows. These ids are stored, so the way
    they are made must never change. The bodies at the indices `still_out` are hashed without their end, which
    an option gave them. Rows that differ only in their `sites` are counted in the order of those.
    """
    uses = Counter(references or ())
    seen: Counter[str] = Counter()
    named = list(bodies)
    order = sorted(range(len(bodies)), key=lambda index: (sites[index] or "").casefold() if sites else "")
    for index in order:
        body = bodies[index]
        reference = references[index] if references else ""
        if uses[reference] == 1 and 0 < len(reference) <= _MAX_LENGTH and reference.isprintable():
            named[index] = {"id": reference, **body}
            continue
        hashed = body | {"end": "open"} if index in still_out else body
        content = msgspec.json.encode(hashed, order="sorted") + reference.encode()
        digest = hashlib.blake2b(content, digest_size=10).hexdigest()
        seen[digest] += 1
        named[index] = {"id": f"row-{digest}-{seen[digest]}", **body}
    return named
