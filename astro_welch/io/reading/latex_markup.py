"""Taking the markup off a LaTeX table, to leave cells with "&" between them.

Every line keeps its place, so that errors name the line of the original.
"""

import re

# Each pattern with its replacement, applied in this order.
_MARKUP = [
    (r"(?<!\\)%.*", ""),  # comments
    (r"\\(?:tablenotemark|tablefootmark|phantom|label|cline)\{[^}]*\}", ""),
    (r"\\multicolumn\{1\}\{[^}]*\}|\\\\\[[^]]*\]|\\\\|\\noalign\{.*\}", ""),
    (r"\\(?:tablehead|colhead|[hx]line|(?:top|mid|bottom)rule|ph[nsd]|rm|it|bf)(?![a-z])", ""),
    (r"\\(?:math|text)(?:rm|it|bf)?(?![a-z])", ""),
    (r"\\pm(?![a-z])", "\u00b1"),
    (r"\\[,;! ]|~", " "),  # spaces
    (r"\\(?=[_%])|[${}]", ""),  # escapes, dollars and braces
]


def is_latex(text: str) -> bool:
    """Say whether a text holds the rows of a LaTeX table."""
    return "\\" in text and bool(
        re.search(r"\\startdata|\\begin\{tabular|^[^#\n&]*&.*\\\\(?:\s|\\hline)*$", text, re.M)
    )


def _plain_line(line: str) -> str:
    """Return one line without its markup."""
    for pattern, replacement in _MARKUP:
        line = re.sub(pattern, replacement, line)
    return line.strip()


def strip_markup(lines: list[str]) -> list[str]:
    """Return the lines with only the table's cells left on them.

    Other lines become comments. A row that runs over several lines is joined on its first.
    """
    out: list[str] = []
    open_row = None  # the place in ``out`` of a row that the next line may continue
    ended = False  # whether the table's end has been passed
    for line in lines:
        text = _plain_line(line)
        if ended and "&" in text and re.search(r"\d\.\d+\s*&", text):
            ended = False  # a second table, which must match the first or be reported
        if re.match(r"\\end(?:data|tabular)", text):
            ended = True
        if ended or (text.startswith("\\") and "&" not in text):
            text = f"# {text}"
            open_row = None
        elif open_row is not None and text and (out[open_row].endswith("&") or text[0] == "&"):
            out[open_row] += f" {text}"
            text = ""
        elif text:
            open_row = len(out)
        if "\\\\" in line:
            open_row = None
        out.append(text)
    return out
