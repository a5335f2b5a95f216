"""Fuzz the reader: every dialect reads back equal, and any bytes give a table or our own error.

The tests run a few hundred seeds, and this runs as many as are asked for.
"""

import argparse
import gzip
import io
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
from astropy.table import Table

from astro_welch import AstroWelchWarning, read_timeseries

from .common import in_parallel, publish, table

MARKS = {",": ",", ";": ";", "\t": "\t", " ": "  ", "|": " | ", "&": " & "}
TYPED = {"ecsv": "ascii.ecsv", "ipac": "ascii.ipac", "fits": "fits", "votable": "votable"}
LABELS = ["HARPS", "ESPRESSO 19", "Télescope", "pre-2004", "a,b", "x;y", "Юг"]
PIECES = [
    *(x.encode() for x in ",;\t |&\"'#%\n\r-+.eEd<>±()[]{}\\$\0\N{MINUS SIGN}"),
    *(b"nan", b"inf", b"1e999", b"9" * 400, b"1.2.3", b"2020-13-45", b"+/-", b"\xff\xfe", b"\x81"),
    *(b"sep=;\n", b"\\begin{tabular}", b"Byte-by-byte Description", b"(m/s)", b"BJD", b"\n\n"),
]


def _columns(rng) -> dict[str, np.ndarray]:
    size = rng.choice([3, 12, 60, 1100], p=[0.2, 0.4, 0.37, 0.03])
    rv = (rng.choice([0, -21400]) + rng.normal(size=size) * 10 ** rng.uniform(0, 3)).round(3)
    width = np.where(rng.random(size) < 0.15, np.nan, rng.normal(7, 0.1, size).round(4))
    return {
        "BJD": (2455000 + np.cumsum(rng.uniform(0.01, 9, size))).round(6),
        "RV": rv,
        "e_RV": rng.uniform(0.5, 3, size).round(2),
        "FWHM": np.append(7.0123, width[1:]),
        "instrument": rng.choice(rng.choice(LABELS, 2), size),
    }


def _delimited(columns: dict[str, np.ndarray], rng) -> bytes:
    mark = rng.choice(list(MARKS))
    comma, power = mark in ";\t" and rng.random() < 0.4, rng.choice(["", "", "e", "E", "D"])
    blank = rng.choice(["nan", "NaN", "...", "--", "N/A"] + [""] * (mark in ",;\t"))
    minus, quote_all = rng.choice(["-", "-", "\N{MINUS SIGN}"]), rng.random() < 0.1 and mark in ",;"

    def cell(value) -> str:
        if isinstance(value, str):
            return f'"{value}"' if quote_all or mark in value else value
        text = f"{value:.12e}".replace("e", power) if power and not comma else repr(float(value))
        text = blank if np.isnan(value) else text.replace(".", ",") if comma else text
        text = minus + text[1:] if value < 0 else text
        return f'"{text}"' if quote_all else text

    rows = [list(columns), *zip(*columns.values(), strict=True)]
    lines = [MARKS[mark].join(map(cell, row)) for row in rows]
    if mark == "&":
        lines = [r"\begin{tabular}{lllll}", *(rf"{x} \\" for x in lines), r"\end{tabular}"]
    else:
        lines[0] = rng.choice(["", "", "# "]) * (not quote_all) + lines[0]
        lines.insert(rng.integers(2, len(lines) + 1), rng.choice(["", "# a remark"]))
        lines = [[], ["# Observed in 2019, by us"], ["Radial velocities", ""]][
            rng.integers(3)
        ] + lines
    ending = str(rng.choice(["\n", "\r\n", "\r"]))
    text = ending.join(lines) + ending * int(rng.integers(3))
    return text.encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "utf-16-le"]))


