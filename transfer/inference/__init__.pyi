from ._features import FeatureExtractor as FeatureExtractor
from ._features import frozen_extractor as frozen_extractor
from ._features import trunk_extractor as trunk_extractor
from ._litert import LiteRT as LiteRT
