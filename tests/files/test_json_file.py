from decimal import Decimal

import pytest

from app.files import FileError, read_json


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_fractions_stay_exact_in_every_unicode_encoding(encoding):
    value = read_json('{"id": "Café", "seed": 7, "price": 0.1}'.encode(encoding))
    assert value == {"id": "Café", "seed": 7, "price": Decimal("0.1")}
    assert isinstance(value["seed"], int)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b'{\r"a" 1}', "line 2, column 5: not valid JSON"),
        (b'{"a": 1,\n}', "no comma after the last item"),
        (b"// rates\n{}", "line 1, column 1: JSON allows no comments"),
        ("{“a”: 1}".encode(), "straight double quotes"),
        (b'{"NaN": 1,\n"b": NaN}', "line 2, column 6: not valid JSON (NaN is not a number)"),
        (b'{"day": 1, "day": 2}', "'day' appears twice"),
        (b'{\n"id": "Caf\xe9"}', "line 2 is not UTF-8"),
        (b"", "empty"),
        pytest.param(b"[" * 100_000, "nested too deeply", id="deep"),
        pytest.param(b"9" * 5000, "too large", id="long"),
        (b"1e99999999999999999999", "too large"),
    ],
)
def test_refusal_names_its_cause(data, cause):
    with pytest.raises(FileError) as caught:
        read_json(data)
    assert cause in str(caught.value)
