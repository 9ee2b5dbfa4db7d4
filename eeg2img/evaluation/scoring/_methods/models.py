"""The sentences on the models. A topic gives the sentences that hold for one model, or none."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

from eeg2img.evaluation.scoring._methods import images, training
from eeg2img.evaluation.scoring._methods.alternatives import as_alternatives
from eeg2img.evaluation.scoring._methods.fitted import Fitted
from eeg2img.models import FAMILIES
from eeg2img.support import in_a_row

_Topic = Callable[[Fitted], Iterable[str]]


def describe_models(models: Sequence[Fitted]) -> Iterator[str]:
    """What all these variants share is said once, and where they differ each way is listed."""

    def on(topics: Sequence[_Topic], applies: Callable[[Fitted], bool]) -> Iterator[str]:
        for topic in topics:
            by_model = [dict.fromkeys(topic(model)) for model in filter(applies, models)]
            sentences = Counter(sentence for said in by_model for sentence in said)
            if sentences:
                yield as_alternatives(sentences, len(models), sum(map(bool, by_model)))

    with_images = [model for model in models if _has_images(model)]
    yield from on([_origin, _other_model], lambda _: True)
    yield from on(images.TOPICS, _has_images)
    yield from images.what_was_picked(with_images)
    yield from on(training.OF_FINE_TUNING, _has_images)
    yield from on(training.TOPICS, lambda _: True)
    yield from training.outcome(models)
    yield from on([images.maps], _has_images)
    members: dict[str, Fitted] = {}
    for member in (member for model in models for member in model.members()):
        earlier = members.get(repr(member.recipe), member._replace(records=[]))
        members[repr(member.recipe)] = earlier._replace(records=[*earlier.records, *member.records])
    for member in members.values():
        yield f"The member {member.recipe.name} was made as follows."
        yield from describe_models([member])


def _has_images(model: Fitted) -> bool:
    return model.recipe.model == "image"


def _origin(model: Fitted) -> Iterator[str]:
    if model.recipe.paper:
        yield f"The recipe was adapted from published work ({model.recipe.paper})."


def _other_model(model: Fitted) -> Iterator[str]:
    if model.recipe.model == "ensemble":
        names = in_a_row([member["name"] for member in model.settings["members"]])
        yield f"The model was an ensemble ({model.settings['combine']}) of {names}."
    elif not _has_images(model):
        yield f"The model was {FAMILIES[model.recipe.model].describe_for_paper(model.settings)}."
