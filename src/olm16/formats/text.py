"""From bytes to text, whichever editor, spreadsheet or old system saved them."""

import codecs
from contextlib import suppress

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_INVISIBLE = "\x00\x1a\ufeff\u200b"


def decode(data: bytes) -> str:
    text = _characters(data)
    for character in _INVISIBLE:
        text = text.replace(character, "")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _characters(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    start = data[:400].strip(b"\0")
    if start.count(0) > len(start) / 3:  # UTF-16 that lost its mark
        little_endian = data[1:400:2].count(0) > data[0:400:2].count(0)
        return data.decode("utf-16-le" if little_endian else "utf-16-be", errors="replace")
    with suppress(UnicodeDecodeError):
        return data.decode()
    return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
