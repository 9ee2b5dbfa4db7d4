import pytest

import eeg2img


@pytest.mark.slow
def test_filters_steps_switches_and_saves(burst_detector, new_bursts, tmp_path):
    windows = new_bursts[0][:6]
    labels = burst_detector.predict(windows)
    labels[[2, 5]] = 1 - labels[[2, 5]]
    explorer = eeg2img.explore(burst_detector, windows.with_labels(labels))
    controls = explorer.controls

    def shown():
        return " ".join(ax.get_title("left") + ax.get_xlabel() for ax in explorer.figure.axes)

    controls["show"].value = "wrong"
    assert windows.records[2] in shown() and controls["window"].max == 2
    controls["next"].click()
    controls["view"].value, controls["class"].value, controls["method"].value = (
        "tqwt",
        "background",
        "gradcam",
    )
    controls["layer"].index = 2
    assert all(
        word in shown() for word in (windows.records[5], "TQWT", "for background", "Grad-CAM")
    )

    (tmp_path / "why.svg").write_text("mine")
    controls["file"].value = str(tmp_path / "why.svg")
    controls["save"].click()
    assert (tmp_path / "why.svg").read_text() == "mine" and windows.records[5] in (
        tmp_path / "why-2.svg"
    ).read_text()
