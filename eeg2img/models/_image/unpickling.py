"""Pickles of earlier releases, in which an image model held all its parts as attributes."""

from collections.abc import Mapping
from typing import Any

from eeg2img.models._image.network import ImageNetwork, Unopened
from eeg2img.models._image.reference import AverageWindow, Background


def take_parts(state: dict[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """Take the former attributes out of ``state``, and give the present ones."""
    network = ImageNetwork(options)
    if "classifier" in state:
        network.classifier = state.pop("classifier")
    if "_stored" in state:
        network.unopened = Unopened(*state.pop("_stored"))
    network.compiled = state.pop("_compiled", None)
    network.from_format_1 = state.pop("_from_format_1", False)
    network.weights_digest = state.pop("_network_digest", None)
    average = AverageWindow(state.pop("_reference_signals", None), state.pop("_reference", None))
    background = Background(state.pop("_background_signals", None), state.pop("_background", None))
    state.pop("_twin_of", None)
    mixing = state.pop("_mixing", None)
    return {"network": network, "average": average, "background": background, "mixing": mixing}
