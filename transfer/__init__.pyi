from .backbones import Backbone as Backbone
from .backbones import list_backbones as list_backbones
from .backbones import register_backbone as register_backbone
from .classifier import TransferClassifier as TransferClassifier
from .explain import EmptyMapWarning as EmptyMapWarning
from .explain import grad_cam as grad_cam
from .explain import importance_maps as importance_maps
from .training import training_on as training_on
