"""The review page in a real browser."""

import shutil
import zipfile
from functools import partial

import numpy as np
import pytest

import eeg2img
from eeg2img import Detector
from eeg2img.events import score_files
from eeg2img.report.pages import _review_page
from eeg2img.report.pages._corpus import detect_all

RATE, ONSETS = 128, (100, 300, 500)
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
]
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium on the PATH")


def night(seconds=700, onsets=ONSETS, n_channels=2, length=20):
    X = np.random.default_rng(0).standard_normal((n_channels, seconds * RATE), np.float32) * 10
    for onset in onsets:
        X[:, onset * RATE :][:, : length * RATE] += 300 * np.sin(
            np.arange(length * RATE) * 2 * np.pi * 6 / RATE
        )
    return X


@pytest.fixture(scope="module")
def detector():
    recording = eeg2img.Recording(night(), RATE, events=[(onset, 20, "sz") for onset in ONSETS])
    return Detector("line-length").fit(eeg2img.load(recording).windows(seconds=5))


@pytest.fixture(scope="module")
def browser():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)


@pytest.fixture
def page(browser):
    page, faults = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: faults.append(error))
    yield page
    page.close()
    assert not faults


@pytest.fixture
def recording(detector, page, tmp_path):
    """The file of a recording, whose report is open in ``page``."""
    (tmp_path / "data").mkdir()
    np.save(path := tmp_path / "data/<b>night.npy", night())
    detect_all(detector, eeg2img.load(path, RATE), tmp_path / "out", explained=1)
    page.goto((tmp_path / "out/report.html").as_uri())
    return path


def press(page, keys):
    for key in keys.split():
        page.keyboard.press(key)


def export(page, folder):
    with page.expect_download() as download:
        page.click("[data-export]")
    download.value.save_as(path := folder / download.value.suggested_filename.replace("_b_", "<b>"))
    return path


def test_paging_reaches_90_s_back_and_30_s_on_at_one_gain(page, recording):
    gain = page.inner_text("#scale").split(". ")[1]
    page.click(".timeline .event >> nth=1")
    assert "Event 2 of 3, from 300 to 320 s" in page.inner_text("#heading")
    press(page, "ArrowLeft " * 11)
    assert page.inner_text("#scale").startswith("210 to 230 s")
    press(page, "ArrowRight " * 15)
    scale = page.inner_text("#scale")
    assert (
        scale.startswith("330 to 350 s")
        and gain in scale
        and "high-pass 0.5 Hz, low-pass 45 Hz" in scale
    )
    press(page, "+")
    assert gain not in page.inner_text("#scale") and "<b>night" in page.inner_text("h2")


def test_the_browser_unpacks_the_samples_of_the_recording(page, recording, detector):
    shown = np.array(
        page.evaluate("unpack(items[0].clips[0], 2).then((all) => all.map((own) => [...own]))")
    )
    true = detector.detect(eeg2img.read(recording, RATE)).traces.read(10 * RATE, 150 * RATE)
    for part in (slice(0, 25 * RATE), slice(92 * RATE, 108 * RATE)):  # quiet, and loud
        assert np.std((shown - true)[:, part]) < 0.06 * true[:, part].std()


def test_verdicts_survive_a_reload_and_are_read_back(page, recording, detector, run, tmp_path):
    press(page, "a s s l n r")
    page.reload()
    assert page.locator(".verdict").all_inner_texts() == [
        "accepted, 98 to 121 s",
        "rejected",
        "open",
    ]
    reviewed = export(page, recording.parent)

    data = eeg2img.load(recording.parent, RATE)
    for windows in (
        data.windows(seconds=5),
        eeg2img.read_review(reviewed, detector, eeg2img.load(recording, RATE)),
    ):
        labels = dict(zip(windows.onsets, windows.labels, strict=True))
        assert (labels[100], labels[300], labels.get(500)) == ("seizure", "background", None)
    events = score_files(recording.parent, tmp_path / "out")["event"]
    assert (events["reference"], events["true_positives"]) == (1, 1)
    model = detector.save(tmp_path / "model.eeg2img")
    assert "fine-tuned" in run(
        "adapt", model, recording, "--sfreq", RATE, "--labels", reviewed, "--out", tmp_path / "new"
    )

    recording.with_name("<b>night_events.tsv").write_text("onset\tduration\teventType\n7\t9\tsz\n")
    with pytest.warns(UserWarning, match="reviewed_events.tsv is not read"):
        assert eeg2img.read(recording, RATE).events == ((7, 9, "sz"),)


