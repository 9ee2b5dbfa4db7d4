"""The sentences of the methods paragraph that describe images, networks and training."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from eeg2img.encoders import Spectrogram, make_encoder
from eeg2img.models import (
    describe_training,
    describe_weights,
    known_outline,
)
from eeg2img.recipes import Recipe

_Settings = Mapping[str, Any]

# By the start of a backbone's name; the first that fits counts.
_PAPERS = {
    "resnet18": "He et al. 2016; Wightman et al. 2021",
    "resnet50-a1": "He et al. 2016; Wightman et al. 2021",
    "resnet": "He et al. 2016",
    "xception": "Chollet 2017",
    "efficientnetv2": "Tan and Le 2021",
    "efficientnet": "Tan and Le 2019",
    "densenet": "Huang et al. 2017",
    "vgg": "Simonyan and Zisserman 2015",
}
_SPECTRAL = ("scalogram", "packed", "spectrogram")
_SCALINGS = {
    "train": "on a range learned from the training windows",
    "window": "on each window's own range",
}


def in_a_row(parts: Sequence[str]) -> str:
    """``a, b and c``."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def describe_models(recipes: Sequence[Recipe], sfreq: float, n_samples: int) -> list[str]:
    """What all these recipes share is said once, and where they differ each way is listed."""
    every = list(_with_members(recipes))
    images = [recipe.settings for recipe in every if recipe.model == "image"]
    trained = [own.settings for own in every if "epochs" in own.settings and not _is_frozen(own)]
    tuned = [own for own in images if own["trainable"] != "head"]
    solved = [own for own in images if own["trainable"] == "head" or own["start"] == "solved"]
    topics = {
        "Each channel of a window was drawn as": (
            _image(spec, own, sfreq, n_samples) for own in images for spec in own["encoders"]
        ),
        "The head read together the images": (
            _views(own) for own in images if len(own["encoders"]) > 1
        ),
        "The network was": map(_network, images),
        "A linear head read": map(_pooling, images),
        "It was solved by ridge regression on the frozen network's standardised features, with a "
        "penalty of": (f"{own['penalty']} times their number" for own in solved),
        "The layers below the head were": map(_layers, images),
        "The models besides were" if images else "The model was": (
            _other_model(recipe) for recipe in every if recipe.model != "image"
        ),
        "Gradient descent used AdamW (Loshchilov and Hutter 2019)": map(_optimiser, trained),
        "Fine-tuning started from": map(_start, tuned),
        "Classes were weighted": (
            _class_weight(own.settings) for own in every if "class_weight" in own.settings
        ),
        "The training data was": (step for recipe in every for step in _training_data(recipe)),
    }
    distinct = {opening: list(dict.fromkeys(ways)) for opening, ways in topics.items()}
    return [f"{opening} {'; or '.join(ways)}." for opening, ways in distinct.items() if ways]


def _with_members(recipes: Iterable[Recipe]) -> Iterator[Recipe]:
    for recipe in recipes:
        yield recipe
        yield from _with_members(map(Recipe.from_dict, recipe.settings.get("members", ())))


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
        how += f", {spec['dynamic_range']:g} dB"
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


def _network(settings: _Settings) -> str:
    name, weights = settings["backbone"], describe_weights(settings).removeprefix("trained from ")
    paper = next((f" ({own})" for start, own in _PAPERS.items() if name.startswith(start)), "")
    weights += " (Deng et al. 2009)" * (settings["weights"] == "imagenet")
    if (built := known_outline(settings)) is None:
        return f"{name}{paper} with {weights}"
    cut = f" cut after {built.blocks[-1]}" * built.is_cut
    return f"{name}{paper}{cut}, with {built.parameters:,} parameters and {weights}"


def _pooling(settings: _Settings) -> str:
    pool = settings["pool"]
    presets = {"all": "every block", "last": "the last block", "early": "the early blocks"}
    blocks = presets.get(str(pool)) or (pool if isinstance(pool, str) else ", ".join(pool))
    channels = {"attention": ", with attention over channels"}.get(settings["channel_pooling"], "")
    return f"the mean activations of {blocks}{channels}"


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


def _optimiser(settings: _Settings) -> str:
    steps = f" of {settings['steps_per_epoch']} steps" if settings["steps_per_epoch"] else ""
    stops = settings["warmup"] is None and settings["validation"]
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
        stops and f"the epoch chosen on {settings['validation']:.0%} of the training groups",
    ]
    return (
        f"for {'at most ' * bool(stops)}{settings['epochs']} epoch{'s' * (settings['epochs'] > 1)}{steps} in "
        f"batches of {settings['batch_size']}, with {in_a_row([part for part in parts if part])}"
    )


def _start(settings: _Settings) -> str:
    if settings["start"] == "random":
        return "a random head"
    check = (
        f", which was kept if it had the lower Brier score on {settings['validation']:.0%} of the "
        "training groups set aside; unless these also had to set alarms or a calibration, the head "
        "was then refitted with them"
    )
    return f"the solved head (Kumar et al. 2022){check * bool(settings['validation'])}"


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
