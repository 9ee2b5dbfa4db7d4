"""The one page for reviewing EEG: a detector's events, or the windows most worth a label."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from eeg2img._utils import counted, in_words
from eeg2img.data import Recording, Windows, for_reading, listed, rhythm_of, unit_of
from eeg2img.data.readers import reviewed_filename
from eeg2img.detector import Detector
from eeg2img.events import NO_BASELINE, Detection
from eeg2img.explain import Explanation
from eeg2img.report._detection_figures import plot_scalp
from eeg2img.report._explanation_figures import plot_explanation
from eeg2img.report._scalp import scalp_places
from eeg2img.report.pages._clips import LONGEST_SHOWN, clips_around, rate_that_fits
from eeg2img.report.pages._html import embed, render_page
from transfer._utils import progress

_TIMELINE_POINTS = 1200
_MOST_POSSIBLE_SHOWN = 100
_SAMPLES_IN_A_KEY = 512
_MOST_REPEATS = 3  # of one notice
_FAINTEST = 1e-4  # of the loudest second
_FLAGS = {"gap": "touch a gap", NO_BASELINE: "lack a baseline"}
_SPREADS_PER_ROW = 7  # standard deviations of background between two channels

# A map that is above this share of its peak on more than this share of the image points nowhere.
_BRIGHT, _MOST_AREA = 0.5, 2 / 3
_SAME_RHYTHM = 0.75  # octaves: about one cell of the map


def detection_page(
    detector: Detector,
    detections: Sequence[Detection],
    failures: Sequence[str],
    explanations: Mapping[tuple[int, int], Explanation],
    warnings: Sequence[str] = (),
) -> str:
    """``explanations`` are by the number of a recording, and of an event in it."""
    confidences = sorted(
        (event.confidence for detection in detections for event in detection.possible), reverse=True
    )
    least_shown = min(confidences[:_MOST_POSSIBLE_SHOWN], default=1)
    possible = [
        [event for event in detection.possible if event.confidence >= least_shown]
        for detection in detections
    ]
    rate = rate_that_fits(
        (event.duration, len(detection.recording.channels))
        for detection, possible_here in zip(detections, possible, strict=True)
        for event in [*detection, *possible_here]
    )
    montage, sections = detector.training_data_.preprocessing.montage, []
    common, own = _warnings_of(detections)
    for which, detection in enumerate(detections):
        traces, filters = _for_the_eye(detection.as_read, montage, rate)
        items = [
            *(
                _event_item(traces, detection, number, "event", explanations.get((which, number)))
                for number in progress(range(len(detection)), "Drawing", unit="event")
            ),
            *(
                _event_item(traces, detection._less_sure, number, "possible")
                for number in range(len(possible[which]))
            ),
            *(_doubted_item(traces, *stretch) for stretch in detection.doubted),
        ]
        sections.append(
            {
                **_section(detection.as_read, traces, filters, items),
                "unseen": [list(one[:2]) for one in detection.possible[len(possible[which]) :]],
                "confidence": max(
                    (one.confidence for one in [*detection, *detection.possible]), default=None
                ),
                "flags": _describe_flags(detection),
                "warnings": own[which],
                "detection": detection,
                "examined": in_words(detection.examined),
                "seconds_examined": detection.examined,
                "timeline": _timeline(detection),
                "type": "sz" if detection.event_name == "seizure" else detection.event_name,
            }
        )
    n_events = sum(map(len, detections))
    examined = [detection for detection in detections if detection.examined]
    unexamined = len(failures) + len(detections) - len(examined)
    return _render(
        sections,
        title=f"{counted(n_events, 'event')} in {counted(len(examined), 'recording')}"
        + (f"; {unexamined} not examined" if unexamined else ""),
        caption=f"{detector.recipe.caption}; trained on {detector.training_data_.source}.",
        warnings=[*(f"Not examined: {failure}" for failure in failures), *warnings, *common],
        settings=detections[0].settings if detections else None,
        n_explained=len(explanations) if len(explanations) < n_events else None,
        event_name=detector.training_data_.event_name,
        has_doubted=any(detection.doubted for detection in detections),
        n_possible=len(confidences),
        n_possible_shown=sum(map(len, possible)),
        classes=None,
    )


def review_page(windows: Windows, classes: Sequence[str], caption: str) -> str:
    """The windows in their order of rank, without the model's opinion."""
    sections = []
    rate = rate_that_fits([(windows.seconds, windows.shape[1])] * len(windows))
    for row in progress(range(len(windows)), "Drawing", unit="window"):
        recording, onset = _origin(windows, row)
        traces, filters = _for_the_eye(recording, windows.preprocessing.montage, rate)
        item = _item(traces, onset, windows.seconds, ())
        item |= {"record": str(windows.records[row]), "label_onset": float(windows.onsets[row])}
        sections.append(
            {**_section(recording, traces, filters, [item], classes), "name": windows.describe(row)}
        )
    return _render(
        sections,
        title=f"Windows of {windows.source} to label",
        caption=caption,
        warnings=[],
        classes=list(classes),
    )


