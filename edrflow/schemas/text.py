"""Bytes to text, in whichever encoding an editor, a spreadsheet or a device saved them."""

import codecs
import io
from typing import BinaryIO, TextIO

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGE = "edrflow-code-page"


def _as_code_page(error: UnicodeError) -> tuple[str, int]:
    """Read what is not UTF-8 as Windows-1252. Digits and separators are alike in all code pages."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_CODE_PAGE, _as_code_page)


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside most letters, always on the same side.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"


def text_stream(data: BinaryIO) -> TextIO:
    """Decode a seekable stream piece by piece. Every kind of line end becomes a newline."""
    encoding = _encoding(data.read(4096))
    data.seek(0)
    return io.TextIOWrapper(data, encoding, _CODE_PAGE if encoding == "utf-8-sig" else "replace")


def decoder(head: bytes) -> io.IncrementalNewlineDecoder:
    """The same for a stream that cannot seek, given its first bytes."""
    encoding = _encoding(head)
    errors = _CODE_PAGE if encoding == "utf-8-sig" else "replace"
    return io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), translate=True)


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or a Windows code page, with newlines for line ends."""
    return text_stream(io.BytesIO(data)).read()
