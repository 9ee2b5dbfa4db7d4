"""Wires the layers into the network. Model files know its weights by these layers' names."""

from collections.abc import Mapping
from typing import Any

from eeg2img.models._dual_view.inputs import COLUMNS_PER_SLICE, N_FREQUENCIES
from eeg2img.models._dual_view.layers import (
    CoreNeighbourhood,
    KhatriRao,
    MultiScale,
    OverChannels,
    Propagation,
    WeightedSum,
    WithinSlices,
)
from transfer.support import keras

layers = keras.layers

_FILTERS, _INTERACTION_RANK = 8, 8


def build_network(
    settings: Mapping[str, Any],
    n_slices: int,
    n_bins: int,
    n_classes: int,
    scalings: Mapping[str, Any],
) -> keras.Model:
    """From the views' inputs to a list of logits: the fused ones first, then each view's own."""
    inputs, states = [], {}
    for view in settings["views"]:
        if view == "graph":
            inputs += [keras.Input((n_slices, None, n_bins)), keras.Input((n_slices, None, None))]
            local = _graph_view(scalings[view](inputs[-2]), inputs[-1], settings)
        else:
            inputs.append(keras.Input((None, n_slices * COLUMNS_PER_SLICE, N_FREQUENCIES)))
            local = _time_frequency_view(scalings[view](inputs[-1]), n_slices, settings)
        states[view] = _over_slices(local, view, settings)
    heads = [layers.Dense(n_classes, name=f"{view}_head")(state) for view, state in states.items()]
    if len(states) > 1:
        first, second = states.values()
        fused = fuse(first, second, settings.get("interaction", True))
        heads.insert(0, layers.Dense(n_classes, name="fused_head")(fused))
    return keras.Model(inputs, heads)


def fuse(first: Any, second: Any, interaction: bool = True) -> Any:
    """Equations 19 and 20, the views' weighted sum. With ``interaction``, equation 18 stands beside it."""
    both = layers.Concatenate()([first, second])
    weights = layers.Dense(2, activation="softmax", name="attention")(both)
    if not interaction:
        return WeightedSum()(weights, first, second)
    projections = [
        layers.Dense(_INTERACTION_RANK, use_bias=False, name=f"projection_{number}")(state)
        for number, state in enumerate((first, second))
    ]
    return layers.Concatenate()([WeightedSum()(weights, first, second), KhatriRao()(*projections)])


def _graph_view(nodes: Any, weights: Any, settings: Mapping[str, Any]) -> Any:
    adjacency = CoreNeighbourhood(settings["neighbours"], settings["temperature"], name="edges")(
        weights
    )
    for number in range(2):
        dense = layers.Dense(settings["units"], activation="relu", name=f"gcn_{number}")
        nodes = dense(Propagation()(adjacency, nodes))
    return OverChannels(axis=2)(nodes)


def _time_frequency_view(images: Any, n_slices: int, settings: Mapping[str, Any]) -> Any:
    columns = OverChannels(axis=1)(MultiScale(_FILTERS, name="multi_scale")(images))
    sliced = layers.Reshape((n_slices, -1, columns.shape[-1]))(columns)
    return WithinSlices(settings["units"], name="gru")(sliced)


def _over_slices(x: Any, view: str, settings: Mapping[str, Any]) -> Any:
    """Equations 12 to 17. With ``residual``, layers after the first add to their input."""
    for number in range(settings["layers"]):
        lstm = layers.LSTM(settings["units"], return_sequences=True, name=f"{view}_lstm_{number}")
        output = lstm(layers.Dropout(settings["dropout"])(x))
        x = layers.Add()([x, output]) if number and settings.get("residual", True) else output
    return layers.Dropout(settings["dropout"])(layers.GlobalAveragePooling1D()(x))