def test_windows_to_label_get_the_same_page(page, detector, tmp_path):
    recording = eeg2img.Recording(night(), RATE, name='=a,"b"')
    review = eeg2img.rank_for_review(detector, recording, 3)
    page.goto(review.save(tmp_path / "out").with_suffix(".html").as_uri())
    press(page, "2 n n 1")
    labelled = eeg2img.read_review(export(page, tmp_path), detector, recording)
    assert labelled.labels.tolist() == ["seizure", "background"]
    np.testing.assert_array_equal(labelled.onsets, review.windows.onsets[[0, 2]])


@pytest.mark.slow
def test_a_hundred_events_of_19_channels_stay_under_25_mb(page, detector, tmp_path):
    X = night(10000, range(40, 10000, 100), 19, length=40)
    detect_all(detector, eeg2img.load(eeg2img.Recording(X, RATE)), tmp_path, explained=0)
    page.goto((tmp_path / "report.html").as_uri())
    assert page.locator(".timeline .event").count() == 100
    assert (tmp_path / "report.html").stat().st_size < 21e6  # which leaves room for 30 explanations


@pytest.fixture(params=[1280, 800])
def ward(request, detector, page, tmp_path):
    """A report of three recordings, with three events, one, and none."""
    (tmp_path / "data").mkdir()
    for name, onsets in (("first", ONSETS), ("second", (200,)), ("third", ())):
        np.save(tmp_path / f"data/{name}.npy", night(onsets=onsets))
    detect_all(detector, eeg2img.load(tmp_path / "data", RATE), tmp_path / "out", explained=0)
    page.set_viewport_size({"width": request.param, "height": 720})
    page.goto((tmp_path / "out/report.html").as_uri())
    return tmp_path / "data"


def verdicts(page):
    return page.locator(".verdict").all_inner_texts()


def test_a_key_changes_only_the_event_in_view(page, ward):
    page.click("tr[data-item='0']")
    press(page, "a")
    page.click("tr[data-item='3']")
    page.reload()
    press(page, "r")
    assert verdicts(page) == ["accepted", "open", "open", "rejected"]
    assert page.inner_text("#heading").startswith("second. Event 1 of 1")
    page.evaluate("scrollTo(0, 0)")
    press(page, "u")
    assert verdicts(page)[3] == "rejected"
    for key in ("p", "n"):
        press(page, key)
        box = page.locator("#page").bounding_box()
        assert box["y"] >= 0 and box["y"] + box["height"] <= 720


def test_n_goes_to_the_next_open_item_and_round_to_the_first(page, ward):
    page.click("tr[data-item='1']")
    press(page, "a p n")
    assert page.evaluate("current") == 2
    press(page, "r n r n")
    assert page.evaluate("current") == 0


def test_the_next_button_stays_under_the_pointer_and_the_page_fits(page, ward):
    page.click("tr[data-item='0']")
    button = page.get_by_role("button", name="Next j")
    box = button.bounding_box()
    for item in (1, 2, 3):
        page.mouse.click(box["x"] + 5, box["y"] + 5)
        assert page.evaluate("current") == item
        assert button.bounding_box() == pytest.approx(box, abs=1)
    too_wide = (
        "[...document.querySelectorAll('html, .events')].some((e) => e.scrollWidth > e.clientWidth)"
    )
    assert not page.evaluate(too_wide)


