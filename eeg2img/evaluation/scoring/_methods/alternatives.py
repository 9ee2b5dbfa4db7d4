"""Joins what is true of some variants with what is true of the others."""

from collections import Counter
from itertools import takewhile

_FEWEST_SHARED_WORDS = 3


def as_alternatives(
    sentences: Counter[str], n_variants: int, n_concerned: int | None = None
) -> str:
    """Each sentence comes with the number of variants that it holds for.

    Of all variants, only ``n_concerned`` may have any of the sentences. One that has several has
    them in different folds.

    Examples
    --------
    >>> as_alternatives(Counter({"The rate was 0.1.": 2, "The rate was 0.2.": 2}), 4)
    'Depending on the variant, the rate was 0.1; or 0.2.'
    >>> as_alternatives(Counter({"The rate was 0.1.": 2}), 4)
    'In 2 of the 4 variants, the rate was 0.1.'
    """
    n_concerned = n_concerned or sentences.total()
    by_fold = sentences.total() > n_concerned
    opening = _shared_opening(list(sentences))
    if len(sentences) > 1 and not opening:
        return " ".join(
            _scoped(sentence, count, n_variants, "in some folds" if by_fold else "")
            for sentence, count in sentences.items()
        )
    if len(sentences) == 1:
        return _scoped(next(iter(sentences)), n_concerned, n_variants, "")
    endings = [sentence.removeprefix(opening).removesuffix(".") for sentence in sentences]
    causes = ["the variant"] if min(sentences.values()) < n_concerned else []
    causes += ["the fold"] if by_fold else []
    condition = f"depending on {' and '.join(causes)}"
    return _scoped(f"{opening}{'; or '.join(endings)}.", n_concerned, n_variants, condition)


def _scoped(sentence: str, count: int, n_variants: int, condition: str) -> str:
    some = f"in {count} of the {n_variants} variants" if count < n_variants else ""
    scope = ", and ".join(filter(None, [some, condition]))
    if not scope:
        return sentence
    return f"{scope.capitalize()}, {sentence[0].lower()}{sentence[1:]}"


def _shared_opening(sentences: list[str]) -> str:
    """The words that all begin with, so far as a list of alternatives can follow them."""
    by_place = zip(*(sentence.split() for sentence in sentences), strict=False)
    words = [place[0] for place in takewhile(lambda place: len(set(place)) == 1, by_place)]
    while words and (
        words[-1] in ("a", "an", "the", "and")
        or words[-1].endswith(",")
        or "".join(words).count("(") > "".join(words).count(")")
    ):
        words.pop()
    return " ".join(words) + " " if len(words) >= _FEWEST_SHARED_WORDS else ""
