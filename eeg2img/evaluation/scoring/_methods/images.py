"""The sentences on images, on the network that reads them, and on its head."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from eeg2img.encoders import ENCODERS, finer, make_encoder
from eeg2img.evaluation.scoring._methods.fitted import Fitted
from eeg2img.explain import describe_whole_map
from eeg2img.models import Record, in_words, known_outline, tally, weights_for_paper
from eeg2img.signals import WHITENING_BAND
from eeg2img.support import in_a_row, to_fill_in
from transfer.backbones import name_and_source


def _whitening(model: Fitted) -> Iterator[str]:
    whitened = model.used("whiten")
    if True in whitened:
        where = "" if all(whitened) else ", in the folds that picked this"
        yield (
            "The channels of each window were decorrelated symmetrically by that window's own "
            f"covariance from {WHITENING_BAND[0]:g} to {WHITENING_BAND[1]:g} Hz, with its total "
            f"power kept{where}."
        )


def _drawing(model: Fitted) -> Iterator[str]:
    for record in model.records or [{}]:
        images = record.get("images") or [
            _image_on_no_record(spec, model, record) for spec in model.settings["encoders"]
        ]
        together = ", and the head read these images together" if len(images) > 1 else ""
        yield f"Each channel of a window was drawn as {', and as '.join(images)}{together}."


def _image_on_no_record(spec: Mapping[str, Any], model: Fitted, record: Record) -> str:
    """Earlier releases stored an encoder's options, but not its words."""
    sfreq, n_samples = model.windows.sfreq, model.windows.shape[2]
    if spec["name"] not in ENCODERS:
        return f"an image by the encoder {spec['name']} {to_fill_in('describe this encoder')}"
    if record.get("used", {}).get("resolution") == "fine":
        spec = finer(spec, sfreq, n_samples)
    return make_encoder(spec, sfreq, model.settings["size"]).describe(n_samples)


def _network(model: Fitted) -> Iterator[str]:
    settings = model.settings
    title, source = name_and_source(settings["backbone"])
    network = f"{title} ({source})" if source else f"{title} {to_fill_in('describe and cite it')}"
    weights = weights_for_paper(settings, model.records)
    built = known_outline(settings)
    if built is None:
        yield f"The network was {network} with {weights}."
        return
    cut = f" cut after its block {built.blocks[-1]}" if built.is_cut else ""
    yield f"The network was {network}{cut}, with {built.parameters:,} parameters and {weights}."


def _margin(model: Fitted) -> Iterator[str]:
    if model.settings["margin"]:
        yield (
            "Along time, each image was extended at both edges by its mirror image over "
            f"{model.settings['margin']} pixels, which the head did not read."
        )


def _pooling(model: Fitted) -> Iterator[str]:
    pool = model.settings["pool"]
    presets = {"all": "every block", "last": "the last block", "early": "the early blocks"}
    blocks = presets.get(str(pool)) or (pool if isinstance(pool, str) else ", ".join(pool))
    for keep in model.used("keep"):
        if pool == "last" and not keep and model.settings["channel_pooling"] == "mean":
            channels = ", and the logits of a window's channels were averaged"
            yield (
                "Its last feature map went through global average pooling into a new head of one dense "
                f"layer{channels if model.windows.shape[1] > 1 else ''}."
            )
            continue
        parts = [
            "over time alone, in bands of rows" if "frequency" in keep else "over the whole image"
        ]
        if "frequency" in keep and len(model.settings["encoders"]) > 1:
            parts.append("except that images without a frequency axis were averaged whole")
        if "channels" in keep:
            parts.append("with weights for each channel")
        if model.settings["channel_pooling"] == "attention":
            parts.append("with attention over channels")
        yield f"A linear head read the activations of {blocks}, averaged {', '.join(parts)}."


def _solving(model: Fitted) -> Iterator[str]:
    if not model.is_frozen and model.settings["start"] != "solved":
        return
    penalty = "a penalty that each fold picked by cross-validation within its training groups"
    if model.settings["penalty"] != "auto":
        penalty = f"a penalty of {model.settings['penalty']:g} times their number"
    yield (
        "The head was solved by ridge regression on the frozen network's standardised features, "
        f"with {penalty}."
    )


TOPICS = (_whitening, _drawing, _network, _margin, _pooling, _solving)


def what_was_picked(models: Sequence[Fitted]) -> Iterator[str]:
    """The choices that were made on training data, over all these variants."""
    penalties = sorted({value for model in models for value in model.picked("penalty")})
    if penalties:
        values = in_a_row([f"{value:g}" for value in penalties], "or")
        yield f"The penalty that was picked was {values} times the number of features."
    choices = [
        [in_words(key, value) for model in models for value in model.picked(key)]
        for key in ("keep", "whiten", "resolution")
    ]
    if any(choices):
        yield (
            "A fixed rule, from the scores of ridge regression on log band powers over each fold's "
            f"training groups, gave {'; '.join(tally(phrases) for phrases in choices if phrases)}."
        )


def maps(model: Fitted) -> Iterator[str]:
    if model.settings["gradcam"] == "last":
        yield "Decisions were explained by Grad-CAM (Selvaraju et al. 2017) of the last feature map."
        return
    method = describe_whole_map("gradcam", model.settings["blur"])
    yield f"The maps, where any are shown, are {method}, with or without its sign."
