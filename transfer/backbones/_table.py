"""The table of networks: how each is built, how it wants its pixels, and what its blocks are."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from transfer._utils import check_option
from transfer.backbones._hub import Checkpoint


@dataclass(frozen=True)
class Backbone:
    """A convolutional network without its classifier.

    Parameters
    ----------
    build : callable
        ``build(input_shape=(height, width, 3), weights=...)`` returns a Functional or Sequential
        Keras model that ends in a feature map. ``weights`` is ``"imagenet"``, a path or None.
    mean, std : three floats
        The network is given ``(pixel - mean) / std``, for red, green and blue from 0 to 255.
    bgr : bool
        Whether it wants blue first.
    min_size : int
        Smallest height and width that it accepts.
    blocks : str, optional
        A regular expression that matches a block's name at the start of its layers' names. Other
        layers belong to the block before them. By default each resolution is a block.
    upper_from : str or int, optional
        The block or layer number at which ``"upper"`` starts; by default the last block.
    taps : str, optional
        A regular expression found in the name of the layer to pool in each block; by default,
        and where it finds none, the block's last layer is pooled.
    litert : bool
        Whether LiteRT is worth its conversion time for large predictions on a CPU.
    inner_taps : str, optional
        A regular expression found in the names of further layers to pool, where several blocks are.
    title, source : str, optional
        Its name in a paper, and whom to cite for it, such as ``"He et al. 2016"``.
    size : int
        The height and width of the images that it was made for.
    """

    build: Callable[..., Any]
    mean: tuple[float, float, float] = (0.0, 0.0, 0.0)
    std: tuple[float, float, float] = (1.0, 1.0, 1.0)
    bgr: bool = False
    min_size: int = 32
    blocks: str | None = None
    upper_from: str | int | None = None
    taps: str | None = None
    litert: bool = False
    inner_taps: str | None = None
    title: str = ""
    source: str = ""
    size: int = 224


CHECKPOINTS = {
    "resnet18": Checkpoint("timm/resnet18.a1_in1k", "491b427b45c94c7fb0e78b5474cc919aff584bbf"),
    "resnet50-a1": Checkpoint("timm/resnet50.a1_in1k", "767268603ca0cb0bfe326fa87277f19c419566ef"),
    "efficientnetv2-b0": Checkpoint(
        "timm/tf_efficientnetv2_b0.in1k", "30b1df5883752d711e047538d9b01db797782818"
    ),
    "densenet121": Checkpoint(
        "timm/densenet121.ra_in1k", "92007b6200e0b4a4fe68cb4e3947022a928aaaae"
    ),
}


def _no_network(input_shape: tuple[int, int, int], weights: str | None) -> Any:
    from transfer._utils import keras

    return keras.Sequential([keras.Input(input_shape), keras.layers.Identity(name="pixels")])


def _resnet(name: str, input_shape: tuple[int, int, int], weights: str | None) -> Any:
    from transfer.backbones._resnet import resnet

    # The small networks have no checkpoint, and one of them takes parts of ResNet-18's kernels.
    checkpoint = CHECKPOINTS.get(name, CHECKPOINTS["resnet18"])
    return resnet(name.removesuffix("-a1"), input_shape, weights, checkpoint)


def _build_application(name: str, **arguments: Any) -> Any:
    from transfer.backbones._applications import construct

    return construct(name, **arguments)


def application(name: str, checkpoint: Checkpoint | None = None) -> "partial[Any]":
    """The ``build`` of a network in ``keras.applications``."""
    return partial(_build_application, name, checkpoint=checkpoint)


CAFFE: dict[str, Any] = {"mean": (123.68, 116.779, 103.939), "bgr": True}
TORCH: dict[str, Any] = {"mean": (123.675, 116.28, 103.53), "std": (58.395, 57.12, 57.375)}
PLUS_MINUS_ONE: dict[str, Any] = {"mean": (127.5,) * 3, "std": (127.5,) * 3}
_EFFICIENTNET: dict[str, Any] = {"blocks": r"stem|block\d[a-z]|top", "upper_from": "block6a"}
_RESNET: dict[str, Any] = {"blocks": r"conv1|conv\d_block\d+|post", "upper_from": "conv5_block1"}
_VGG: dict[str, Any] = {
    "blocks": r"block\d",
    "upper_from": "block5",
    "source": "Simonyan and Zisserman 2015",
}
_HE = "He et al. 2016"


def _timm(name: str, upper_from: str, title: str, source: str) -> Backbone:
    return Backbone(
        partial(_resnet, name),
        blocks=r"stem|layer\d_\d+",
        upper_from=upper_from,
        litert=True,
        inner_taps="_relu",
        title=title,
        source=source,
        **TORCH,
    )


DEFAULT_BACKBONE, NO_NETWORK = "resnet18", "no-network"
BACKBONES: dict[str, Backbone] = {
    "resnet18": _timm("resnet18", "layer4_0", "ResNet-18", f"{_HE}; Wightman et al. 2021"),
    "resnet50-a1": _timm("resnet50-a1", "layer4_0", "ResNet-50", f"{_HE}; Wightman et al. 2021"),
    "resnet-mini": _timm("resnet-mini", "layer3_0", "a small ResNet", _HE),
    "resnet-fine": _timm("resnet-fine", "layer2_0", "a small, finely resolving ResNet", _HE),
    # Luo, Jia and Zhang cut Xception after its first 100 layers, inside block 11.
    "xception": Backbone(
        application("Xception"),
        min_size=71,
        blocks=r"block\d+",
        upper_from=100,
        litert=True,
        inner_taps="_act$",
        title="Xception",
        source="Chollet 2017",
        size=299,
        **PLUS_MINUS_ONE,
    ),
    # These scale their input themselves.
    **{
        f"efficientnetv2-{size.lower()}": Backbone(
            application(f"EfficientNetV2{size}", CHECKPOINTS.get(f"efficientnetv2-{size.lower()}")),
            inner_taps="_activation$",
            litert=True,
            title=f"EfficientNetV2-{size}",
            source="Tan and Le 2021",
            **_EFFICIENTNET,
        )
        for size in ("B0", "B1", "B2", "B3", "S")
    },
    "resnet50": Backbone(
        application("ResNet50"), title="ResNet-50 V1", source=_HE, **CAFFE, **_RESNET
    ),
    "resnet50v2": Backbone(
        application("ResNet50V2"),
        title="ResNet-50 V2",
        source="He et al. 2016b",
        **PLUS_MINUS_ONE,
        **_RESNET,
    ),
    "densenet121": Backbone(
        application("DenseNet121", CHECKPOINTS["densenet121"]),
        blocks=r"conv\d|pool[2-4]",
        upper_from="conv5",
        title="DenseNet-121",
        source="Huang et al. 2017",
        **TORCH,
    ),
    "vgg16": Backbone(application("VGG16"), title="VGG-16", **CAFFE, **_VGG),
    "vgg19": Backbone(application("VGG19"), title="VGG-19", **CAFFE, **_VGG),
    NO_NETWORK: Backbone(
        _no_network, min_size=1, blocks="pixels", title="no network", **PLUS_MINUS_ONE
    ),
}
BUILT_IN = frozenset(BACKBONES)


def list_backbones() -> list[str]:
    """The names that ``backbone`` accepts, besides those of ``keras.applications`` and of the hub."""
    return [name for name in BACKBONES if name != NO_NETWORK]


def register_backbone(name: str, backbone: Backbone) -> None:
    """Make a network of your own available under ``name``."""
    if not isinstance(backbone, Backbone):
        raise TypeError(f"backbone must be a transfer.Backbone, not {backbone!r}.")
    if name in BUILT_IN:
        raise ValueError(f"{name!r} is a built-in backbone: choose another name.")
    if backbone.title in {BACKBONES[built_in].title for built_in in BUILT_IN}:
        backbone = replace(backbone, title="", source="")  # an altered copy is another network
    BACKBONES[name] = backbone


def check_backbone(name: str, weights: Any, size: int) -> Backbone:
    """Look a backbone up, and refuse what is sure to fail, before TensorFlow is even imported."""
    check_option("backbone", name, BACKBONES)
    backbone = BACKBONES[name]
    if size < backbone.min_size:
        raise ValueError(f"{name} needs images of at least {backbone.min_size} px, not {size}.")
    if (name, weights) == ("resnet-mini", "imagenet"):
        raise ValueError("resnet-mini has no ImageNet weights: give weights=None (--weights none).")
    is_file = isinstance(weights, str | Path) and weights not in ("imagenet", "own")
    if is_file and not Path(weights).expanduser().exists():
        raise FileNotFoundError(
            f"There is no weights file {weights}. Give 'imagenet', a safetensors or Keras file of "
            f"{name} without its top, or none for random weights."
        )
    return backbone
