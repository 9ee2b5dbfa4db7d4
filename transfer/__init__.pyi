from ._backbones import Backbone as Backbone
from ._backbones import list_backbones as list_backbones
from ._backbones import register_backbone as register_backbone
from ._classifier import TransferClassifier as TransferClassifier
from ._strategy import training_on as training_on
from .explain._maps import EmptyMapWarning as EmptyMapWarning
from .explain._maps import grad_cam as grad_cam
from .explain._maps import importance_maps as importance_maps
