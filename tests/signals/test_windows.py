import numpy as np
import pytest

from eeg2img import Dataset, Event, Recording, Windows


def ramp(name="a", n=100, **options):
    return Recording(np.arange(2 * n).reshape(2, n), 10, name=name, **options)


def test_each_window_knows_its_origin():
    data = Dataset([ramp("a", label="x", subject="p"), ramp("b", 60, label="w")], ["x", "w"])
    windows = data.windows(seconds=4, overlap=0.5)
    assert (windows.X.shape, windows.X.dtype) == ((6, 2, 40), np.float32)
    assert windows.X[:, 0, 0].tolist() == [0, 20, 40, 60, 0, 20]
    assert windows.y.tolist() == [0, 0, 0, 0, 1, 1]
    assert windows[[3, 5]].to_frame().to_numpy().tolist() == [["a", "p", 6, "x"], ["b", "", 2, "w"]]
    assert windows[-1].shape == (1, 2, 40)


def test_a_window_is_a_seizure_if_half_of_it_is():
    events = [Event(1, 3.9), Event(6, 0.6), Event(6.1, 0.6), Event(8, 2, "spike")]
    windows = Dataset([ramp(events=events)]).windows(20)
    assert windows.classes == ("background", "seizure")
    assert windows.y.tolist() == [1, 1, 0, 0, 0]


def test_short_recordings_are_skipped_aloud():
    with pytest.warns(UserWarning, match="shorter than a window: b"):
        assert len(Dataset([ramp("a"), ramp("b", 30)]).windows(50)) == 2
    with pytest.raises(ValueError, match="the longest has 100"):
        Dataset([ramp()]).windows(101)


def test_labels_by_name_follow_the_order_of_classes():
    assert Windows(np.zeros((2, 9)), ["a", "z"], sfreq=1, classes=["z", "a"]).y.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Dataset([ramp(), ramp()]), "2 recordings are named"),
        (lambda: Dataset([ramp()]).windows(10, seconds=1), "either"),
        (lambda: Dataset([ramp()]).windows(10, overlap=1), "overlap"),
        (
            lambda: Dataset([Recording([1, 2, np.nan, 4], 1, name="r")]).windows(2).X,
            "r at 2.0 s holds NaN",
        ),
        (lambda: Recording(np.zeros((100, 2)), 10), r"\(channels, samples\)"),
        (lambda: Windows(np.zeros((2, 9)), [0], sfreq=1), "one entry for each"),
        (lambda: Windows(np.zeros((2, 9)), [0, np.nan], sfreq=1), "missing labels"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ValueError, match=message):
        make()
