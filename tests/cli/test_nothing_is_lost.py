"""No command replaces a file that eeg2img did not write, or the files of an earlier run."""

import pytest
from matplotlib.figure import Figure

import eeg2img

EXPERT = "onset\tduration\teventType\n2\t3\tsz\n"
TRAIN = ("train", "simulated", "--recipe", "line-length", "--all")


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    windows = eeg2img.datasets.simulated(6, sfreq=100).windows(200)
    return (
        eeg2img.Detector("line-length")
        .fit(windows)
        .save(tmp_path_factory.mktemp("m") / "m.eeg2img")
    )


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes()
        for path in folder.rglob("[!.]*")
        if path.is_file()
    }


@pytest.mark.parametrize("way", ["manifest", "symlink", "annotations"])
def test_detect_keeps_an_experts_events(run, model, write_edf, tmp_path, way):
    data, out = (
        write_edf("ward/night.edf"),
        tmp_path / ("labels" if way == "annotations" else "ward"),
    )
    out.mkdir(exist_ok=True)
    (out / "night_events.tsv").write_text(EXPERT)
    if way == "manifest":
        (data := tmp_path / "list.csv").write_text("path\nward/night.edf\n")
    elif way == "symlink":
        (data := tmp_path / "night.edf").symlink_to(out / "night.edf")
    before = contents(tmp_path)
    assert "--out" in run("detect", model, data, "--out", out, status=1)
    assert contents(tmp_path) == before


@pytest.mark.slow
def test_a_second_run_moves_the_first_aside_whole(run, tmp_path):
    out = tmp_path / "out"
    run(*TRAIN[:-1], "--out", out)
    first = contents(out)
    (out / "notes.txt").write_text("mine")
    assert str(tmp_path / "out-earlier-1") in run(*TRAIN, "--out", out)
    assert contents(tmp_path / "out-earlier-1") == first
    assert sorted(path.name for path in out.glob("[!.]*")) == ["model.eeg2img", "notes.txt"]
    assert len(eeg2img.Detector.load(out / "model.eeg2img").training_data_.records) == 40


@pytest.mark.parametrize(
    "name", ["report.html", "metrics.json", "predictions.csv", "model.eeg2img"]
)
def test_someone_elses_file_stops_training_before_it_starts(run, tmp_path, name):
    (tmp_path / name).write_text("my thesis")
    assert name in run(*TRAIN, "--out", tmp_path, status=1)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["my thesis"]


@pytest.fixture(scope="module")
def result():
    return eeg2img.evaluate("line-length", eeg2img.datasets.simulated(6).windows(1024), folds=2)


def test_a_users_own_figure_stays_where_it_is(result, tmp_path):
    (own := tmp_path / "figures/roc.pdf").parent.mkdir()
    Figure().savefig(own)
    content = own.read_bytes()
    for _ in range(2):
        result.save(tmp_path, report=False)
    with pytest.raises(FileExistsError, match=r"roc\.pdf"):
        result.save(tmp_path)
    assert own.read_bytes() == content


def test_an_edited_table_is_kept_and_an_unedited_one_replaced(result, tmp_path):
    result.save(tmp_path, report=False)
    with (tmp_path / "predictions.csv").open("a") as table:
        table.write("my own row")
    with pytest.warns(UserWarning, match="predictions.csv had been edited"):
        result.save(tmp_path, report=False)
    result.save(tmp_path, report=False)
    names = sorted(path.name for path in tmp_path.glob("[!.]*"))
    assert names == ["metrics.json", "predictions-edited-1.csv", "predictions.csv"]
    assert (tmp_path / names[1]).read_text().endswith("my own row")


def test_single_files_replace_only_their_own(model, tmp_path):
    detector = eeg2img.Detector.load(model)
    events = detector.detect(eeg2img.datasets.simulated(1, sfreq=100)[0])
    for name, thing in {"mine.eeg2img": detector, "night_events.tsv": events}.items():
        assert thing.save(tmp_path / name) == thing.save(tmp_path / name)
        (theirs := tmp_path / f"their-{name}").write_text(EXPERT)
        with pytest.raises(FileExistsError, match="not on the list"):
            thing.save(theirs)
        assert theirs.read_text() == EXPERT


@pytest.mark.parametrize("name", ["model.onnx", "model.KERAS", "model.h5", "model.weights.h5"])
def test_our_zip_never_gets_another_formats_name(model, tmp_path, name):
    with pytest.raises(ValueError, match="to_keras"):
        eeg2img.Detector.load(model).save(tmp_path / name)
    assert not list(tmp_path.iterdir())
