from ._geometry import enlarge as enlarge
from ._geometry import enlarge_exactly as enlarge_exactly
from ._maps import EmptyMapWarning as EmptyMapWarning
from ._maps import grad_cam as grad_cam
from ._maps import importance_maps as importance_maps
from ._methods import pools_behind as pools_behind
from ._randomise import with_shuffled_weights as with_shuffled_weights
