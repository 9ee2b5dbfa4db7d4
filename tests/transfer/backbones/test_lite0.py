import pickle

import cv2
import pytest
from matplotlib.cbook import get_sample_data
from sklearn.datasets import load_sample_image

from transfer.backbones._lite0 import _wheel_state, efficientnet_lite0
from transfer.backbones._torch_file import read_state_dict
from transfer.support import avoiding_batch_of_one


def test_recognises_a_military_uniform_and_a_daisy():
    hopper = cv2.imread(str(get_sample_data("grace_hopper.jpg", asfileobj=False)))[:512, :, ::-1]
    network, state = efficientnet_lite0((224, 224, 3), "imagenet"), _wheel_state()
    for photo, label in ((hopper, 652), (load_sample_image("flower.jpg")[:, 106:533], 985)):
        pixels = cv2.resize(photo, (224, 224), interpolation=cv2.INTER_AREA)[None]
        features = avoiding_batch_of_one(network, (pixels - 127.0) / 128).numpy().mean(axis=(1, 2))
        assert (features @ state["_fc.weight"].T + state["_fc.bias"]).argmax() == label


def test_reader_checks_the_hash_and_then_the_names(tmp_path):
    import hashlib

    path = tmp_path / "weights.pth"
    path.write_bytes(pickle.dumps(print))
    with pytest.raises(ValueError, match="checksum"):
        read_state_dict(path, "0" * 64)
    with pytest.raises(pickle.UnpicklingError, match=r"builtins\.print"):
        read_state_dict(path, hashlib.sha256(path.read_bytes()).hexdigest())
