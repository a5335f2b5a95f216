"""Running a command: what goes to which stream, and the exit status.

A command saves its files and returns its text, so that a closed pipe loses no work. Its warnings
are held until it ends, so that a mistake gets one line and nothing else.
"""

import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from .messages import with_flags
from .parser import UsageError, build_parser

_INTERRUPTED = 130  # the shell's status for Ctrl-C


def _say(kind: str, message: str) -> None:
    """Print an error or a warning on one line of standard error."""
    print(f"astro-welch: {kind}: {' '.join(message.split())}", file=sys.stderr)


def _reason(error: Exception) -> str:
    """Word an exception for the user. One of an unexpected kind is called a bug."""
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    if isinstance(error, MemoryError):
        return "out of memory; narrow the range of periods, or lower --n-simulations"
    if isinstance(error, ValueError):
        return with_flags(error)
    return f"unexpected {type(error).__name__}, which is a bug in astro_welch: {error}"


def _run(argv: Sequence[str] | None) -> int:
    """Parse and run a command, print its text and then its warnings, and give the exit status."""
    try:
        args = build_parser().parse_args(argv)
    except SystemExit:  # after --help or --version
        return 0
    except UsageError as error:
        _say("error", str(error))
        return 2
    module, function = args.run.split(".")
    command = getattr(import_module(f".{module}", __package__), function)
    with warnings.catch_warnings(record=True) as raised:
        for category in (UserWarning, RuntimeWarning):
            warnings.simplefilter("always", category)
        try:
            outcome = command(args)
        except Exception as error:
            _say("error", _reason(error))
            return 1
    try:
        encoding = sys.stdout.encoding or "utf-8"
        print(outcome.text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    finally:
        for message in dict.fromkeys(str(warning.message) for warning in raised):
            _say("warning", with_flags(message))
        for message in outcome.failures:
            _say("error", with_flags(message))
    if outcome.interrupted:
        return _INTERRUPTED
    return 1 if outcome.failures else 0


def main(argv: Sequence[str] | None = None) -> int:
    """Run ``astro-welch`` with these arguments, or the process's own, and give the exit status."""
    try:
        status = _run(argv)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        with open(os.devnull, "w") as nowhere:  # or Python's last flush would fail aloud
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
        return 141
    return status
