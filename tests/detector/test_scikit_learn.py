import mne
import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.utils.estimator_checks import parametrize_with_checks

from eeg2img import EEGClassifier, Windows


class OnTables(EEGClassifier):
    """The checks give a few numbers a row, so each sets the height of a stretch of a zigzag."""

    def _as_windows(self, X, reset):
        rows = super()._as_windows(X, reset).X[:, 0]
        heights = np.hypot(rows + 3, 1) * (1 + np.arange(rows.shape[1]))
        return Windows(
            heights.repeat(16, axis=1) * (-1) ** np.arange(16 * rows.shape[1]), sfreq=100
        )

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.classifier_tags.poor_score = True  # line length is no method for tables
        return tags


@parametrize_with_checks([OnTables("line-length", 100)])
def test_keeps_the_contract(estimator, check):
    check(estimator)


def test_columns_follow_the_sorted_labels_though_the_seizure_sorts_first():
    X = np.random.default_rng(0).normal(size=(20, 128)) * np.tile([[9], [1]], (10, 1))
    fitted = EEGClassifier("line-length", 128).fit(X, ["ictal", "interictal"] * 10)
    assert (
        fitted.classes_.tolist() == ["ictal", "interictal"]
        and fitted.detector_.classes_[-1] == "ictal"
    )
    assert fitted.predict_proba(X[:1])[0, 0] > 0.5 and fitted.predict(X[:1])[0] == "ictal"


def test_epochs_cross_validate(new_bursts):
    windows = new_bursts[0]
    epochs = mne.EpochsArray(1e-6 * windows.X, mne.create_info(["C3"], 256, "eeg"), verbose="error")
    scores = [
        cross_val_score(EEGClassifier("line-length", rate), X, windows.y, cv=2, error_score="raise")
        for X, rate in ((epochs, None), (windows.X, 256))
    ]
    np.testing.assert_allclose(*scores)
    with pytest.raises(ValueError, match="sfreq=256"):
        EEGClassifier().fit(windows.X, windows.y)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:epochs")
def test_grid_search_with_groups(new_bursts, tiny_recipe):
    windows, grid = (
        new_bursts[0],
        [
            {"encoder": ["scalogram", "tqwt"], "backbone": ["tiny", "resnet-mini"]},
            {"trainable": ["upper"], "epochs": [1]},
        ],
    )
    search = GridSearchCV(
        EEGClassifier(tiny_recipe, 256), grid, cv=GroupKFold(2), error_score="raise"
    )
    search.fit(windows.X, windows.y, groups=np.arange(40) // 4)
    chosen = search.best_estimator_.detector_.recipe.settings
    assert search.best_score_ > 0.8 and chosen["backbone"] == search.best_params_.get(
        "backbone", "tiny"
    )
