"""Rewording the library's messages, so that they name flags instead of Python arguments."""

import re
import shlex

from ..utils.errors import ArgumentError

_FLAGS = {
    **{
        name: "--" + name.replace("_", "-")
        for name in re.findall(
            r"\w+",
            "time names missing format groups nightly errors rv indicators periods segments "
            "overlap taper n_tapers half_bandwidth detrend average normalization noise hold "
            "n_simulations known_planets rotation_period threshold samples_per_peak star "
            "star_column start end drop_rows split keep_markers series time_offset tolerance "
            "keep_flagged transits stellar_mass_error stellar_mass segment_duration jitter "
            "prewhiten",
        )
    },
    "extra_series": "--extra",
    "times": "--predict",
    "to_radvel": "--radvel",
    "ty": "--extra",
    "given": "--given",
    "minimum_period": "--min-period",
    "maximum_period": "--max-period",
    "maximum_frequency": "--max-frequency",
    "minimum_frequency": "--min-frequency",
}
#: An argument's name, but not within a longer word, a quotation or a path.
_NAME = rf"(?<![\w'/.-])({'|'.join(_FLAGS)})"
#: A name with an underscore, which is no English word and so is an argument wherever it stands.
_COMPOUND = rf"(?<![\w'/.-])({'|'.join(name for name in _FLAGS if '_' in name)})(?![\w'/])"


def _assignment_as_flag(match: re.Match[str]) -> str:
    """Rewrite ``name=value`` as a flag and its words.

    The value is a dict, a list, a string, a number, or True, False or None; or it is left out.
    """
    name, pairs, items, quoted, number, constant = match.groups()
    flag = _FLAGS[name]
    if pairs:
        found = re.findall(r"""(['"])(.+?)\1: ([^,]+)""", pairs)
        texts = (f"{column}={marker.replace('None', 'none')}" for _, column, marker in found)
        return " ".join(f"{flag} {shlex.quote(text)}" for text in texts)
    if constant == "False":
        return flag.replace("--", "--no-", 1)
    if constant == "None":
        return f"{flag} none"
    words = re.findall(r"'([^']*)'", items) if items else [quoted or number]
    return " ".join([flag, *(shlex.quote(word) for word in words if word)])


def _advice_with_flags(message: str) -> str:
    """Rewrite the remedies that a message suggests, such as ``pass time=``, as flags."""
    # First the advice that names its own flag, or that has no flag of the same form.
    message = re.sub(r"\w+=(?:'[^']*'|True) \((--[^)]*)\)", r"\1", message)
    message = re.sub(r",? or use method='\w+'", "", message)
    message = re.sub(r"(taper=)?Slepian\(\)", "--taper slepian", message)
    message = message.replace("missing={column: value}", "--missing COLUMN=VALUE")
    message = message.replace("give periods to", "give --periods to")
    message = re.sub(r"\w+= \((--[^)]*)\)", r"\1", message)
    message = re.sub(r"vet_many \((--[^)]*)\)", r"\1", message)
    message = re.sub(r"(?:join|stack) it \((--[^)]*)\)", r"give it after \1", message)
    message = re.sub(r"select\(table, (star='[^']*')\).*", r"\1", message)
    # Then any other assignment, and last the names that stand alone.
    value = r"(?:\{([^}]+)\}|\[([^]]+)\]|'([^']*)'|(\d+(?:\.\d+)?)|(True|False|None))?"
    message = re.sub(rf"{_NAME}={value}", _assignment_as_flag, message)
    return re.sub(_COMPOUND, lambda match: _FLAGS[match[1]], message)


def with_flags(message: str | Exception) -> str:
    """Word an error, a warning or a note of the library for the command line.

    An `ArgumentError` knows which argument is at fault. Warnings, and the errors in a survey's
    table, are plain text, so there the argument is recognised at the start of a sentence.
    """
    if isinstance(message, ArgumentError):
        flag = _FLAGS.get(message.argument, message.argument)
        return str(ArgumentError(flag, _advice_with_flags(message.problem), message.source))
    subject = rf"(?:^|(?<=: )){_NAME}(?=: | must | has | holds )"
    return re.sub(subject, lambda match: _FLAGS[match[1]], _advice_with_flags(str(message)))
