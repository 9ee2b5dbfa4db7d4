"""ImageNet weights from the hub, and from files under timm's names."""

import errno
import http.server
import os
import re
import subprocess
import sys
import threading
from unittest import mock

import cv2
import huggingface_hub
import numpy as np
import pytest
from matplotlib.cbook import get_sample_data
from safetensors.numpy import save_file
from scipy.special import softmax

from transfer import TransferClassifier
from transfer.backbones._hub import state_of
from transfer.backbones._table import BACKBONES, CHECKPOINTS

MILITARY_UNIFORM, BOW_TIE = 652, 457  # the admiral wears both


def hub_state(name):
    return state_of("imagenet", *CHECKPOINTS.get(name, (name, None)))


def imagenet_probabilities(name):
    """Of the admiral's portrait, by our features under the checkpoint's own last layer."""
    hopper = cv2.imread(str(get_sample_data("grace_hopper.jpg", asfileobj=False)))[:512, :, ::-1]
    photo = cv2.resize(hopper, (224, 224), interpolation=cv2.INTER_AREA)
    photos, state = np.stack([photo, photo[::-1]]), hub_state(name)
    features = TransferClassifier(name).fit(photos, [0, 1]).features(photos)[0, 0]
    top = "fc" if "fc.bias" in state else "classifier"
    return softmax(state[f"{top}.weight"] @ features + state[f"{top}.bias"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "by_timm"),
    [
        ("resnet18", 0.0844),
        ("resnet50-a1", 0.4964),
        ("efficientnetv2-b0", 0.1735),
        ("densenet121", 0.1332),
        ("timm/resnet34.a1_in1k", 0.3963),
    ],
)
def test_recognises_what_grace_hopper_wears_as_timm_does(name, by_timm):
    probabilities = imagenet_probabilities(name)
    assert probabilities.argmax() in (MILITARY_UNIFORM, BOW_TIE)
    assert probabilities[MILITARY_UNIFORM] == pytest.approx(by_timm, abs=2e-3)


def test_a_checkpoint_of_another_family_is_refused():
    with pytest.raises(ValueError, match="vit_base_patch16_224"):
        TransferClassifier("timm/vit_base_patch16_224.augreg_in1k").summary()


def test_a_folder_of_the_users_own_is_read(tmp_path):
    state = hub_state("resnet18")
    save_file({**state, "conv1.weight": 2 * state["conv1.weight"]}, tmp_path / "model.safetensors")
    (kernel,) = (
        BACKBONES["resnet18"]
        .build((32, 32, 3), str(tmp_path))
        .get_layer("stem_conv1")
        .get_weights()
    )
    np.testing.assert_array_equal(kernel.transpose(3, 2, 0, 1), 2 * state["conv1.weight"])


@pytest.mark.slow
def test_a_failed_download_is_two_lines_with_the_cure(tmp_path):
    class Missing(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_error(404)

        do_HEAD = do_GET

    with http.server.HTTPServer(("127.0.0.1", 0), Missing) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        hub = {
            "HF_ENDPOINT": f"http://127.0.0.1:{server.server_port}",
            "HF_HUB_CACHE": str(tmp_path),
            "NO_PROXY": "127.0.0.1",
        }
        command = [sys.executable, "-m", "eeg2img", "train", "simulated", "--recipe", "finetune"]
        done = subprocess.run(
            command, capture_output=True, text=True, cwd=tmp_path, env={**os.environ, **hub}
        )
        server.shutdown()
    cause, cure = done.stderr.splitlines()
    assert done.returncode == 1 and "could not be downloaded" in cause and "--weights" in cure


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(huggingface_hub.constants, "HF_HUB_CACHE", str(tmp_path))
    monkeypatch.setattr(huggingface_hub, "try_to_load_from_cache", lambda *_, **__: None)
    return tmp_path


def test_a_full_disk_is_named_with_its_folder(empty_cache, monkeypatch):
    full = OSError(errno.ENOSPC, "No space left on device")
    monkeypatch.setattr(huggingface_hub, "hf_hub_download", mock.Mock(side_effect=full))
    with pytest.raises(OSError, match=r"No space.*HF_HOME") as raised:
        hub_state("resnet18")
    assert str(empty_cache) in str(raised.value) and "Connect" not in str(raised.value)


def test_a_stale_token_does_not_stop_a_public_download(empty_cache, monkeypatch):
    save_file({"weight": np.ones(2)}, path := empty_cache / "model.safetensors")

    def download(*_, token=None, **__):
        if token is False:
            return str(path)
        refusal = OSError("Invalid credentials")
        refusal.response = mock.Mock(status_code=401)
        raise refusal

    monkeypatch.setattr(huggingface_hub, "hf_hub_download", download)
    assert hub_state("resnet18")["weight"].tolist() == [1, 1]


def test_a_damaged_file_in_the_cache_is_named(empty_cache, monkeypatch):
    (path := empty_cache / "model.safetensors").write_bytes(b"cut short")
    monkeypatch.setattr(huggingface_hub, "try_to_load_from_cache", lambda *_, **__: str(path))
    with pytest.raises(OSError, match=rf"damaged.*Delete {re.escape(str(path.resolve()))}"):
        hub_state("resnet18")


@pytest.mark.parametrize("status", [401, 404])
def test_a_mistyped_checkpoint_is_not_worth_waiting_for(empty_cache, monkeypatch, status):
    refusal = OSError("Repository Not Found")
    refusal.response = mock.Mock(status_code=status)
    monkeypatch.setattr(huggingface_hub, "hf_hub_download", mock.Mock(side_effect=refusal))
    with pytest.raises(FileNotFoundError, match=r"no public checkpoint timm/resnet34\.a1_in1K"):
        hub_state("timm/resnet34.a1_in1K")


def test_the_weights_of_a_deeper_network_are_refused(tmp_path):
    state = hub_state("resnet18")
    save_file(
        {**state, "layer1.2.conv1.weight": state["layer1.1.conv1.weight"]},
        tmp_path / "model.safetensors",
    )
    with pytest.raises(ValueError, match=r"layer1\.2\.conv1\.weight.*deeper"):
        TransferClassifier("resnet18", tmp_path).trunk((32, 32, 3))
