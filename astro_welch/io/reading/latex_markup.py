"""Taking the markup off a LaTeX table, to leave cells with "&" between them.

Every line keeps its place, so that errors name the line of the original.
"""

import re

_MARKUP = [
    (r"(?<!\\)%.*", ""),
    (r"\\(?:tablenotemark|tablefootmark|phantom|label|cline)\{[^}]*\}", ""),
    (r"\\multicolumn\{1\}\{[^}]*\}|\\\\\[[^]]*\]|\\\\|\\noalign\{.*\}", ""),
    (r"\\(?:tablehead|colhead|[hx]line|(?:top|mid|bottom)rule|ph[nsd]|rm|it|bf)(?![a-z])", ""),
    (r"\\(?:math|text)(?:rm|it|bf)?(?![a-z])", ""),
    (r"\\pm(?![a-z])", "\u00b1"),
    (r"\\[,;! ]|~", " "),
    (r"\\(?=[_%])|[${}]", ""),
]


def is_latex(text: str) -> bool:
    """Say whether a text holds the rows of a LaTeX table."""
    return "\\" in text and bool(
        re.search(r"\\startdata|\\begin\{tabular|^[^#\n&]*&.*\\\\(?:\s|\\hline)*$", text, re.M)
    )


def strip_markup(lines: list[str]) -> list[str]:
    """Return the lines with only the table's cells left on them."""
    out: list[str] = []
    open_row, ended = None, False
    for line in lines:
        text = line
        for pattern, replacement in _MARKUP:
            text = re.sub(pattern, replacement, text)
        text = text.strip()
        if ended and "&" in text and re.search(r"\d\.\d+\s*&", text):
            ended = False  # a second table, which must match the first or be reported
        ended = ended or bool(re.match(r"\\end(?:data|tabular)", text))
        if ended or (text.startswith("\\") and "&" not in text):
            text, open_row = f"# {text}", None
        elif open_row is not None and text and (out[open_row].endswith("&") or text[0] == "&"):
            out[open_row] += f" {text}"
            text = ""
        elif text:
            open_row = len(out)
        if "\\\\" in line:
            open_row = None
        out.append(text)
    return out
