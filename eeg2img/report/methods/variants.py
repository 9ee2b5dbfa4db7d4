"""Says once what holds for all variants, and of the rest for which it holds."""

from collections.abc import Callable, Iterable, Sequence

from eeg2img._utils import in_a_row
from eeg2img.report.methods.fitted import Fitted

Topic = Callable[[Fitted], str]  # the sentences that hold for one model, or none


def for_each(topic: Topic, models: Sequence[Fitted], names_its_case: bool = False) -> str:
    """A topic ``names_its_case`` if it tells by itself to which variants it does not apply."""
    texts = [topic(model) for model in models]
    distinct = list(dict.fromkeys(filter(None, texts)))
    if len(distinct) == 1 and (names_its_case or all(texts)):
        return distinct[0]
    return " ".join(
        f"{_case(models, [own == text for own in texts])}, {text[0].lower()}{text[1:]}"
        for text in distinct
    )


def one_and_another(phrases: Iterable[str], only: str, several: str) -> str:
    """``only`` and the phrase; or else ``several``, and a sentence for each.

    Examples
    --------
    >>> one_and_another(["A", "B", "A"], "The network was", "There were {} networks.")
    'There were 2 networks. One was A. Another was B.'
    """
    distinct = list(dict.fromkeys(phrases))
    if len(distinct) < 2:
        return "".join(f"{only} {phrase}." for phrase in distinct)
    others = (f"Another was {phrase}." for phrase in distinct[1:])
    return " ".join([several.format(len(distinct)), f"One was {distinct[0]}.", *others])


def _case(models: Sequence[Fitted], applies: Sequence[bool]) -> str:
    """Such as ``With Xception or ResNet-18``, where one entry of the grid decides."""
    for entry in models[0].named:
        values = [
            (model.named.get(entry, ""), does) for model, does in zip(models, applies, strict=True)
        ]
        inside = list(dict.fromkeys(value for value, does in values if does))
        if not any(value in inside for value, does in values if not does):
            return f"With {in_a_row(inside, 'or')}"
    return "In some runs"
