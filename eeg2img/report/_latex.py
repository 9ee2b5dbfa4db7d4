"""Any text as LaTeX that pdflatex compiles."""

import re
import unicodedata
import warnings

from pylatexenc.latexencode import RULE_DICT, UnicodeToLatexConversionRule, UnicodeToLatexEncoder

# After a row's end, LaTeX would take these for arguments.
_IN_BRACES = UnicodeToLatexConversionRule(RULE_DICT, {ord(c): f"{{{c}}}" for c in "[]*"})
_ENCODER = UnicodeToLatexEncoder(
    conversion_rules=[_IN_BRACES, "defaults"],
    unknown_char_policy="keep",
    unknown_char_warning=False,
)


def latex_text(text: str) -> str:
    """Escaped text on one line, with proper quotes, minus signs and dashes.

    Examples
    --------
    >>> print(latex_text('-5% in "Zoë_1" (1.5-2.5)'))
    $-$5\\% in ``Zo\\"e\\_1'' (1.5--2.5)
    """
    escaped = _ENCODER.unicode_to_latex(re.sub(r'(?<![^\s(])"', "``", printable(text)))
    ranges = re.sub(r"\((\d+\.\d)-(\d+\.\d)\)", r"(\1--\2)", escaped)
    return re.sub(r"(?<![^\s(])-(?=\d)", "$-$", ranges)


def printable(text: str) -> str:
    """Text in which what pdflatex has no letter for, such as Chinese, is written as its code point."""
    text = unicodedata.normalize("NFC", " ".join(text.split()))
    missing = [character for character in dict.fromkeys(text) if not _has_letter(character)]
    if missing:
        warnings.warn(
            f"pdflatex has no letters for {''.join(missing)!r}, so the LaTeX shows their code points.",
            stacklevel=2,
        )
    return text.translate({ord(character): f"[U+{ord(character):04X}]" for character in missing})


def _has_letter(character: str) -> bool:
    """Cyrillic has commands, but only with a package of its own."""
    spelled = _ENCODER.unicode_to_latex(character)
    return spelled.isascii() and spelled.isprintable() and "\\cyr" not in spelled.lower()
