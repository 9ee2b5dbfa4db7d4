import numpy as np
import pytest
from scipy.special import expit

from eeg2img import Windows
from eeg2img.events import choose_settings, in_context


@pytest.mark.parametrize("aim", [0.3, 2])
def test_settings_give_about_the_rate_of_false_alarms_aimed_at(aim):
    def background(hours, seed):
        return expit(np.random.default_rng(seed).laplace(-0.8, 0.7, 720 * hours))

    n = 720 * 20
    windows = Windows(
        np.zeros((n, 5)), [0] * n, sfreq=1, classes="ab", records=["r"] * n, onsets=5 * np.arange(n)
    )
    settings = choose_settings(windows, background(20, 0), aim)
    assert aim / 2 < len(settings.spans(background(400, 1), 5)) / 400 < aim * 2


def test_neighbours_calm_a_lone_window_and_know_no_direction():
    odds = np.array(
        [[-3, -3, 3, -3, -3], [-3, -3, 3, 3, 3], [3, 3, 3, -3, -3], [np.nan, np.nan, 3, 3, -3]]
    )
    logits = in_context(np.stack([0 * odds, odds], axis=2))
    np.testing.assert_allclose(logits[:, 1] - logits[:, 0], [-1, 3, 3, 3])
