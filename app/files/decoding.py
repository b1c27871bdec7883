"""Detects a file's character encoding, and decodes its bytes to text."""

import codecs
import re
import unicodedata

from app.files.errors import FileError, quoted

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ARCHIVE_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")
# Python codecs in which no table is saved. Some are quadratic, and some yield lone surrogates.
_NOT_FOR_FILES = {"idna", "punycode", "raw-unicode-escape", "undefined", "unicode-escape", "utf-7"}
# Western text has its accents singly or in pairs. Other scripts give longer runs, or bytes that
# cp1252 leaves undefined or spends on rare signs.
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{3}|[\x81-\x83\x86-\x89\x8b\x8d\x8f\x90\x98\x9b\x9d]")


def decode_unicode(data: bytes, advice: str) -> str:
    """Decode UTF-8, UTF-16 or UTF-32. A refusal ends with `advice`."""
    return _decode(data, _marked_encoding(data) or "utf-8", advice)


def decode_table(data: bytes, encoding: str | None, warnings: list[str]) -> str:
    """Decode a text file, or raise FileError.

    The encoding is that of its byte order mark, or else `encoding`, or else UTF-8. Text that is not UTF-8 and
    looks Western European is read as cp1252, which adds to `warnings`.
    """
    if data.startswith(_ARCHIVE_SIGNATURES):
        raise FileError.because("this is an archive, not text; unpack it, or save the sheet as CSV")
    if marked := _marked_encoding(data):
        return _decode(data, marked, "save the file again as UTF-8")
    advice = "save the file as UTF-8, or set encoding to its code page, such as cp1252, cp1251 or cp932"
    if encoding is not None:
        return _decode(data, _known_encoding(encoding), advice)
    # A file with any UTF-8 accent is UTF-8, even if it is damaged elsewhere.
    if data.isascii() or not data.decode(errors="ignore").isascii() or _NOT_WESTERN.search(data):
        return _decode(data, "utf-8", advice)
    text = _decode(data, "cp1252", advice)
    sample = next(word for word in re.split(r"[\r\n\t,;]", text) if not word.isascii())
    warnings.append(
        f"The file is not UTF-8 and was read as cp1252. If {quoted(sample)} looks wrong, "
        "set encoding to the file's code page."
    )
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero half of each ASCII character.
    head = data[:64]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros):
            return encoding
    return None


def _known_encoding(name: str) -> str:
    try:
        encoding = codecs.lookup(name).name
        if encoding not in _NOT_FOR_FILES:
            "a".encode(encoding)  # Refuses the codecs that are not for text, such as zlib.
            return encoding
    except (LookupError, ValueError):
        pass
    raise FileError.because(f"{quoted(name)} is not a known encoding; try utf-8, or a code page like cp1252")


def _decode(data: bytes, encoding: str, advice: str) -> str:
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = len((data[: error.start].decode(encoding, errors="replace") + ".").splitlines())
        raise FileError.because(
            f"line {line} is not {encoding.upper()} text (byte 0x{data[error.start]:02X}); {advice}"
        ) from None
    except UnicodeError:
        raise FileError.because(f"the file is not {encoding.upper()} text; {advice}") from None
    text = text.lstrip("\ufeff")
    if not text.strip():
        raise FileError.because("the file is empty")
    # Some systems store an accent apart from its letter; a name must match however it was saved.
    return unicodedata.normalize("NFC", text)
