"""Several variants on the same folds: the grid, its tests of significance, tables and files."""

from eeg2img.study._comparison import Best, Comparison
from eeg2img.study._demo import SAVED_VARIANT, run_demo
from eeg2img.study._grid import compare
