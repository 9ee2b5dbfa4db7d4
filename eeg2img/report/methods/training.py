"""The sentences on training: which parameters it changed, how, on what, and with what outcome."""

from collections.abc import Iterator, Mapping, Sequence

from eeg2img._utils import counted, in_a_row, to_fill_in
from eeg2img.models import FAMILIES, known_outline, trained_layers
from eeg2img.report.methods.fitted import Fitted, span
from eeg2img.report.methods.variants import for_each
from transfer.backbones import NO_NETWORK

_AUGMENTATIONS = {
    "shift": "time shifts",
    "stretch": "time stretching",
    "polarity": "polarity inversion",
    "gain": "changes of gain",
    "tilt": "spectral tilts",
    "noise": "Gaussian noise",
    "artefact": "simulated artefacts",
    "state": "simulated changes of state",
}
_PICKED = {
    "keep": "handling of channels",
    "whiten": "whitening",
    "resolution": "frequency resolution",
}


def describe_training(models: Sequence[Fitted]) -> Iterator[str]:
    images = [model for model in models if model.recipe.model == "image"]
    yield for_each(_ridge, images)
    yield for_each(_picked, images)
    yield for_each(_layers, [model for model in images if model.settings["backbone"] != NO_NETWORK])
    for topic in (_start, _optimiser, _validation):
        yield for_each(topic, models, names_its_case=True)
    yield _outcome(images)
    yield for_each(_class_weights, [model for model in models if "class_weight" in model.settings])
    for topic in (_callbacks, _thinning, _channels_drawn, _augmentation, _calibration, _context):
        yield for_each(topic, models)


def _ridge(model: Fitted) -> str:
    if not model.is_frozen and model.settings["start"] != "solved":
        return ""
    penalty = ", with its penalty chosen by cross-validation within the training data"
    return (
        "The classifier was fitted by ridge regression on standardised features"
        f"{penalty if model.settings['penalty'] == 'auto' else ''}."
    )


def _picked(model: Fitted) -> str:
    picked = {key for keys in model.on_record("picked") for key in keys}
    names = in_a_row([words for key, words in _PICKED.items() if key in picked])
    return names and f"Each fold chose its {names} by cross-validation within its training data."


def _layers(model: Fitted) -> str:
    settings = model.settings
    if model.is_frozen:
        return "The network itself stayed frozen."
    statistics = settings["train_batch_norm"]
    trains_statistics = settings["weights"] is None if statistics is None else statistics
    layers = trained_layers(settings) if known_outline(settings) else "chosen layers"
    verb = "trained" if settings["weights"] is None else "fine-tuned"
    return (
        f"We {verb} {layers if layers == 'all layers' else f'the {layers}'} of the network, with batch "
        f"normalisation {'updated' if trains_statistics else 'frozen'}."
    )


def _start(model: Fitted) -> str:
    if model.recipe.model != "image" or model.is_frozen:
        return ""
    if model.settings["start"] == "random":
        return "Training began with a randomly initialised classifier."
    return "Fine-tuning began with the classifier that was fitted on frozen features (Kumar et al. 2022)."


def _optimiser(model: Fitted) -> str:
    settings = model.settings
    if "epochs" not in settings or model.is_frozen:
        return ""
    length = ("at most " if _picks_epoch(model) else "") + counted(settings["epochs"], "epoch")
    if settings["steps_per_epoch"]:
        length += f" of {settings['steps_per_epoch']} steps"
    rate = f"The learning rate was {settings['learning_rate']:g}."
    if settings["warmup"] is not None:
        rate = (
            f"The learning rate rose to {settings['learning_rate']:g} and then decayed as a cosine."
        )
    gamma, smoothing = settings["focal_gamma"], settings["label_smoothing"]
    loss = f"a focal loss (gamma {gamma:g})" if gamma else "cross-entropy"
    loss += f" with label smoothing of {smoothing:g}" if smoothing else ""
    return (
        f"Gradient descent minimised {loss}, using AdamW (Loshchilov and Hutter 2019) for {length} in "
        f"batches of {settings['batch_size']}. {rate}"
    )


