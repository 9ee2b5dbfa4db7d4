"""Gives a checkpoint on the hub, a Keras application or a user's model a row in the table of backbones."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from transfer._utils import check_option
from transfer.backbones._hub import Checkpoint, check_scaling
from transfer.backbones._table import (
    BACKBONES,
    CAFFE,
    CHECKPOINTS,
    NO_NETWORK,
    PLUS_MINUS_ONE,
    TORCH,
    Backbone,
    application,
)

_IMAGENET_SCALING = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)
# By timm's name for an architecture: the built-in backbone of its family, and its published name.
_ARCHITECTURES = {
    "resnet18": ("resnet18", "ResNet-18"),
    "resnet34": ("resnet18", "ResNet-34"),
    "resnet50": ("resnet50-a1", "ResNet-50"),
    "resnet101": ("resnet50-a1", "ResNet-101"),
    "resnet152": ("resnet50-a1", "ResNet-152"),
    "densenet121": ("densenet121", "DenseNet-121"),
    **{
        f"tf_efficientnetv2_{size}": (f"efficientnetv2-{size}", f"EfficientNetV2-{size.upper()}")
        for size in ("b0", "b1", "b2", "b3", "s")
    },
}
# These networks of keras.applications leave it to their preprocess_input to scale the pixels.
_SCALING_BY_NAME = {
    r"resnet(50|101|152)|vgg1[69]": CAFFE,
    r"densenet(121|169|201)": TORCH,
    r"xception|resnet\d+v2|inception_(resnet_v2|v3)|mobilenet(v2)?_[\d.]+_\w+|nasnet_\w+": PLUS_MINUS_ONE,
}
_OWN = "keras:"
# How the names in keras.applications begin. Any other is refused without the wait for TensorFlow.
_FAMILIES = r"convnext|densenet|efficientnet|inception|mobilenet|nasnet|resnet|vgg|xception"


def backbone_name(backbone: Any) -> str:
    """The name under which the table has a backbone; one that it lacks is entered now."""
    if backbone is None or str(backbone).lower() == "none":
        return NO_NETWORK
    if not isinstance(backbone, str):
        return _enter_model(backbone)
    if is_checkpoint(backbone):
        return _enter_checkpoint(
            re.sub(r"^(hf[-_]hub:|hf://|https://huggingface.co/)", "", backbone)
        )
    if backbone in BACKBONES or not re.match(_FAMILIES, backbone, re.IGNORECASE):
        return backbone
    return _enter_application(backbone)


def is_checkpoint(name: str) -> bool:
    """Whether a backbone's name is that of a repository on the hub."""
    return "/" in name and not is_users_model(name)


def takes_its_weights(name: str) -> bool:
    """Whether a backbone is known to load the weights that it is asked for; a user's function may not."""
    is_application = getattr(BACKBONES[name].build, "func", None) is application(name).func
    return is_checkpoint(name) or is_users_model(name) or is_application


def is_users_model(name: str) -> bool:
    """Whether :func:`backbone_name` made this name for a Keras model."""
    return name.startswith(_OWN)


def name_and_source(name: str) -> tuple[str, str]:
    """What a paper calls a backbone, and whom it cites for it; the source is empty if unknown."""
    if is_users_model(name):
        return f"the Keras model {name.removeprefix(_OWN).rpartition('@')[0]}", ""
    backbone = BACKBONES.get(name)
    return (backbone.title or name, backbone.source) if backbone else (name, "")


def _enter_checkpoint(repository: str) -> str:
    built_in = {checkpoint.repository: name for name, checkpoint in CHECKPOINTS.items()}
    if repository in built_in or repository in BACKBONES:
        return built_in.get(repository, repository)
    architecture = repository.rpartition("/")[2].partition(".")[0]
    check_option(f"timm architecture in {repository}:", architecture, _ARCHITECTURES)
    relative, title = _ARCHITECTURES[architecture]
    family = BACKBONES[relative]
    BACKBONES[repository] = replace(
        family,
        build=partial(_build_checkpoint, repository, architecture),
        title=title,
        source=family.source.partition(";")[
            0
        ],  # what follows is on how its own weights were trained
    )
    return repository


