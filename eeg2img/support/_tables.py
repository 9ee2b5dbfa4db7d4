"""Tables of text in LaTeX and in Markdown, where whatever users wrote stays text."""

import re

import pandas as pd

_IN_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    # After a row's end, LaTeX would take these for arguments.
    **{character: f"{{{character}}}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\N{DAGGER}": r"$\dagger$",
    "\N{DOUBLE DAGGER}": r"$\ddagger$",
    "\N{MICRO SIGN}": r"$\mu$",
    "\N{GREEK SMALL LETTER MU}": r"$\mu$",
    "\N{GREEK SMALL LETTER ALPHA}": r"$\alpha$",
    "\N{GREEK SMALL LETTER BETA}": r"$\beta$",
    "\N{GREEK SMALL LETTER GAMMA}": r"$\gamma$",
    "\N{GREEK SMALL LETTER DELTA}": r"$\delta$",
    "\N{GREEK SMALL LETTER THETA}": r"$\theta$",
    "\N{MULTIPLICATION SIGN}": r"$\times$",
}
_NUMBER = re.compile(r"[-+<]?\d[\d.]*( \(.*)?|undefined.*|")


def to_latex(cells: pd.DataFrame, caption: str) -> str:
    """A floating table for the package booktabs."""
    header, *body = (" & ".join(map(_latex, row)) + r" \\" for row in _rows(cells))
    sides = "".join("r" if right else "l" for right in _flush_right(cells))
    lines = [r"\begin{table}", r"\centering\footnotesize", rf"\caption{{{_latex(caption)}}}"]
    lines += [rf"\begin{{tabular}}{{{sides}}}", r"\toprule", header, r"\midrule", *body]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""])


def to_markdown(cells: pd.DataFrame, caption: str) -> str:
    """A table of pipes, with its caption below."""
    header, *body = (f"| {' | '.join(map(markdown_text, row))} |" for row in _rows(cells))
    rule = "".join("--:|" if right else "---|" for right in _flush_right(cells))
    return "\n".join([header, f"|{rule}", *body, "", markdown_text(caption), ""])


def markdown_text(text: str) -> str:
    """Text that Markdown shows as it is. An underscore inside a word means nothing there."""
    escaped = re.sub(r"[\\`*|\[\]$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))
    return escaped.replace("&", "&amp;").replace("<", "&lt;")


def _latex(text: str) -> str:
    escaped = "".join(_IN_LATEX.get(character, character) for character in " ".join(text.split()))
    ranges = re.sub(r"\((\d+\.\d)-(\d+\.\d)\)", r"(\1--\2)", escaped)
    return re.sub(r"(?<![^\s(])-(?=\d)", "$-$", ranges)


def _rows(cells: pd.DataFrame) -> list[list[str]]:
    return [list(map(str, row)) for row in [cells.columns, *cells.itertuples(index=False)]]


def _flush_right(cells: pd.DataFrame) -> list[bool]:
    return [all(_NUMBER.fullmatch(str(cell)) for cell in column) for _, column in cells.items()]
