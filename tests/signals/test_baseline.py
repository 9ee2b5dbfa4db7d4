"""Each channel against its own background."""

import numpy as np
import pytest

from eeg2img import Preprocessing, Recording

RATE = 128


def noise(seconds, seed=0):
    return 20 * np.random.default_rng(seed).normal(size=(1, seconds * RATE))


def spread(X, start, stop, baseline=True):
    return (
        Preprocessing(baseline=baseline)(Recording(X, RATE)).read(start * RATE, stop * RATE).std()
    )


def test_backgrounds_of_any_gain_and_colour_come_out_alike():
    white = noise(120)
    red = 7 * np.convolve(white[0], 0.8 ** np.arange(40), "same")[None] + 4000
    assert spread(red, 10, 110) == pytest.approx(spread(white, 10, 110), rel=0.1)


def test_a_seizure_that_fills_most_of_a_file_does_not_drag_it_up():
    X = noise(600)
    X[:, 180 * RATE :] *= 8
    assert spread(X, 200, 600) / spread(noise(600), 200, 600) > 5


def test_it_follows_a_change_over_hours():
    X = noise(4 * 3600) * np.geomspace(1, 4, 4 * 3600 * RATE)
    assert spread(X, 12000, 12100) == pytest.approx(spread(X, 2400, 2500), rel=0.1)


def test_the_user_names_a_quiet_stretch():
    X = noise(600)
    X[:, 40 * RATE :] *= 8
    assert spread(X, 100, 600, (0, 38)) / spread(X, 100, 600) == pytest.approx(8, rel=0.25)
    with pytest.raises(ValueError, match="lie within"):
        spread(X, 0, 5, (590, 700))


def test_too_little_still_answers_with_a_warning():
    with pytest.warns(UserWarning, match="too little to find its baseline"):
        assert 0.3 < spread(noise(5), 0, 5) / spread(noise(100), 0, 100) < 3