def test_an_item_with_no_most_probable_window_turns_to_its_start(page, recording, tmp_path):
    report = tmp_path / "out/report.html"
    report.write_text(report.read_text("utf-8").replace('"peak":', '"none":'), "utf-8")
    page.reload()
    page.click("tr[data-item='0']")
    press(page, "ArrowRight m")
    assert page.inner_text("#scale").startswith("95 to 115 s")


def test_a_double_click_erases_no_verdict(page, ward):
    page.click("tr[data-item='0']")
    press(page, "a")
    page.locator(".timeline .event").first.dispatch_event("click", {"detail": 1})
    page.get_by_text("Leave open").dispatch_event("click", {"detail": 2})
    assert verdicts(page)[0] == "accepted"


def test_moved_times_show_and_can_be_reset(page, ward):
    bar, row = page.locator(".timeline .event").first, page.locator("tr[data-item='0']")
    before = bar.get_attribute("x")
    row.click()
    press(page, "s s s")
    assert (
        float(bar.get_attribute("x")) < float(before) and row.locator(".onset").inner_text() == "97"
    )
    box = row.locator(".verdict").bounding_box()
    assert box["x"] + box["width"] < page.viewport_size["width"]
    press(page, "z")
    assert bar.get_attribute("x") == before and verdicts(page)[0] == "open"


def test_the_overview_counts_and_exports_all(page, ward):
    page.click("tr[data-item='3']")
    press(page, "a")
    assert page.inner_text("#progress") == "3 recordings, 0.6 h examined; 3 of 4 items still open."
    with page.expect_download() as download:
        page.click("#export-all")
    zipfile.ZipFile(download.value.path()).extractall(ward)
    assert eeg2img.load(ward, RATE).to_frame()["seizures"].tolist() == [0, 1, 0]


def test_szcore_reads_a_finished_review_with_a_stretch_left_out(page, detector, tmp_path):
    szcore = pytest.importorskip("epilepsy2bids.annotations")
    X = night()
    X[:, 600 * RATE : 650 * RATE] = 0
    detect_all(detector, eeg2img.load(eeg2img.Recording(X, RATE)), tmp_path / "out", explained=0)
    page.goto((tmp_path / "out/report.html").as_uri())
    page.click(".timeline .event >> nth=0")
    press(page, "a n r n a")
    reviewed = export(page, tmp_path)
    assert szcore.Annotations.loadTsv(reviewed).getEvents() == [(100, 120), (500, 520)]
    assert eeg2img.data.readers.read_events(reviewed)[-1] == (600, 50, "not_examined")


def test_a_possible_event_is_exported_only_once_accepted(page, tmp_path):
    detector, recording = Detector.pretrained(), eeg2img.datasets.example()
    highest = np.nanmax(detector.detect(recording).smoothed)
    strict = {"threshold": (1 + highest) / 2}
    events = detector.detect(recording, **strict)
    assert not events and "1 possible event" in repr(events)
    detect = partial(detector.detect, recording, quiet=(0, 40))  # so that neither scans twice
    assert detect(threshold=1 - 1e-9).possible == list(detect(threshold=0.5)) != []

    (path,) = detect_all(detector, eeg2img.load(recording), tmp_path / "out", **strict)
    page.goto((tmp_path / "out/report.html").as_uri())
    assert (
        not eeg2img.data.readers.read_events(path)
        and "\tsz\t" not in export(page, tmp_path).read_text()
    )
    assert "\tunreviewed\t" in export(page, tmp_path).read_text()
    page.click(".timeline .possible")
    press(page, "a")
    assert "Possible event 1 of 1" in page.inner_text("#heading")
    assert "\tsz\t" in export(page, tmp_path).read_text()


