"""The sentences of the methods paragraph that describe images, networks and training."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from eeg2img.encoders import Spectrogram, finer, make_encoder
from eeg2img.explain import describe_whole_map
from eeg2img.models import (
    Record,
    describe_training,
    describe_weights,
    in_words,
    known_outline,
    tally,
)
from eeg2img.preprocessing import WHITENING_BAND
from eeg2img.recipes import Recipe
from eeg2img.support import counted
from transfer.backbones import BUILT_IN

_Settings = Mapping[str, Any]

# By the start of a backbone's name; the first that fits counts.
_PAPERS = {
    "resnet18": "He et al. 2016; Wightman et al. 2021",
    "resnet50-a1": "He et al. 2016; Wightman et al. 2021",
    "resnet50v2": "He et al. 2016b",
    "resnet": "He et al. 2016",
    "xception": "Chollet 2017",
    "efficientnetv2": "Tan and Le 2021",
    "efficientnet": "Tan and Le 2019",
    "densenet": "Huang et al. 2017",
    "vgg": "Simonyan and Zisserman 2015",
}
_WHITENING = (
    f"decorrelated symmetrically by that window's own covariance from {WHITENING_BAND[0]:g} to "
    f"{WHITENING_BAND[1]:g} Hz, with its total power kept"
)
_SPECTRAL = ("scalogram", "packed", "spectrogram")
_SCALINGS = {
    "train": "on a range learned from the training windows",
    "window": "on each window's own range",
}


def in_a_row(parts: Sequence[str], conjunction: str = "and") -> str:
    """``a, b and c``."""
    return f" {conjunction} ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


class Fitted(NamedTuple):
    """A recipe, and the record of each model that was trained with it."""

    recipe: Recipe
    records: Sequence[Record]

    @property
    def settings(self) -> _Settings:
        return self.recipe.settings

    def used(self, key: str) -> list[Any]:
        """The value that took effect in each fold; the recipe's, where no record says."""
        values = [record["used"][key] for record in self.records if key in record.get("used", ())]
        return values or [self.settings.get(key)]


def describe_models(models: Sequence[Fitted], sfreq: float, n_samples: int) -> list[str]:
    """What all these models share is said once, and where they differ each way is listed."""
    every = list(_with_members(models))
    images = [model for model in every if model.recipe.model == "image"]
    trained = [one for one in every if "epochs" in one.settings and not _is_frozen(one.recipe)]
    tuned = [one for one in images if not _is_frozen(one.recipe)]
    solved = [one for one in images if _is_frozen(one.recipe) or one.settings["start"] == "solved"]
    topics = {
        "Where they were whitened, the channels of each window were": (
            _WHITENING for one in images if True in one.used("whiten")
        ),
        "Each channel of a window was drawn as": (
            _image(spec, one.settings, sfreq, n_samples)
            for one in images
            for spec in _encoders_used(one, sfreq, n_samples)
        ),
        "The head read together the images": (
            _views(one.settings) for one in images if len(one.settings["encoders"]) > 1
        ),
        "The network was": map(_network, images),
        "Along time, each image was extended at both edges by its mirror image over": (
            f"{one.settings['margin']} pixels, which the head did not read"
            for one in images
            if one.settings["margin"]
        ),
        "A linear head read": (way for one in images for way in _pooling(one)),
        "It was solved by ridge regression on the frozen network's standardised features, with a "
        "penalty of": _penalties(solved),
        "A fixed rule, from the scores of ridge regression on log band powers over each fold's "
        "training groups, gave": _picks(images),
        "The layers below the head were": (_layers(one.settings) for one in images),
        "The models besides were" if images else "The model was": (
            _other_model(one.recipe) for one in every if one.recipe.model != "image"
        ),
        "Gradient descent used AdamW (Loshchilov and Hutter 2019)": map(_optimiser, trained),
        "Fine-tuning started from": map(_start, tuned),
        "Fine-tuning was": _outcome(tuned),
        "Classes were weighted": (
            _class_weight(one.settings) for one in every if "class_weight" in one.settings
        ),
        "The training data was": (step for one in every for step in _training_data(one.recipe)),
        "Where maps are shown, they are": (
            f"{describe_whole_map('gradcam', one.settings['blur'])}, with or without its sign"
            for one in images
        ),
    }
    distinct = {opening: list(dict.fromkeys(ways)) for opening, ways in topics.items()}
    return [f"{opening} {'; or '.join(ways)}." for opening, ways in distinct.items() if ways]


def _with_members(models: Iterable[Fitted]) -> Iterator[Fitted]:
    for model in models:
        yield model
        by_fold = [record["members"] for record in model.records if "members" in record]
        yield from _with_members(
            Fitted(Recipe.from_dict(entries), [members[number] for members in by_fold])
            for number, entries in enumerate(model.settings.get("members", ()))
        )