def sample(seed: int) -> tuple[dict[str, np.ndarray], bytes]:
    """A table's columns, and a file of them in some dialect."""
    rng = np.random.default_rng(seed)
    columns = _columns(rng)
    if rng.random() < 0.15:
        kind = rng.choice(list(TYPED))
        columns["instrument"] = np.where(columns["RV"] > columns["RV"][0], "HARPS", "HIRES")
        stream = io.BytesIO() if kind in ("fits", "votable") else io.StringIO()
        Table(columns).write(stream, format=TYPED[kind])
        content = value.encode() if isinstance(value := stream.getvalue(), str) else value
    else:
        content = _delimited(columns, rng)
    return columns, gzip.compress(content, mtime=0) if rng.random() < 0.05 else content


def damaged(seed: int) -> bytes:
    rng = np.random.default_rng([seed, 1])
    content = bytearray(sample(seed)[1] if seed % 20 else rng.bytes(rng.integers(300)))
    for _ in range(rng.geometric(0.3)):
        start = int(len(content) * rng.random() ** 2)
        stop, piece = start + rng.geometric(0.2) - 1, PIECES[rng.integers(len(PIECES))]
        edits = [piece, piece, b"", rng.bytes(2), content[start:stop] * 3, piece * 3000]
        content[start:stop] = edits[rng.choice(6, p=[0.3, 0.3, 0.2, 0.1, 0.07, 0.03])][:20_000]
    return bytes(content[: rng.integers(len(content) + 1)] if rng.random() < 0.1 else content)


def _read(content: bytes):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", AstroWelchWarning)
        (path := Path(folder, "star.txt")).write_bytes(content)
        return read_timeseries(path)


def round_trip(seed: int) -> str:
    """What went wrong, if anything did."""
    columns, content = sample(seed)
    try:
        read = _read(content)
        np.testing.assert_allclose(read.time.jd, columns["BJD"], rtol=0, atol=1e-8)
        for name in list(columns)[1:]:
            np.testing.assert_array_equal(np.asarray(read[name]), columns[name])
    except Exception as error:
        return f"seed {seed}: {type(error).__name__}: {' '.join(str(error).split())[:200]}"
    return ""


def survives(seed: int) -> str:
    """Likewise. An error of ours names the file, and was raised by us and not by a library."""
    try:
        _read(damaged(seed))
    except Exception as error:
        ours = isinstance(error, ValueError) and str(error).startswith("star.txt: ")
        inner = error.__context__ if ours and error.__context__ else error
        last = inner.__traceback__
        while last.tb_next:
            last = last.tb_next
        source = Path(last.tb_frame.f_code.co_filename)
        lines = source.read_text(encoding="utf-8").splitlines() if source.is_file() else [""]
        if not (ours and "astro_welch" in source.parts and "raise" in lines[last.tb_lineno - 1]):
            return f"seed {seed}: {type(error).__name__}: {str(error)[:200]} in {source.name}"
    return ""


def _measured(seed: int) -> tuple[str, str, float, int]:
    if traced := seed % 10 == 0:
        tracemalloc.start()
    start, fault = time.process_time(), survives(seed)
    seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return round_trip(seed), fault, seconds * (not traced), peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--first", type=int, default=100_000, help="seed")
    parser.add_argument("--count", type=int, default=20_000)
    parser.add_argument("--output", type=Path, help="folder for the table")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.count)
    wrong, faults, seconds, peaks = zip(*in_parallel(_measured, seeds), strict=True)
    print(*filter(None, wrong + faults), f"slowest: seed {seeds[np.argmax(seconds)]}", sep="\n")
    rows = [
        ["Tables that read back equal", f"{wrong.count(''):,} of {len(seeds):,}"],
        [
            "Damaged files that gave a table or a clear error",
            f"{faults.count(''):,} of {len(seeds):,}",
        ],
        ["Longest time for one of those", f"{max(seconds):.1f} s"],
        ["Most memory (of every tenth)", f"{max(peaks) / 1e6:.0f} MB"],
    ]
    publish("fuzz", table(["Check", "Result"], rows), options.output)


if __name__ == "__main__":
    main()
