from ._features import FeatureExtractor as FeatureExtractor
from ._features import shared_extractor as shared_extractor
from ._litert import LiteRT as LiteRT
