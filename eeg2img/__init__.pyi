from . import datasets as datasets
from . import detection as detection
from . import encoders as encoders
from . import evaluation as evaluation
from . import explain as explain
from . import features as features
from . import io as io
from . import report as report
from . import transforms as transforms
from ._dataset import Dataset as Dataset
from ._detector import Detector as Detector
from ._preprocessing import Preprocessing as Preprocessing
from ._recipe import Recipe as Recipe
from ._recipe import list_recipes as list_recipes
from ._recording import Event as Event
from ._recording import Recording as Recording
from ._windows import Windows as Windows
from .datasets import load as load
from .evaluation import Result as Result
from .evaluation import audit as audit
from .evaluation import compare as compare
from .evaluation import evaluate as evaluate
from .evaluation import holdout as holdout
from .explain import Explanation as Explanation
from .io import read as read

__version__: str
