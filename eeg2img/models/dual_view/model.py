"""The network as a model family."""

import copy
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import softmax

from eeg2img.data import Windows
from eeg2img.models._base import as_list, even_contributions
from eeg2img.models._network import Network, standardising, window_batches
from eeg2img.models.dual_view import inputs as see
from transfer._utils import (
    RowStore,
    arrays_from_bytes,
    arrays_to_bytes,
    check_count,
    check_fraction,
    check_option,
    check_positive,
    check_runtime,
)
from transfer.settings import Schedule

_VIEWS = ("graph", "time-frequency")


class DualView(Network, family="dual-view"):
    """A graph of the channels and their scalograms, each followed over slices of the window."""

    defaults: ClassVar[Mapping[str, Any]] = {
        "views": list(_VIEWS),
        "graph": "correlation",
        "neighbours": 3,
        "temperature": 4.0,
        "slice_seconds": 1.0,
        "units": 64,
        "layers": 8,
        "dropout": 0.3,
        "residual": True,
        "interaction": True,
        **Schedule.defaults(),
    }
    mixes_channels = True

    channels: Sequence[str]

    @classmethod
    def resolve(cls, settings: dict[str, Any]) -> dict[str, Any]:
        views = as_list(settings["views"])
        for view in views or [None]:
            check_option("view", view, _VIEWS)
        check_option("graph", settings["graph"], ("correlation", "distance"))
        for name in ("neighbours", "units", "layers"):
            check_count(name, settings[name])
        for name in ("temperature", "slice_seconds"):
            check_positive(name, settings[name])
        for name in ("residual", "interaction"):
            check_option(f"value of {name}", settings[name], (True, False))
        check_fraction("dropout", settings["dropout"])
        return {**settings, "views": [view for view in _VIEWS if view in views]}

    @classmethod
    def describe(cls, settings: Mapping[str, Any]) -> str:
        views = " and ".join(settings["views"]).replace("graph", f"{settings['graph']} graph")
        return f"DV-SeizureNet ({views}), random initial weights"

    @classmethod
    def describe_for_paper(cls, settings: Mapping[str, Any]) -> str:
        views = " and ".join(settings["views"]).replace("graph", f"{settings['graph']} graph")
        additions = []
        if settings["residual"] and settings["layers"] > 1:
            additions.append("residual connections between the LSTM layers")
        if settings["interaction"] and len(settings["views"]) > 1:
            additions.append("the views' product as a further input of the head")
        added = f". We added {' and '.join(additions)}" if additions else ""
        network = f"DV-SeizureNet (Wang, Cheng, Song and Zhang) with its {views} branch"
        return f"{network}, from random weights{added}"

    def for_channels(self, channels: Sequence[str]) -> Self:
        self._predict  # noqa: B018 (traced now, so that every twin shares it)
        twin = copy.copy(self)
        twin.channels = channels
        return twin

    def for_subset(self, kept: np.ndarray) -> Self:
        return self.for_channels(np.array(self.channels)[kept].tolist())

    def inputs(self, windows: Windows) -> list[Any]:
        self.channels = windows.channels
        stores: list[RowStore] = []
        for rows in window_batches(*windows.shape[:2]):
            arrays = self._inputs(windows.signals[rows])
            stores = stores or [RowStore((len(windows), *array.shape[1:])) for array in arrays]
            for store, array in zip(stores, arrays, strict=True):
                store[rows] = array
        return stores

    def assemble(self, windows: Windows, inputs: list[Any], parts: list[np.ndarray]) -> Any:
        self._scalings = {
            view: standardising(inputs[0 if view == "graph" else -1], parts)
            for view in self.settings["views"]
        }
        return self._build(windows.shape[2], len(windows.classes))

    def raw_contributions(self, signals: Any) -> np.ndarray:
        return even_contributions(self._run(signals, "logits")["logits"], signals.shape[1])

    def inspect(self, signals: Any) -> dict[str, np.ndarray]:
        """Each view's ``weights`` and own ``probabilities``, and ``edges`` where there is a graph."""
        outputs = self._run(signals, "edges", "attention", "heads")
        outputs["weights"] = outputs.pop("attention", np.ones((len(signals), 1)))
        outputs["probabilities"] = softmax(outputs.pop("heads"), axis=-1)
        return outputs

    def export(self) -> tuple[dict[str, Any], dict[str, bytes]]:
        state = {
            "channels": list(self.channels),
            "n_classes": self.network.outputs[0].shape[-1],
            "scalings": {
                view: [layer.scale, layer.offset] for view, layer in self._scalings.items()
            },
        }
        weights = {name: weight.numpy() for name, weight in self._named_weights().items()}
        return state, {"weights.npz": arrays_to_bytes(weights)}

    def restore(self, state: Mapping[str, Any], files: Mapping[str, bytes], n_samples: int) -> None:
        from transfer._utils import keras, seeded_layers

        self.channels = state["channels"]
        self._scalings = {
            view: keras.layers.Rescaling(*pair) for view, pair in state["scalings"].items()
        }
        with seeded_layers(self.seed):
            self.network = self._build(n_samples, state["n_classes"])
        stored = arrays_from_bytes(files["weights.npz"])
        for name, weight in self._named_weights().items():
            weight.assign(stored[name])

    def _build(self, n_samples: int, n_classes: int) -> Any:
        from eeg2img.models.dual_view.network import build_network

        n_slices = self._count_slices(n_samples)
        n_bins = see.spectra(np.zeros(n_samples // n_slices), self.sfreq).size
        return build_network(self.settings, n_slices, n_bins, n_classes, self._scalings)

    def _count_slices(self, n_samples: int) -> int:
        return see.count_slices(n_samples, self.sfreq, self.settings["slice_seconds"])

    def _inputs(self, X: np.ndarray) -> list[np.ndarray]:
        n_slices, arrays = self._count_slices(X.shape[2]), []
        if "graph" in self.settings["views"]:
            slices = see.filtered_slices(X, self.sfreq, n_slices)
            weights = (
                see.correlations(slices)
                if self.settings["graph"] == "correlation"
                else np.tile(see.closeness(self.channels), (len(X), n_slices, 1, 1))
            )
            arrays += [see.spectra(slices, self.sfreq), weights]
        if "time-frequency" in self.settings["views"]:
            arrays.append(see.scalograms(X, self.sfreq, n_slices))
        return [array.astype(np.float32) for array in arrays]

    def _run(self, signals: Any, *names: str) -> dict[str, np.ndarray]:
        from transfer._utils import avoiding_batch_of_one

        check_runtime()
        parts: dict[str, list[np.ndarray]] = {}
        for rows in window_batches(*signals.shape[:2]):
            outputs = avoiding_batch_of_one(self._predict, self._inputs(signals[rows]))
            for name, values in outputs.items():
                if name in names:
                    parts.setdefault(name, []).append(values.numpy())
        return {name: np.concatenate(values, dtype=float) for name, values in parts.items()}

    @cached_property
    def _predict(self) -> Any:
        from transfer._utils import keras, tf

        network, n_views = self.network, len(self.settings["views"])
        outputs = {
            "logits": network.outputs[0],
            "heads": keras.ops.stack(network.outputs[-n_views:], axis=1),
            **{
                layer.name: layer.output
                for layer in network.layers
                if layer.name in ("edges", "attention")
            },
        }
        probe = keras.Model(network.inputs, outputs)
        signature = [tf.TensorSpec(tensor.shape) for tensor in network.inputs]
        return tf.function(lambda batch: probe(batch), input_signature=[signature], autograph=False)

    def _named_weights(self) -> dict[str, Any]:
        return {
            f"{layer.name}.{number}": weight
            for layer in self.network.layers
            for number, weight in enumerate(layer.weights)
        }
