"""Any text as LaTeX that pdflatex compiles without further packages."""

import re
import unicodedata
import warnings

_MATHEMATICS = {
    "†": r"\dagger", "‡": r"\ddagger", "≥": r"\geq", "≤": r"\leq", "≠": r"\neq", "≈": r"\approx",
    "±": r"\pm", "\N{MULTIPLICATION SIGN}": r"\times", "÷": r"\div", "·": r"\cdot",
    "°": r"^\circ", "∞": r"\infty",
    "→": r"\rightarrow", "←": r"\leftarrow", "↔": r"\leftrightarrow", "↑": r"\uparrow",
    "↓": r"\downarrow", "\N{MINUS SIGN}": "-", "\N{TILDE OPERATOR}": r"\sim", "√": r"\surd", "•": r"\bullet",
    "¹": "^1", "²": "^2", "³": "^3", "\N{MICRO SIGN}": r"\mu", "∆": r"\Delta", "ς": r"\varsigma",
}  # fmt: skip
_LETTERS = {
    "ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L",
    "\N{LATIN SMALL LETTER DOTLESS I}": "i", "§": "S", "£": "pounds", "©": "copyright",
    "…": "dots", "€": "texteuro",
    "\\": "textbackslash", "~": "textasciitilde", "^": "textasciicircum", "<": "textless",
    ">": "textgreater", "|": "textbar",
}  # fmt: skip
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0326\u0327",
        "`'^~=u.\"rHvdcc",
        strict=True,
    )
)
_OGONEK = "\u0328"
_IN_T1 = r"{{\fontencoding{{T1}}\selectfont{}}}"  # the default encoding lacks these letters
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "varsigma sigma tau upsilon phi chi psi omega"
)
_LIKE_LATIN = "AB  EZH IK MN O P  T  X  "  # capitals that TeX has no command for
_CHARACTERS = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    # After a row's end, LaTeX would take these for arguments.
    **{character: f"{{{character}}}" for character in "[]*"},
    **{
        chr(0x3B1 + number): "$o$" if name == "omicron" else f"$\\{name}$"
        for number, name in enumerate(_GREEK.split())
    },
    **{
        chr(0x391 + number): latin.strip() or f"$\\{name.title()}$"
        for number, (name, latin) in enumerate(zip(_GREEK.split(), _LIKE_LATIN, strict=True))
        if name != "varsigma"
    },
    **{character: f"${command}$" for character, command in _MATHEMATICS.items()},
    **{character: f"\\{command}{{}}" for character, command in _LETTERS.items()},
    **{
        character: _IN_T1.format(f"\\{command}")
        for character, command in zip("ðÐþÞđĐ", ("dh", "DH", "th", "TH", "dj", "DJ"), strict=True)
    },
    **dict(
        zip(
            "\u2013\u2014\u2018\u2019\u201c\u201d", ("--", "---", "`", "'", "``", "''"), strict=True
        )
    ),
}


def latex_text(text: str) -> str:
    """Escaped text on one line, with proper minus signs and dashes.

    Examples
    --------
    >>> print(latex_text("Δ ≥ -5% in Zoë_1 (1.5-2.5)"))
    $\\Delta$ $\\geq$ $-$5\\% in Zo\\"{e}\\_1 (1.5--2.5)
    """
    escaped = "".join(_spelling(character) or "" for character in printable(text))
    ranges = re.sub(r"\((\d+\.\d)-(\d+\.\d)\)", r"(\1--\2)", escaped)
    return re.sub(r"(?<![^\s(])-(?=\d)", "$-$", ranges)


def printable(text: str) -> str:
    """Text in which what pdflatex has no letter for, such as Chinese, is written as its code point."""
    text = unicodedata.normalize("NFC", " ".join(text.split()))
    missing = [character for character in dict.fromkeys(text) if _spelling(character) is None]
    if missing:
        warnings.warn(
            f"pdflatex has no letters for {''.join(missing)!r}, so the LaTeX shows their code points.",
            stacklevel=2,
        )
    return text.translate({ord(character): f"[U+{ord(character):04X}]" for character in missing})


def _spelling(character: str) -> str | None:
    if character in _CHARACTERS or " " <= character <= "~":
        return _CHARACTERS.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    spelled = _spelling(letter) if marks else None
    for mark in marks:
        if spelled is None or mark not in (*_ACCENTS, _OGONEK):
            return None
        spelled = (
            _IN_T1.format(rf"\k{{{spelled}}}")
            if mark == _OGONEK
            else f"\\{_ACCENTS[mark]}{{{spelled}}}"
        )
    return spelled
