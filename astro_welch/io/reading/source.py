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
_PART = 2**22  # bytes unpacked at a time
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_PLAIN = (
    dict.fromkeys("\u2212\u2010\u2011\u2013", "-")
    | dict.fromkeys("\u00a0\u2009\u202f", " ")
    | dict.fromkeys("\ufeff\u200b", "")
)


def is_plain_fits(path: Path) -> bool:
    """Whether it is a FITS file that is not gzipped, nor a pipe that can be read only once."""
    if not path.is_file():
        return False
    check_bytes(path.stat().st_size)
    with path.open("rb") as stream:
        return stream.read(len(FITS_START)) == FITS_START


def load(path: Path) -> bytes:
    """Return a file's content, unpacked if it is gzipped."""
    check_bytes(path.stat().st_size)
    content = path.read_bytes()
    if not content.startswith(b"\x1f\x8b"):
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


def _in_code_page(content: bytes) -> tuple[str, str]:
    """A text that is not UTF-8, and any doubt about it.

    It goes byte by byte, so that one old letter does not garble the UTF-8 around it. Western
    letters stand among plain ones, so whole words of them are in some other alphabet.
    """
    text = content.decode(errors="surrogateescape")
    words = re.findall("(?<![A-Za-z])[\udcc0-\udcff]{2,}(?![A-Za-z])", text[:1_000_000])
    page = "cp1251" if words else "cp1252"
    letters = {0xDC00 + n: bytes([n]).decode(page, errors="replace") for n in range(128, 256)}
    doubt = words and (
        f"the file is not UTF-8, and its encoding was guessed to be Cyrillic ({page}); if "
        f"{words[0][:20].translate(letters)!r} is wrong, save it as UTF-8"
    )
    return text.translate(letters), doubt or ""


def decode(content: bytes, doubts: list[str] | None = None) -> list[str]:
    """Return the lines of a text, with typographic minus signs and spaces made plain."""
    encoding = next((name for name, marks in _MARKS.items() if content.startswith(marks)), "utf-8")
    if encoding == "utf-8" and content[:200].count(0) > len(content[:200]) / 3:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text, doubt = _in_code_page(content)
        if doubt and doubts is not None:
            doubts.append(doubt)
    text = text.rstrip("\x1a")
    for typographic, plain in _PLAIN.items():
        text = text.replace(typographic, plain)
    if any(chr(code) in text for code in range(9)):
        raise ValueError(
            "this is not text, FITS or gzip; unpack an archive, or save a spreadsheet as CSV"
        )
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text) if "\r\r" in text else text.replace("\r\n", "\n")
        text = text.replace("\r", "\n")
    check_lines(text.count("\n"))
    return text.split("\n")
