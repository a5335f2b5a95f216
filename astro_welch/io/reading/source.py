"""Getting bytes from a local file and lines from the bytes.

Compression, byte-order marks, encodings and line endings end here. The readers get the
content or an open file, and never the path, so none of them can be led to open a URL.
"""

import codecs
import gzip
import re
import zlib
from io import BytesIO
from pathlib import Path

from .limits import check_bytes, check_lines

FITS_START = b"SIMPLE  ="
_GZIP_START = b"\x1f\x8b"
_END_OF_FILE = "\x1a"  # as DOS marked it
_PART = 2**22  # bytes unpacked at a time
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
# Typographic minus signs and dashes, special spaces, and characters with no width.
_PLAIN_CHARACTERS = (
    dict.fromkeys("\u2212\u2010\u2011\u2013", "-")
    | dict.fromkeys("\u00a0\u2009\u202f", " ")
    | dict.fromkeys("\ufeff\u200b", "")
)


def is_plain_fits(path: Path) -> bool:
    """Say whether a file is FITS, and neither gzipped nor a pipe that can be read only once."""
    if not path.is_file():
        return False
    check_bytes(path.stat().st_size)
    with path.open("rb") as stream:
        return stream.read(len(FITS_START)) == FITS_START


def load(path: Path) -> bytes:
    """Return a file's content, unpacked if it is gzipped."""
    check_bytes(path.stat().st_size)
    content = path.read_bytes()
    if not content.startswith(_GZIP_START):
        return content
    try:
        with gzip.open(BytesIO(content)) as packed:
            parts = []
            while part := packed.read(_PART):
                parts.append(part)
                check_bytes((len(parts) - 1) * _PART + len(part))
        return b"".join(parts)
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"the gzip data are damaged ({error}); get a new copy") from error


def _decode_code_page(content: bytes) -> tuple[str, str]:
    """Decode a text that is not UTF-8, and return it with any doubt about its encoding.

    It goes byte by byte, so that one old letter does not garble the UTF-8 around it. Western
    letters stand among plain ones, so whole words of them are in some other alphabet.
    """
    # Each byte n that is not UTF-8 becomes the character 0xDC00 + n.
    text = content.decode(errors="surrogateescape")
    words = re.findall("(?<![A-Za-z])[\udcc0-\udcff]{2,}(?![A-Za-z])", text[:1_000_000])
    page = "cp1251" if words else "cp1252"
    letters = {0xDC00 + n: bytes([n]).decode(page, errors="replace") for n in range(128, 256)}
    doubt = ""
    if words:
        doubt = (
            f"the file is not UTF-8, and its encoding was guessed to be Cyrillic ({page}); if "
            f"{words[0][:20].translate(letters)!r} is wrong, save it as UTF-8"
        )
    return text.translate(letters), doubt


def _encoding_of(content: bytes) -> str:
    """Return the encoding that a byte-order mark or many zero bytes show, or else UTF-8."""
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if content.startswith(marks):
            return encoding
    start = content[:200]
    if start.count(0) > len(start) / 3:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8"


def decode(content: bytes, doubts: list[str] | None = None) -> list[str]:
    """Return the lines of a text, with typographic minus signs and spaces made plain.

    A doubt about its encoding is added to ``doubts``.
    """
    try:
        text = content.decode(_encoding_of(content))
    except UnicodeDecodeError:
        text, doubt = _decode_code_page(content)
        if doubt and doubts is not None:
            doubts.append(doubt)
    text = text.rstrip(_END_OF_FILE)
    for typographic, plain in _PLAIN_CHARACTERS.items():
        text = text.replace(typographic, plain)
    if any(chr(code) in text for code in range(ord("\t"))):  # control characters
        raise ValueError(
            "this is not text, FITS or gzip; unpack an archive, or save a spreadsheet as CSV"
        )
    if "\r\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text)
    elif "\r" in text:  # the same, but quicker
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    check_lines(text.count("\n"))
    return text.split("\n")
