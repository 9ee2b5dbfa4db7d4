"""Which words of a mark or a class mean a seizure, in the languages that people annotate in."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

_SEIZURE = (
    r"seizures?|seiz|szs?|(?:fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz|ictal[e]?|iktal\w*|ictus|g?tcs|gtc|fbtcs?"
    r"|convulsi(?:on|ons|one|ones|oni|ao)|status epilepticus|tonic clonic|(?:krampf)?anfall\w*|anfaelle"
    r"|crises?|crisis?|aanval(?:len)?|insult|napad\w*|zachvat\w*|nobet\w*|kohtaus|roham"
    r"|приступ\w*|припад\w*|судорог\w*|発作|发作|發作|발작"
)
_DENIAL = (
    r"no|non|not|without|kein\w*|ohne|nicht|pas|sans|aucune?|sin|sem|nao|senza|nessuna|geen|ingen|bez|нет|без"
    r"|pre|post|inter|peri|prae|pra|after|before|between|nach|vor|apres|avant|anti|pseudo"
    r"|psychogen\w*|dissociative|nonepileptic|functional|false|possible|possibly|suspected|query|verdacht"
)
_BETWEEN = (
    r"(?:(?:de|d|la|an?|the|dem|auf|of|epilep\w*|clinical|electro\w*|eeg|further|evidence) ){0,3}"
)
_NOT_ONE = r"free|frei|libre|like|detect\w*|button|alarm|medication|meds|precautions?|history|risk|test|none"
_WORD = rf"(?<![a-z])(?:{_SEIZURE})(?![a-z])"
_DENIED = re.compile(
    rf"(?<![a-z])(?:{_DENIAL}) {_BETWEEN}{_WORD}|{_WORD} (?:{_NOT_ONE})(?![a-z])"
    rf"|{_WORD} no$|anfalls?frei|発作(?:なし|間欠|後)|[无非]发作|发作[间后前]"
)
_STARTS = r"onsets?|starts?|begins?|beginn\w*|anfang|debut|inicio|inizio|on|начало|開始|开始"
_ENDS = r"ends?|ended|offsets?|stops?|off|over|ende|einde|fin|fine|fim|final|конец|終了|结束"
# Kinds of seizure, whose names mean other things too; and a seizure of which the reader was not sure.
_PERHAPS = re.compile(
    r"((a?typical|focal|generali[sz]ed|simple|complex|epileptic|infantile) )*"
    r"(absences?|a?tonic|clonic|myoclon\w+|spasms?|partial|focal( impaired)? aware\w*|(grand|petit) mal)"
    rf"|(possibl[ey]|suspected|query|verdacht) {_BETWEEN}(?:{_SEIZURE})( .*)?"
)
_REFERENCE_GROUP = re.compile(
    r"(healthy|normal|controls?|ctrl?|hc|background|bckg|baseline|rest(ing)?|sham|placebo|negative|neg"
    r"|interictal|inter ictal|no|non|not|without|gesund\w*|kontroll\w*|sains?|temoins?|sanos?)( .*)?"
)
# Marks of eeg2img's own files for stretches that may or may not hold a seizure.
UNSURE_MARKS = ("unreviewed", "not_examined")


def plain(label: str) -> str:
    """The words of a label in lower case, without accents, punctuation or camel case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label)
    letters = (c for c in unicodedata.normalize("NFKD", spaced) if not 0x300 <= ord(c) < 0x370)
    return " ".join(re.findall(r"[^\W_]+", composed("".join(letters)).casefold()))


def composed(text: str) -> str:
    """One spelling for text that looks the same: macOS writes an accent as its own character."""
    return unicodedata.normalize("NFC", text)


def means_seizure(label: str, extra: Sequence[str] = ()) -> bool:
    """Whether a label names a seizure, as "focal seizure" does and "no seizure" does not.

    ``extra`` are the user's own words for one.
    """
    text = plain(label)
    for word in map(plain, extra):
        if word in (
            text,
            plain(label.rpartition("/")[2]),
            re.sub(rf" ?\b({_STARTS}|{_ENDS})\b ?", "", text),
        ):
            return True
        if len(word) > 2:
            text = re.sub(rf"(?<!\w){re.escape(word)}(?!\w)", "seizure", text)
    return bool(re.search(_WORD, _DENIED.sub("", text)))


def may_mean_seizure(label: str) -> bool:
    """Whether a mark leaves it open, as "tonic" and "possible seizure" do. Its time is no background."""
    if label in UNSURE_MARKS:
        return True
    return not means_seizure(label) and bool(_PERHAPS.fullmatch(plain(label)))


def mentions_seizure(label: str) -> bool:
    """Whether a word for a seizure is there at all, even if it is denied."""
    return bool(re.search(_SEIZURE, plain(label)))


def edge_of(label: str) -> str | None:
    """``"start"`` or ``"end"``, if the label marks only that of something."""
    text = re.sub(r"^anfalls?", "anfall ", plain(label))
    edges = [
        edge
        for edge, words in (("start", _STARTS), ("end", _ENDS))
        if re.search(rf"(?<![a-zа-я])({words})(?![a-zа-я])", text)
    ]
    return edges[0] if len(edges) == 1 else None


def positive_class(classes: Sequence[str], meanings: Mapping[str, str]) -> str | None:
    """The last of two classes. Of more, it is the last only if that is a seizure, unlike some other."""
    seizures = [means_seizure(meanings.get(name, name)) for name in classes]
    has_one = len(seizures) == 2 or (any(seizures[-1:]) and not all(seizures))
    return classes[-1] if has_one else None


def positive_last(labels: Iterable[str], extra: Sequence[str] = ()) -> list[str]:
    """The distinct labels, sorted, but with the reference group first, and a seizure or a disease last."""

    distinct = set(labels)
    denials = {f"{no}{plain(label)}" for label in distinct for no in ("no", "non", "not", "un")}

    def rank(label: str) -> tuple[bool, bool, bool, str]:
        text = plain(label)
        is_other = not (_REFERENCE_GROUP.fullmatch(text) or text in denials)
        return means_seizure(label, extra), is_other, text.startswith(("epilep", "abnormal")), label

    return sorted(distinct, key=rank)