def _render(sections: list[dict[str, Any]], **content: Any) -> str:
    """The samples go into elements of their own, which the browser need not parse until they are shown."""
    clips = [clip for section in sections for item in section["items"] for clip in item["clips"]]
    samples = [clip.pop("data") for clip in clips]
    for number, clip in enumerate(clips):
        clip["number"] = number
    recordings = [
        {key: value for key, value in section.items() if key != "detection"}
        | {
            "items": [
                {key: item[key] for key in item if key != "notes"} for item in section["items"]
            ]
        }
        for section in sections
    ]
    keys = "".join(item["key"] for section in sections for item in section["items"])
    key = hashlib.sha256(keys.encode()).hexdigest()[:16]
    data = {"key": f"eeg2img-{key}", "classes": content["classes"], "recordings": recordings}
    return render_page(
        "review.html",
        sections=sections,
        samples=samples,
        data=data,
        longest=LONGEST_SHOWN,
        **content,
    )


def _for_the_eye(recording: Recording, montage: str | None, rate: int) -> tuple[Recording, str]:
    """The recording as it is shown, and its filters in words."""
    steps = for_reading(recording.sfreq, montage, rate if rate < recording.sfreq else None)
    low, high = steps.bandpass or (None, None)
    traces = steps(recording)
    parts = [
        f"high-pass {low:g} Hz",
        f"low-pass {high:g} Hz" if high else "no low-pass",
        "no notch",
        f"{traces.sfreq:g} samples a second",
        f"montage {montage or 'as recorded'}",
        "positive upwards",
    ]
    return traces, ", ".join(parts)


def _section(
    source: Recording,
    traces: Recording,
    filters: str,
    items: list[dict[str, Any]],
    classes: Sequence[str] = (),
) -> dict[str, Any]:
    start, samples = traces.start, source.read(0, _SAMPLES_IN_A_KEY).tobytes()
    for item in items:  # a verdict belongs to this EEG and these seconds, on whichever page
        about = (
            source.name,
            item.get("kind") == "doubted",
            item["onset"],
            item["duration"],
            *classes,
        )
        item["key"] = (
            f"eeg2img-{hashlib.sha256(str(list(map(str, about))).encode() + samples).hexdigest()[:20]}"
        )
    return {
        "name": traces.name,
        "file": reviewed_filename(traces.path.stem if traces.path else traces.name),
        "duration": round(traces.duration, 6),
        "start": f"{start:%Y-%m-%d %H:%M:%S}" if start else None,
        "channels": list(traces.channels),
        "sfreq": traces.sfreq,
        "unit": unit_of(traces.channels),
        "filters": filters,
        "spacing": _spacing(traces, items),
        "items": items,
    }


def _item(
    traces: Recording, onset: float, duration: float, channels: Sequence[str]
) -> dict[str, Any]:
    clips = clips_around(traces, onset, duration)
    return {"onset": onset, "duration": duration, "channels": list(channels), "clips": clips}


def _event_item(
    traces: Recording,
    detection: Detection,
    number: int,
    kind: str,
    explanation: Explanation | None = None,
) -> dict[str, Any]:
    event = detection[number]
    return {
        **_item(traces, event.onset, event.duration, event.channels),
        "kind": kind,
        "peak": float(detection.peak_window(number).onsets[0]),
        "confidence": event.confidence,
        "notes": event_notes(detection, number, explanation),
    }


def _doubted_item(traces: Recording, start: float, end: float) -> dict[str, Any]:
    text = "Here the baseline is itself rhythmic, so a long seizure would be taken for background."
    notes = {"text": text, "map": None, "scalp": None}
    return {
        **_item(traces, start, max(1, end - start), ()),
        "kind": "doubted",
        "confidence": None,
        "notes": notes,
    }


def _spacing(traces: Recording, items: Sequence[Mapping[str, Any]]) -> float:
    """One gain for all of a recording's events, from the EEG that leads up to the first few."""
    second, spreads = max(2, round(traces.sfreq)), []
    for item in items[:9]:
        starts = np.rint((item["onset"] + np.arange(-30, 1)) * traces.sfreq).astype(int)
        starts = starts[(starts >= 0) & ~traces.touches_gap(starts, second)]
        spreads += [traces.read(start, start + second).std(axis=1) for start in starts]
    # Filters leave a trace of a flat stretch, which is not quite zero.
    live = np.array(spreads)[np.array(spreads) > np.nan_to_num(spreads).max(initial=0) * _FAINTEST]
    return float(_SPREADS_PER_ROW * np.median(live)) if live.size else 100.0


