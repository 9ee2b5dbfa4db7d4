"""The sentences on the models: the network, its classifier, and its maps."""

from collections.abc import Iterator, Sequence

from eeg2img._utils import in_a_row, to_fill_in
from eeg2img.encoders import sees_all_channels
from eeg2img.explain import METHODS, in_shifts
from eeg2img.models import FAMILIES, blocks_kept, draws_together, known_outline, weights_for_paper
from eeg2img.report.methods.fitted import Fitted
from eeg2img.report.methods.images import describe_images
from eeg2img.report.methods.training import describe_training
from eeg2img.report.methods.variants import for_each, one_and_another
from transfer.backbones import NO_NETWORK, name_and_source

_COMBINED = {
    "vote": "whose probabilities were averaged",
    "majority": "which decided by majority",
    "stack": "whose outputs were stacked by logistic regression",
}


def with_images(models: Sequence[Fitted]) -> list[Fitted]:
    return [model for model in models if model.recipe.model == "image"]


def describe_models(models: Sequence[Fitted]) -> Iterator[str]:
    """What all these variants share is said once, and where they differ each way is named."""
    images = with_images(models)
    networks = [model for model in images if model.settings["backbone"] != NO_NETWORK]
    yield for_each(_origin, models)
    yield one_and_another(map(_network, networks), "The network was", "We used {} networks.")
    weights = [weights_for_paper(model.settings, model.records) for model in networks]
    if weights:
        several = "Depending on the variant, the" if len(set(weights)) > 1 else "The"
        yield f"{several} network had {in_a_row(list(dict.fromkeys(weights)), 'or')}."
    yield for_each(_classifier, images)
    yield for_each(_channels, images)
    yield for_each(_other_model, models)
    yield from describe_training(models)
    members: dict[str, Fitted] = {}
    for member in (member for model in models for member in model.members()):
        earlier = members.get(repr(member.recipe), member._replace(records=[]))
        members[repr(member.recipe)] = earlier._replace(records=[*earlier.records, *member.records])
    for member in members.values():
        yield f'The member "{member.recipe.name}" was made as follows.'
        yield from describe_images(with_images([member]))
        yield from describe_models([member])


def describe_maps(models: Sequence[Fitted]) -> Iterator[str]:
    yield for_each(_maps, models)
    yield (
        "A class profile is the mean evidence for a class in its own held-out windows, minus the mean "
        "over all classes (Haufe et al. 2014)."
    )


def _origin(model: Fitted) -> str:
    paper = model.recipe.paper
    return f"The method was adapted from published work ({paper})." if paper else ""


def _network(model: Fitted) -> str:
    title, source = name_and_source(model.settings["backbone"])
    network = f"{title} ({source})" if source else f"{title} {to_fill_in('describe and cite it')}"
    built = known_outline(model.settings)
    if built is None:
        return network
    cut = f", cut to its {blocks_kept(model.settings)}" if built.is_cut else ""
    return f"{network}{cut}, with {built.parameters / 1e6:.2f} million parameters"


def _classifier(model: Fitted) -> str:
    settings = model.settings
    if settings["backbone"] == NO_NETWORK:
        return "A linear classifier read the mean colour of each horizontal band of the image."
    maps = (
        "The last feature map"
        if settings["pool"] == "last"
        else "The feature maps of several blocks"
    )
    if "frequency" not in model.used("keep"):
        return f"{maps} went through global average pooling into a linear classifier (one dense layer)."
    others = " Images without a frequency axis were averaged whole."
    return (
        f"{maps} fed a linear classifier, after averaging over time within each frequency band."
        + (others if len(settings["encoders"]) > 1 else "")
    )


def _channels(model: Fitted) -> str:
    if draws_together(model.settings):
        return ""
    if model.windows.shape[1] == 1 and model.used("keep") != ["frequency", "channels"]:
        return ""
    weights = "its own" if "channels" in model.used("keep") else "the same"
    pooled = "averaged" if model.settings["channel_pooling"] == "mean" else "pooled by attention"
    return f"Each channel had {weights} classifier weights, and the channels' logits were {pooled}."


def _other_model(model: Fitted) -> str:
    if model.recipe.model == "image":
        return ""
    if model.recipe.model == "ensemble":
        names = in_a_row([f'"{member["name"]}"' for member in model.settings["members"]])
        return f"The model was an ensemble of {names}, {_COMBINED[model.settings['combine']]}."
    return f"The model was {FAMILIES[model.recipe.model].describe_for_paper(model.settings)}."


def _maps(model: Fitted) -> str:
    gradcam, exact, occlusion = (METHODS[name].source for name in ("gradcam", "exact", "occlusion"))
    if model.recipe.model != "image":
        return f"Decisions were explained by occluding parts of the signal ({occlusion})."
    settings = model.settings
    has_time = not any(map(sees_all_channels, settings["encoders"]))
    shifts = in_shifts(settings["shifts"] if has_time else 1, draws_together(settings))
    relative = "Maps were taken relative to the mean training window"
    if settings["gradcam"] == "last":
        of_last = (
            f"Decisions were explained by Grad-CAM ({gradcam}) of the last feature map{shifts}."
        )
        is_plot = any(spec.get("style") == "line" for spec in settings["encoders"])
        blank = ", and left out where a waveform plot was blank" * (
            is_plot and not draws_together(settings)
        )
        return f"{of_last} {relative}{blank}." if settings["shifts"] > 1 else of_last
    smoothed = (
        ", and smoothed along time" if settings["blur"] and not draws_together(settings) else ""
    )
    return (
        f"Decisions were explained by Grad-CAM ({gradcam}), summed over all layers that fed the "
        f"classifier{shifts}. Gradients were averaged only where the classifier averaged, so that a map "
        f"adds up to the logit ({exact}). {relative}{smoothed}."
    )
