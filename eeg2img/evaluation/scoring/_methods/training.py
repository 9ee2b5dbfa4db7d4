"""The sentences on training: which parameters it changed, how, on what, and with what outcome."""

from collections.abc import Iterator, Mapping, Sequence

from eeg2img.evaluation.scoring._methods.fitted import Fitted, span
from eeg2img.models import known_outline, trained_layers
from eeg2img.support import counted, in_a_row
from transfer.backbones import name_and_source


def _layers(model: Fitted) -> Iterator[str]:
    settings = model.settings
    if model.is_frozen:
        yield "The layers below the head were frozen."
        return
    statistics = settings["train_batch_norm"]
    trains_statistics = settings["weights"] is None if statistics is None else statistics
    which = settings["trainable"]
    if known_outline(settings):
        which = trained_layers(settings)
    counts = _on_record(model, "tuned_parameters")
    parameters = f", {span(counts)} trainable parameters" if counts else ""
    yield (
        f"The layers below the head were fine-tuned ({which} of {name_and_source(settings['backbone'])[0]}"
        f"{parameters}), with batch normalisation {'trained' if trains_statistics else 'frozen'}."
    )


def _start(model: Fitted) -> Iterator[str]:
    if model.is_frozen:
        return
    if model.settings["start"] == "random":
        yield "Fine-tuning started from a random head."
        return
    start = "Fine-tuning started from the solved head (Kumar et al. 2022)"
    if not model.validated:
        yield f"{start}; nothing was set aside to compare the outcome with that start."
        return
    # A record from before the margin for noise has no word of refitting either.
    is_strict = model.settings["undo"] == "strict" or "refitted" not in model.validated[0]
    rule = "worse" if is_strict else "worse by more than one standard error"
    check = f"was undone if its Brier score was {rule}"
    if not model.settings["undo"]:
        check = "was kept whatever its score"
    is_refitted = any(record.get("refitted") for record in model.validated)
    refit = "; the head was then refitted with these" if is_refitted else ""
    yield f"{start}, and {check} on {_validation_windows(model)}{refit}."


def _size_of_network(model: Fitted) -> Iterator[str]:
    counts = _on_record(model, "tuned_parameters")
    if counts and model.recipe.model != "image":
        yield f"The number of trainable parameters was {span(counts)}."


def _optimiser(model: Fitted) -> Iterator[str]:
    settings = model.settings
    if "epochs" not in settings or model.is_frozen:
        return
    picks_epoch = settings["warmup"] is None and bool(model.validated)
    length = ("at most " if picks_epoch else "") + counted(settings["epochs"], "epoch")
    if settings["steps_per_epoch"]:
        length += f" of {settings['steps_per_epoch']} steps"
    rate = f"a constant rate of {settings['learning_rate']:g}"
    if settings["warmup"] is not None:
        rate = (
            f"a rate that rose to {settings['learning_rate']:g} over {settings['warmup']:.0%} of the "
            "steps and fell as a cosine"
        )
    gamma, decay = settings["focal_gamma"], settings.get("layer_decay", 1)
    parts = [
        rate,
        decay != 1 and f"{decay:g} of it in the lowest layers",
        settings["weight_decay"] and f"weight decay {settings['weight_decay']:g}",
        f"a focal loss with gamma {gamma:g}" if gamma else "cross-entropy",
        settings["label_smoothing"] and f"label smoothing {settings['label_smoothing']:g}",
        picks_epoch and f"the epoch chosen on {_validation_windows(model)}",
    ]
    yield (
        f"Gradient descent used AdamW (Loshchilov and Hutter 2019) for {length} in batches of "
        f"{settings['batch_size']}, with {in_a_row([part for part in parts if part])}."
    )


def _class_weights(model: Fitted) -> Iterator[str]:
    if "class_weight" not in model.settings:
        return
    weights = model.settings["class_weight"]
    if isinstance(weights, Mapping):
        listed = in_a_row([f"{weight:g} for {name}" for name, weight in weights.items()])
        yield f"The classes had the weights {listed}."
    else:
        yield f"The classes had {'equal total weights' if weights else 'no weights'}."


def _training_data(model: Fitted) -> Iterator[str]:
    recipe, steps = model.recipe, []
    if recipe.background:
        steps.append(
            f"thinned to at most {recipe.background:g} windows of the first class for each other one"
        )
    if recipe.augment:
        steps.append(f"extended by altered copies ({', '.join(recipe.augment)})")
    if model.settings.get("vary") and not model.is_frozen:
        steps.append(
            f"varied anew at every step of fine-tuning ({', '.join(model.settings['vary'])})"
        )
    if recipe.calibrate:
        steps.append("also used, by held-out predictions within it, to calibrate the probabilities")
    if steps:
        yield f"The training data was {in_a_row(steps)}."


def _context(model: Fitted) -> Iterator[str]:
    if model.recipe.context:
        neighbours = counted(model.recipe.context, "window")
        yield f"A window's probability also drew on {neighbours} on each side."


OF_FINE_TUNING = (_layers, _start)
TOPICS = (_size_of_network, _optimiser, _class_weights, _training_data, _context)


def outcome(models: Sequence[Fitted]) -> Iterator[str]:
    """What training left, over all these variants."""
    heads = [count for model in models for count in _on_record(model, "head_parameters")]
    if heads:
        yield f"The head had {span(heads)} trainable parameters."
    tuned = [model for model in models if model.recipe.model == "image" and not model.is_frozen]
    undone = [record["undone"] for model in tuned for record in model.records]
    if undone:
        kept = (
            f"Fine-tuning was kept in {len(undone) - sum(undone)} of {counted(len(undone), 'run')}"
        )
        yield f"{kept}, and undone in the other {sum(undone)}." if any(undone) else f"{kept}."


def _on_record(model: Fitted, key: str) -> list[int]:
    return [record[key] for record in model.records if key in record]


def _validation_windows(model: Fitted) -> str:
    validated = model.validated
    if any(record.get("validated_on_test") for record in validated):
        return "THE TEST WINDOWS"
    counts = [record["n_validation"] for record in validated]
    # Earlier releases recorded only whether there were any.
    amount = f"about {model.settings['validation']:.0%}" if counts[0] is True else span(counts)
    text = f"{amount} of the training windows, set aside in whole groups"
    if len(validated) < len(model.records):
        return f"{text} (in {len(validated)} of {len(model.records)} folds; the others had too few groups)"
    return text
