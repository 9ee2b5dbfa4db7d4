import numpy as np
import pytest

import eeg2img


@pytest.mark.parametrize(
    "recipe", ["line-length", {"model": "features", "features": "time,frequency"}, "tiny"]
)
@pytest.mark.parametrize("level", [0, 4100])
def test_empty_channels_change_no_probability_and_get_no_evidence(recipe, level, tiny_recipe):
    windows = eeg2img.datasets.simulated(6, 20, n_channels=2).windows(512)
    detector = eeg2img.Detector(tiny_recipe if recipe == "tiny" else recipe).fit(windows)
    X = windows.X[:12]
    plain, padded = (
        eeg2img.Windows(own, sfreq=256) for own in (X, np.hstack([X, np.full_like(X, level)]))
    )
    np.testing.assert_allclose(
        detector.predict_proba(padded), detector.predict_proba(plain), atol=1e-4
    )
    evidence = detector.explain(padded[:2]).per_channel().to_numpy()
    assert evidence[:, :2].any() and np.abs(evidence[:, 2:]).max() < 1e-6