def _encoders_used(model: Fitted, sfreq: float, n_samples: int) -> Iterator[_Settings]:
    for resolution in dict.fromkeys(model.used("resolution")):
        for spec in model.settings["encoders"]:
            yield finer(spec, sfreq, n_samples) if resolution == "fine" else spec


def _penalties(models: Sequence[Fitted]) -> list[str]:
    values = sorted({value for model in models for value in model.used("penalty")} - {"auto"})
    if not values:
        return []
    amount = f"{in_a_row([f'{value:g}' for value in values], 'or')} times their number"
    if _picked(models, "penalty"):
        return [f"{amount}, which each fold picked by cross-validation within its training groups"]
    return [amount]


def _picks(models: Sequence[Fitted]) -> list[str]:
    choices = [_picked(models, key) for key in ("keep", "whiten", "resolution")]
    clauses = [tally(phrases) for phrases in choices if phrases]
    return ["; ".join(clauses)] if clauses else []


def _picked(models: Sequence[Fitted], key: str) -> list[str]:
    """In words, the value of each fold that picked this entry."""
    records = [record for model in models for record in model.records]
    return [in_words(key, one["used"][key]) for one in records if key in one.get("picked", ())]


def _is_frozen(recipe: Recipe) -> bool:
    return bool(recipe.settings.get("trainable") == "head")


def _image(spec: _Settings, settings: _Settings, sfreq: float, n_samples: int) -> str:
    name, size = spec["name"], settings["size"]
    scaling = _SCALINGS.get(spec.get("scaling", ""), f"on the fixed range {spec.get('limits')}")
    if spec.get("compression"):
        scaling = f"arcsinh-compressed by a factor of {spec['compression']:g} {scaling}"
    encoder = make_encoder(spec, sfreq, size) if name in _SPECTRAL else None
    hertz = encoder.axes(n_samples).frequencies if encoder else None
    band = "" if hertz is None else f"from {hertz.min():.2g} to {hertz.max():.3g} Hz"
    if name == "tqwt":
        groups = (
            spec["groups"]
            and f", bands {in_a_row(['+'.join(map(str, g)) for g in spec['groups']])}"
        )
        what = "an image of tunable Q-factor wavelet subbands (Selesnick 2011)"
        how = f"Q = {spec['q']:g}, r = {spec['r']:g}, {spec['levels']} levels"
        how += f"{groups or ''} as red, green and blue"
    elif name in ("scalogram", "packed"):
        what = (
            "a scalogram"
            if name == "scalogram"
            else f"two scalograms and the {spec['blue']} as three colours"
        )
        how = f"{spec['wavelet']} wavelet, {band}, {spec['dynamic_range']:g} dB"
    elif name == "spectrogram":
        assert isinstance(encoder, Spectrogram)
        segments = f" of {encoder.segment_samples(n_samples) / sfreq:.2g} s"
        what = "a spectrogram"
        how = f"Hann segments{segments}, {spec['spacing']} frequency axis {band}"
        how += f", {spec['overlap']:.1%} overlap, {spec['dynamic_range']:g} dB"
    elif name == "waveform":
        what = "a waveform plot"
        how = (
            "a black line"
            if spec["style"] == "line"
            else "the trace, its slope and its curvature as three inks"
        )
        how += f" over {spec['lines']} lines" * (spec["lines"] > 1)
    else:
        what, how = f"a {name} image", _options(spec, ("name", "scaling", "limits")) or "no options"
    return f"{what} of {size} by {size} pixels ({how}, {scaling})"


def _views(settings: _Settings) -> str:
    return in_a_row([spec["name"] for spec in settings["encoders"]])


def _network(model: Fitted) -> str:
    settings, name = model.settings, model.settings["backbone"]
    weights = describe_weights(settings, model.records).removeprefix("trained from ")
    papers = [paper for start, paper in _PAPERS.items() if name.startswith(start)]
    paper = f" ({papers[0]})" if papers and name in BUILT_IN else ""
    if "ImageNet" in weights and settings["weights"] == "imagenet":
        weights += " (Deng et al. 2009)"
    if (built := known_outline(settings)) is None:
        return f"{name}{paper} with {weights}"
    cut = f" cut after {built.blocks[-1]}" * built.is_cut
    return f"{name}{paper}{cut}, with {built.parameters:,} parameters and {weights}"


def _pooling(model: Fitted) -> Iterator[str]:
    settings = model.settings
    pool = settings["pool"]
    presets = {"all": "every block", "last": "the last block", "early": "the early blocks"}
    blocks = presets.get(str(pool)) or (pool if isinstance(pool, str) else ", ".join(pool))
    channels = {"attention": ", with attention over channels"}.get(settings["channel_pooling"], "")
    for keep in model.used("keep"):
        axes = "over the whole image"
        if "frequency" in keep:
            axes = "over time alone in images with a frequency axis, in bands of it"
        weights = ", with weights for each channel" if "channels" in keep else ""
        yield f"the activations of {blocks}, averaged {axes}{weights}{channels}"