def test_exported_rows_do_not_overlap(page, tmp_path):
    detect_all(Detector.pretrained(), eeg2img.load(eeg2img.datasets.example()), tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    spans = [[10, 20, "sz"], [15, 30, "bckg"], [0, 40, "unreviewed"]]
    assert page.evaluate("(spans) => withoutOverlaps(spans)", spans) == [
        [0, 10, "unreviewed"],
        [10, 10, "sz"],
        [20, 10, "bckg"],
        [30, 10, "unreviewed"],
    ]


def rows_of(path):
    rows = [line.split("\t") for line in path.read_text().splitlines()[1:]]
    return [(float(onset), float(onset) + float(length), kind) for onset, length, kind, *_ in rows]


@pytest.mark.parametrize(
    ("keys", "stretch", "inner"),
    [("a j j a j r", "bckg", "unreviewed"), ("a j r j a j a", "sz", "bckg")],
)
def test_an_event_in_a_stretch_keeps_its_verdict(page, detector, tmp_path, keys, stretch, inner):
    np.save(path := tmp_path / "night.npy", night())
    detection = detector.detect(eeg2img.read(path, RATE))
    detection.doubted = [(250.0, 400.0)]
    (report := tmp_path / "report.html").write_text(
        _review_page.detection_page(detector, [detection], [], {}), "utf-8"
    )
    page.goto(report.as_uri())
    press(page, keys)
    assert "Event 2 at 300 s" in page.inner_text("#overlaps")
    reviewed = export(page, tmp_path)
    middle = [(250, 300, stretch), (300, 320, inner), (320, 400, stretch)]
    assert rows_of(reviewed) == [(100, 120, "sz"), *middle, (500, 520, "sz")]

    windows = eeg2img.load(path, RATE).windows(seconds=5)
    labels = dict(zip(windows.onsets, windows.labels, strict=True))
    names = {"sz": "seizure", "bckg": "background", "unreviewed": None}
    assert (labels[260], labels.get(305)) == (names[stretch], names[inner])
    if inner == "unreviewed":
        found = detection.save(tmp_path / "found/night_events.tsv")
        for sides in ((reviewed, found), (found, reviewed)):
            scores = score_files(*sides)["event"]
            assert (scores["reference"], scores["f1"]) == (2, 1)


def test_verdicts_outlast_a_run_with_one_more_recording(page, recording, detector, tmp_path):
    press(page, "a " + "s " * 45)
    np.save(recording.with_name("0-first.npy"), night(onsets=[200]))
    detect_all(detector, eeg2img.load(recording.parent, RATE), tmp_path / "out", explained=0)
    page.reload()
    verdicts = page.locator(".verdict")
    assert verdicts.all_inner_texts() == ["open", "accepted, 55 to 120 s", "open", "open"]
    page.click("[data-overview='1'] a")
    press(page, "r")
    assert verdicts.all_inner_texts()[::2] == ["open", "rejected"]


def test_possible_events_that_are_not_shown_stay_unreviewed(page, detector, tmp_path, monkeypatch):
    monkeypatch.setattr(_review_page, "_MOST_POSSIBLE_SHOWN", 0)
    detection = detector.detect(eeg2img.read(night(), RATE))
    possible = [event._replace(onset=600.0, confidence=0.6) for event in detection[:1]]
    monkeypatch.setattr(type(detection), "possible", possible)
    (report := tmp_path / "report.html").write_text(
        _review_page.detection_page(detector, [detection], [], {}), "utf-8"
    )
    page.goto(report.as_uri())
    assert rows_of(export(page, tmp_path))[-1] == (600, 620, "unreviewed")


def test_the_gain_comes_from_eeg_and_not_from_a_flat_lead(detector):
    X = night()
    X[:, : 96 * RATE] = 0
    traces = detector.detect(eeg2img.read(X, RATE)).traces
    assert 20 < _review_page._spacing(traces, [{"onset": 100.0}]) < 100