def _build_checkpoint(
    repository: str, architecture: str, input_shape: tuple[int, int, int], weights: str | None
) -> Any:
    from transfer.backbones._resnet import resnet

    checkpoint = Checkpoint(repository)
    if weights == "imagenet":
        is_symmetric = architecture == "tf_efficientnetv2_s"
        check_scaling(checkpoint, *(np.full((2, 3), 0.5) if is_symmetric else _IMAGENET_SCALING))
    if architecture.startswith("resnet"):
        return resnet(architecture, input_shape, weights, checkpoint)
    build = BACKBONES[_ARCHITECTURES[architecture][0]].build
    return build(input_shape=input_shape, weights=weights, checkpoint=checkpoint)


def _enter_application(spelled: str) -> str:
    """A network of ``keras.applications`` is measured like a user's model, and Keras brings its weights."""
    if name := _same_name(spelled, BACKBONES):
        return name
    from transfer._utils import keras, seeded_layers

    name = _same_name(spelled, filter(lambda one: one[0].isupper(), dir(keras.applications)))
    if not name:
        return spelled
    construct, least = getattr(keras.applications, name), 1
    try:
        construct(weights=None, include_top=False, input_shape=(1, 1, 3))
    except ValueError as error:  # Keras tells its limit in no other way
        least = int(next(iter(re.findall(r"at least (\d+)", str(error))), Backbone.min_size))
    with seeded_layers(0):
        model = construct(weights=None)
    size = model.input_shape[1] or Backbone.size
    BACKBONES[name] = Backbone(
        application(name), min_size=least, title=name, size=size, **_usual_scaling(model)
    )
    return name


def _same_name(spelled: str, names: Iterable[str]) -> str:
    """The one that differs only in case, dashes and underscores; or none."""
    letters = partial(re.compile(r"[-_ ]").sub, "")
    return next((one for one in names if letters(one).lower() == letters(spelled).lower()), "")


def _usual_scaling(model: Any) -> dict[str, Any]:
    from transfer._utils import keras

    scalers = keras.layers.Rescaling | keras.layers.Normalization
    if any(isinstance(layer, scalers) for layer in model.layers):
        return {}
    known = _SCALING_BY_NAME.items()
    return next((usual for names, usual in known if re.fullmatch(names, model.name)), {})


def _enter_model(model: Any) -> str:
    """The name ends in a digest, so that a model which has changed since is another backbone."""
    from transfer._utils import is_graph, model_digest

    if not is_graph(model) or not model.built:
        raise TypeError(
            "backbone must be a name, or a Functional or Sequential Keras model that begins with "
            f"keras.Input; not {model!r}."
        )
    inputs, outputs = ([tuple(end.shape) for end in ends] for ends in (model.inputs, model.outputs))
    if [shape[3:] for shape in inputs] != [(3,)] or list(map(len, outputs)) != [4]:
        raise ValueError(
            f"A backbone takes one RGB image and ends in a feature map, but {model.name} goes from "
            f"{inputs} to {outputs}. Build it without its top and its pooling (include_top=False)."
        )
    name = f"{_OWN}{model.name}@{model_digest(model).hex()[:8]}"
    build, size = partial(_build_copy, model, model.get_weights()), inputs[0][1] or Backbone.size
    BACKBONES[name] = Backbone(build, min_size=1, size=size, **_usual_scaling(model))
    return name


def _build_copy(
    model: Any, values: list[np.ndarray], input_shape: tuple[int, int, int], weights: str | None
) -> Any:
    from transfer._utils import keras

    copy = keras.models.clone_model(model)
    if weights in ("imagenet", "own"):
        copy.set_weights(values)
    elif weights is not None:
        copy.load_weights(weights)
    return copy
