"""The networks of ``keras.applications``. Two families also take timm's weights, layer by layer."""

import re
from typing import Any

from transfer._utils import keras
from transfer.backbones._hub import Checkpoint, assign, has_torch_names, state_of

_ENDS = {
    "stem_conv": "conv_stem",
    "stem_bn": "bn1",
    "top_conv": "conv_head",
    "top_bn": "bn2",
    "conv1_conv": "features.conv0",
    "conv1_bn": "features.norm0",
    "bn": "features.norm5",
}
# EfficientNetV2 has plain convolutions in stage 1, Fused-MBConv in 2 and 3, and MBConv above.
_PLAIN = {"project_conv": "conv", "project_bn": "bn1"}
_FUSED = {
    "expand_conv": "conv_exp",
    "expand_bn": "bn1",
    "project_conv": "conv_pwl",
    "project_bn": "bn2",
}
_MBCONV = {
    "expand_conv": "conv_pw",
    "expand_bn": "bn1",
    "dwconv2": "conv_dw",
    "bn": "bn2",
    "se_reduce": "se.conv_reduce",
    "se_expand": "se.conv_expand",
    "project_conv": "conv_pwl",
    "project_bn": "bn3",
}
_DENSE_LAYER = {"0_bn": "norm1", "1_conv": "conv1", "1_bn": "norm2", "2_conv": "conv2"}


def construct(
    name: str, input_shape: tuple[int, int, int], weights: str | None, checkpoint: Checkpoint | None
) -> Any:
    """Build a network without its top. With no ``checkpoint``, Keras downloads ImageNet's weights."""
    network = getattr(keras.applications, name)
    if (
        weights is None
        or not has_torch_names(weights)
        or (weights, checkpoint) == ("imagenet", None)
    ):
        return network(include_top=False, input_shape=input_shape, weights=weights)
    state = state_of(weights, *(checkpoint or Checkpoint("")))
    model = network(include_top=False, input_shape=input_shape, weights=None)
    assign(model, state, _timm_name)
    return model


def _timm_name(layer: str) -> str:
    """``block2a_expand_conv`` is ``blocks.1.0.conv_exp``."""
    if match := re.fullmatch(r"block(\d)([a-z])_(\w+)", layer):
        stage, number = int(match[1]), ord(match[2]) - ord("a")
        parts = _PLAIN if stage == 1 else _FUSED if stage <= 3 else _MBCONV
        return f"blocks.{stage - 1}.{number}.{parts[match[3]]}"
    if match := re.fullmatch(r"conv(\d)_block(\d+)_(\w+)", layer):
        block = f"features.denseblock{int(match[1]) - 1}"
        return f"{block}.denselayer{match[2]}.{_DENSE_LAYER[match[3]]}"
    if match := re.fullmatch(r"pool(\d)_(bn|conv)", layer):
        return f"features.transition{int(match[1]) - 1}.{match[2].replace('bn', 'norm')}"
    return _ENDS[layer]
