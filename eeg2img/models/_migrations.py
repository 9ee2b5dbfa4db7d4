"""The one place that knows earlier formats. It turns what was stored into what is stored today."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eeg2img.models._base import Record, was_undone
from transfer._utils import arrays_from_bytes, arrays_to_bytes

_OF_EVERY_IMAGE_MODEL = {
    "channels": [],
    "used": {"keep": [], "whiten": False, "resolution": None},
    "picked": [],
    "weights_loaded": True,
    "weights_built_in": False,
    "trained_by_hand": False,
}


def migrate_model_file(
    manifest: Mapping[str, Any], files: Mapping[str, bytes]
) -> tuple[dict[str, Any], dict[str, bytes]]:
    """The manifest and the files of an earlier format, in today's."""
    recipe, migrated = migrate_recipe(manifest["recipe"]), dict(files)
    state = manifest["model"]
    if manifest["format_version"] < 3:
        state = _model(recipe, state, migrated, "")
    if recipe.get("gradcam") == "last":  # its maps of one pass showed the network's padding
        recipe["shifts"] = 8
    return {"doubt": "", **manifest, "recipe": recipe, "model": state}, migrated


def migrate_results(metrics: Mapping[str, Any]) -> dict[str, Any]:
    """The content of ``metrics.json`` with every entry that it has today; None where that is unknown."""
    recipe = migrate_recipe(metrics["recipe"])
    stored = metrics.get("training") or [{}] * len(metrics["history"])
    records = [
        _record(history) | record
        for history, record in zip(metrics["history"], stored, strict=True)
    ]
    absent: dict[str, Any] = {
        **dict.fromkeys(("n_windows", "offset", "chance", "no_network", "trained_on", "within")),
        **{key: [] for key in ("credits", "channels", "channels_left_out", "marks_left_out")},
        "meanings": {},
        "dropped": {},
        "grid": {},
        "recall": {
            name: {"n": sum(row), "recall": scores["sensitivity"], "interval": None}
            for (name, scores), row in zip(
                metrics["per_class"].items(), metrics["confusion"], strict=True
            )
        },
        "interval_kind": "bootstrap",
        "positive": metrics["classes"][-1],
    }
    steps = {"baseline": False, **metrics["preprocessing"]}
    return {**absent, **metrics, "recipe": recipe, "training": records, "preprocessing": steps}


def migrate_recipe(stored: Mapping[str, Any]) -> dict[str, Any]:
    """A recipe in today's entries, with the values that it ran under for those that came later."""
    entries = dict(stored)
    if "members" in entries:
        entries["members"] = [migrate_recipe(member) for member in entries["members"]]
    if entries.get("paper") == "Luo, Jia and Zhang":
        entries["paper"] = "Luo et al. 2020"
    if entries["model"] != "image":
        return entries
    entries.setdefault("layout", "separate")
    is_frozen, varied = entries["trainable"] == "head", entries.pop("vary", [])
    if varied and not is_frozen:
        renamed = ["shift" if name == "crop" else name for name in varied]
        entries["augment"] = [*entries["augment"], *renamed]
    if entries.get("undo") == "strict":
        entries["undo"] = True
    if "start" not in entries and not is_frozen:  # training BatchNorm then meant a random head
        statistics = entries["train_batch_norm"]
        is_random = entries["weights"] is None if statistics is None else statistics
        entries["start"] = "random" if is_random else "solved"
    entries["encoders"] = [
        {"overlap": 0.75, **spec} if spec["name"] == "spectrogram" else spec
        for spec in entries["encoders"]
    ]
    return entries


def _model(
    recipe: Mapping[str, Any], stored: Mapping[str, Any], files: dict[str, bytes], folder: str
) -> dict[str, Any]:
    state: dict[str, Any] = {"calibration": None, **stored}
    if recipe["model"] == "features":
        state.setdefault("alignment", None)
    if recipe["model"] == "ensemble":
        pairs = enumerate(zip(recipe["members"], state["members"], strict=True))
        state["members"] = [_model(*pair, files, f"{folder}{number}/") for number, pair in pairs]
        state.setdefault("histories", [[] for _ in state["members"]])
    if recipe["model"] == "image":
        # Format 1 shrank its images by averaging, and gave each cell an equal share of a map.
        is_first = state.pop("format_1", True)
        state = {
            **_OF_EVERY_IMAGE_MODEL,
            "keeps_peaks": not is_first,
            "even_maps": is_first,
        } | state
        files[f"{folder}reference.npz"] = _reference(files[f"{folder}reference.npz"])
    return state


def _reference(content: bytes) -> bytes:
    arrays = arrays_from_bytes(content)
    # The first class's mean is the nearest thing to the mean of all.
    arrays.setdefault("features", arrays.get("background", np.zeros((1, 1)))[0])
    if "kernel" in arrays:  # which had no axis for the sets of weights
        arrays["bias"] = np.atleast_2d(arrays["bias"])
        arrays["kernel"] = arrays["kernel"].reshape(-1, *arrays["kernel"].shape[-3:])
        arrays.setdefault("cell_maps", np.empty(0))
    return arrays_to_bytes(arrays)


def _record(history: list[dict[str, float]]) -> Record:
    """All that a history tells of its training."""
    return {"undone": was_undone(history), "validated": any("val_loss" in row for row in history)}