def _validation(model: Fitted) -> str:
    validated, settings = model.validated, model.settings
    if "epochs" not in settings or model.is_frozen:
        return ""
    if not validated:
        return "For validation, nothing was set aside, and the last epoch was kept."
    if any(model.on_record("validated_on_test")):
        return "The test windows served as validation data."
    some = f", in the {len(validated)} of {len(model.records)} folds that had enough groups"
    sentences = [
        f"About {settings['validation']:.0%} of the training data was set aside for validation, in "
        f"whole groups{some if len(validated) < len(model.records) else ''}."
    ]
    if _picks_epoch(model):
        sentences.append("The epoch with the lowest validation loss was kept.")
    if settings.get("start") == "solved" and settings["undo"]:
        # A record that says whether the head was refitted comes from the rule with a margin.
        errors = (
            "two standard errors" if model.on_record("standard_errors") else "one standard error"
        )
        margin = f" by more than {errors}" if model.on_record("refitted") else ""
        if least := model.on_record("least_harm"):
            margin += f" and at least {least[0]:g}"
        margin += ", or by more than 0.5" if model.on_record("standard_errors") else ""
        sentences.append(
            f"Fine-tuning was undone if it worsened the validation Brier score{margin}."
        )
    if settings.get("start") == "solved" and any(model.on_record("refitted")):
        sentences.append("The classifier was then refitted on all training windows.")
    return " ".join(sentences)


def _picks_epoch(model: Fitted) -> bool:
    return model.settings["warmup"] is None and bool(model.validated)


def _outcome(models: Sequence[Fitted]) -> str:
    judged = [
        model for model in models if not model.is_frozen and model.settings["start"] == "solved"
    ]
    undone = [is_undone for model in judged for is_undone in model.on_record("undone")]
    if not undone:
        return ""
    return f"Fine-tuning was kept in {len(undone) - sum(undone)} of {counted(len(undone), 'run')}."


def _class_weights(model: Fitted) -> str:
    weights = model.settings["class_weight"]
    if isinstance(weights, Mapping):
        listed = in_a_row([f"{weight:g} for {name}" for name, weight in weights.items()])
        return f"The class weights were {listed}."
    return f"The classes were {'weighted to count equally' if weights else 'not weighted'} in training."


def _callbacks(model: Fitted) -> str:
    names = in_a_row(sorted({name for names in model.on_record("callbacks") for name in names}))
    return (
        names
        and f"Training used the Keras callbacks {names} {to_fill_in('say what they changed')}."
    )


def _channels_drawn(model: Fitted) -> str:
    n_channels = model.windows.shape[1]
    drawn = min(filter(None, model.on_record("channels_per_step")), default=n_channels)
    if drawn >= n_channels:
        return ""
    return f"Each training step saw {drawn} of a window's channels, drawn at random; predictions used all."


def _thinning(model: Fitted) -> str:
    if not model.recipe.background:
        return ""
    counts = model.on_record("n_training")
    return (
        "Training windows of the first class were undersampled to at most "
        f"{model.recipe.background:g} for each other window"
        f"{f', which left {span(counts)} to train on' if counts else ''}."
    )


def _augmentation(model: Fitted) -> str:
    changes = in_a_row([_AUGMENTATIONS[name] for name in model.recipe.augmentations])
    if not changes:
        return ""
    each_step = FAMILIES[model.recipe.model].augments_each_step(model.settings)
    how = "at every step" if each_step else "with one altered copy each"
    return f"Training windows were augmented {how}, by random {changes}."


def _calibration(model: Fitted) -> str:
    calibrated = "Probabilities were calibrated on held-out predictions within the training data."
    return calibrated if model.recipe.calibrate else ""


def _context(model: Fitted) -> str:
    neighbours = counted(model.recipe.context, "window")
    drew = f"A window's probability also drew on {neighbours} on each side."
    return drew if model.recipe.context else ""