def _describe_flags(detection: Detection) -> str:
    counts = Counter(flag for flag in detection.flags.tolist() if flag)
    parts = ", ".join(
        f"{count} {_FLAGS.get(flag, f'have a channel that is {flag}')}"
        for flag, count in counts.items()
    )
    return f"Of {len(detection.flags)} windows, {parts}." if counts else ""


def _warnings_of(detections: Sequence[Detection]) -> tuple[list[str], list[list[str]]]:
    """Those that several recordings have but for their names, each said once; and each one's others."""
    owners: dict[str, list[str]] = {}
    forms = [
        {note.replace(one.recording.name, "\0"): note for note in one.warnings}
        for one in detections
    ]
    for detection, of_one in zip(detections, forms, strict=True):
        for form in of_one:
            owners.setdefault(form, []).append(detection.recording.name)
    common = {
        form: listed(names, 5) for form, names in owners.items() if len(names) > _MOST_REPEATS
    }
    return (
        [
            form.replace("\0", names) if "\0" in form else f"{names}: {form}"
            for form, names in common.items()
        ],
        [[note for form, note in of_one.items() if form not in common] for of_one in forms],
    )


def _timeline(detection: Detection) -> dict[str, Any]:
    """Each point holds the highest probability of its stretch, so that no peak is lost."""
    starts = np.arange(0, len(detection.times), -(-len(detection.times) // _TIMELINE_POINTS))
    highest = np.fmax.reduceat(detection.smoothed, starts)
    return {
        "times": detection.times[starts].round(1).tolist(),
        "probabilities": [
            None if np.isnan(probability) else round(float(probability), 2)
            for probability in highest
        ],
        "threshold": detection.settings.threshold,
        "left_out": [list(stretch) for stretch in detection.left_out],
        "annotated": [
            list(event[:2]) for event in detection.recording.events or () if event.is_seizure
        ],
    }


def _origin(windows: Windows, row: int) -> tuple[Recording, float]:
    """A window's recording and its onset there. One from an array stands alone."""
    name = windows.records[row]
    if name in windows.recordings:
        return windows.recordings[name], float(windows.onsets[row])
    return Recording(windows[row].X[0], windows.sfreq, windows.channels), 0.0


def event_notes(
    detection: Detection, number: int, explanation: Explanation | None
) -> dict[str, Any]:
    """The text and the pictures. Captions are left out, since the page names the data and the weights."""
    channels, hertz = detection[number].channels, detection.rhythm(number)
    text = (
        f"The channels that spoke, in orange, are {', '.join(channels)}. In the most probable window, the "
        f"strongest rhythm of {channels[0]} is about {_rounded(hertz)} Hz ({rhythm_of(round(hertz, 1))})."
    )
    if explanation is None:
        return {"text": text, "map": None, "scalp": None}
    shows, finding = _judge_map(explanation, explanation.windows.channels.index(channels[0]), hertz)
    options: dict[str, Any] = {
        "views": explanation.views[:1],
        "channel": channels[0],
        "width": 130,
        "caption": False,
    }
    on_scalp = scalp_places(explanation.windows.channels) is not None
    return {
        "text": f"{text} {finding}".strip(),
        "map": embed(plot_explanation(explanation, **options)) if shows else None,
        "scalp": embed(plot_scalp(detection, number, caption=False)) if on_scalp else None,
    }


def _judge_map(explanation: Explanation, channel: int, hertz: float) -> tuple[bool, str]:
    """Whether the first view's map is worth showing, and what it says beside the rhythm."""
    if not explanation.views:
        return True, ""
    values = explanation.maps[explanation._cell(0, channel, 0)]
    if values.max() <= 0 or np.mean(values > _BRIGHT * values.max()) > _MOST_AREA:
        return False, "The map singles out no part of the image, so it is not shown."
    if not explanation._points_at_frequency:
        return (
            True,
            "Its map shows when the evidence lay; this model's maps do not tell the frequency.",
        )
    if not explanation.encoders[0].has_frequency_axis:
        return True, ""
    frequencies, importance = explanation.over_frequency(explanation.views[0])
    peak = frequencies[importance[0, channel].argmax()]
    if abs(np.log2(peak / hertz)) <= _SAME_RHYTHM:
        return True, "The map is strongest near it."
    elsewhere = f"The map is strongest elsewhere, at about {_rounded(peak)} Hz"
    return True, f"{elsewhere}: the network went by more than that rhythm."


def _rounded(hertz: float) -> str:
    return f"{hertz:.1f}" if hertz < 5 else f"{hertz:.0f}"