def _layers(settings: _Settings) -> str:
    if settings["trainable"] == "head":
        return "frozen"
    statistics = settings["train_batch_norm"]
    trains_statistics = settings["weights"] is None if statistics is None else statistics
    known = known_outline(settings)
    which = describe_training(settings).removesuffix(" trained") if known else settings["trainable"]
    return (
        f"fine-tuned ({which} of {settings['backbone']}), with batch normalisation "
        f"{'trained' if trains_statistics else 'frozen'}"
    )


def _optimiser(model: Fitted) -> str:
    settings = model.settings
    steps = f" of {settings['steps_per_epoch']} steps" if settings["steps_per_epoch"] else ""
    stops = settings["warmup"] is None and bool(_validated(model))
    rate = f"a constant rate of {settings['learning_rate']:g}"
    if settings["warmup"] is not None:
        rate = (
            f"a rate that rose to {settings['learning_rate']:g} over {settings['warmup']:.0%} of the "
            "steps and fell as a cosine"
        )
    parts = [
        rate,
        settings.get("layer_decay", 1) != 1
        and f"{settings['layer_decay']:g} of it in the lowest layers",
        settings["weight_decay"] and f"weight decay {settings['weight_decay']:g}",
        f"a focal loss with gamma {settings['focal_gamma']:g}"
        if settings["focal_gamma"]
        else "cross-entropy",
        settings["label_smoothing"] and f"label smoothing {settings['label_smoothing']:g}",
        stops and f"the epoch chosen on {_validation_windows(model)}",
    ]
    return (
        f"for {'at most ' * bool(stops)}{settings['epochs']} epoch{'s' * (settings['epochs'] > 1)}{steps} in "
        f"batches of {settings['batch_size']}, with {in_a_row([part for part in parts if part])}"
    )


def _validated(model: Fitted) -> list[Record]:
    """The records of the folds that could set validation windows aside."""
    return [record for record in model.records if record.get("n_validation")]


def _validation_windows(model: Fitted) -> str:
    validated = _validated(model)
    text = f"about {model.settings['validation']:.0%} of the training windows, set aside in whole groups"
    if len(validated) < len(model.records):
        return f"{text} (in {len(validated)} of {len(model.records)} folds; the others had too few groups)"
    return text


def _start(model: Fitted) -> str:
    if model.settings["start"] == "random":
        return "a random head"
    start, validated = "the solved head (Kumar et al. 2022)", _validated(model)
    if not validated:
        return f"{start}; nothing was set aside to compare the outcome with that start"
    # A record from before the margin for noise has no word of refitting either.
    is_strict = model.settings["undo"] == "strict" or "refitted" not in validated[0]
    rule = "worse" if is_strict else "worse by more than one standard error"
    check = f"and was undone if its Brier score was {rule} on {_validation_windows(model)}"
    if not model.settings["undo"]:
        check = f"and was kept whatever its score on {_validation_windows(model)}"
    refit = (
        "; the head was then refitted with these"
        if any(one.get("refitted") for one in validated)
        else ""
    )
    return f"{start}, {check}{refit}"


def _outcome(tuned: Sequence[Fitted]) -> list[str]:
    undone = [record["undone"] for model in tuned for record in model.records]
    if not undone:
        return []
    kept = f"kept in {len(undone) - sum(undone)} of {counted(len(undone), 'run')}"
    return [f"{kept}, and undone in the other {sum(undone)}" if any(undone) else kept]


def _class_weight(settings: _Settings) -> str:
    weights = settings["class_weight"]
    if isinstance(weights, Mapping):
        return f"as {_options(weights, ())}"
    return "equally" if weights else "by their numbers of windows"


def _training_data(recipe: Recipe) -> Iterator[str]:
    if recipe.augment:
        yield f"extended by altered copies ({', '.join(recipe.augment)})"
    if recipe.settings.get("vary") and not _is_frozen(recipe):
        yield f"varied anew at every step of fine-tuning ({', '.join(recipe.settings['vary'])})"
    if recipe.background:
        yield f"thinned to at most {recipe.background:g} windows of the first class for each other one"
    if recipe.calibrate:
        yield "also used, by held-out predictions within it, to calibrate the probabilities"


def _other_model(recipe: Recipe) -> str:
    if recipe.model == "ensemble":
        names = [member["name"] for member in recipe.settings["members"]]
        return f"an ensemble ({recipe.settings['combine']}) of {in_a_row(names)}"
    return recipe.caption.partition(": ")[2]


def _options(options: _Settings, left_out: Sequence[str]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in options.items() if key not in left_out)
