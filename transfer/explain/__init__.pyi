from ._geometry import enlarge as enlarge
from ._maps import EmptyMapWarning as EmptyMapWarning
from ._maps import grad_cam as grad_cam
from ._maps import importance_maps as importance_maps
from ._randomise import with_shuffled_weights as with_shuffled_weights
