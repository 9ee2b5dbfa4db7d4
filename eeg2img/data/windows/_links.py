"""Finds records that are not independent: copies, overlaps and strong correlations."""

import copy
import hashlib
import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd
from scipy import fft
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from eeg2img.data._recording import Recording
from eeg2img.data.windows._windows import Windows
from transfer._utils import batches, progress

THRESHOLD = 0.5
_COPY = 0.99  # the correlation of a record with itself, filtered or rescaled
_STANDARD_ERRORS = 3.0  # by which a correlation must exceed what chance gives
_COLUMNS = ["first", "second", "kind", "correlation"]
_VALUES_CORRELATED = 8192  # from the start of each record, over all its channels
_STRETCH_DOUBLINGS = 6  # stretches of 64 samples are hashed
ONE_HASH_IN, _MOST_HASHES = 32, 10**7
_LINKS_PER_RECORD = 50
# An amplifier's recovery or a calibration signal is the same for everybody. So what people share is a
# copy only if it is this many different samples, and if few people have it.
SHORTEST_COPY, _MOST_PEOPLE_WITH_A_COPY = 512, 3
_VALUES_PER_PIECE = 2**22
_MIX = np.uint64(0x9E3779B97F4A7C15)


def find_links(
    records: Iterable[tuple[str, Iterable[np.ndarray]]],
    n_values: int,
    subjects: Mapping[str, str],
    threshold: float = THRESHOLD,
) -> pd.DataFrame:
    """Pairs of linked records, from their names and the pieces (channels, samples) of each.

    Only a record's start and a thin selection of hashes are kept, so pieces may be read one by one.
    The more ``n_values`` they have between them, the thinner the selection. Records of two
    named ``subjects`` are linked only by a copy, since these can share a file by mistake, but no brain.
    """
    one_in = max(ONE_HASH_IN, n_values // _MOST_HASHES)
    names, starts, digests, hashes = [], [], [], []
    for name, pieces in records:
        digest, of_record = hashlib.sha256(), list[np.ndarray]()
        for piece in pieces:
            if not of_record:
                starts.append(piece[:, : _VALUES_CORRELATED // len(piece)].T.copy())
            digest.update(np.ascontiguousarray(piece).data)
            of_record += [stretch_hashes(channel, one_in)[0] for channel in piece]
        names.append(name)
        digests.append(digest.digest())
        hashes.append(np.unique(np.concatenate(of_record)))
    people = np.array([subjects[name] for name in names])
    alike = _without_strangers(dict(_correlated(starts, threshold)), people)
    links = {pair: ("correlated", r) for pair, r in alike.items()}
    owner_of_digest = {digest: number for number, digest in reversed(list(enumerate(digests)))}
    copies = [
        (owner_of_digest[digest], number)
        for number, digest in enumerate(digests)
        if owner_of_digest[digest] != number
    ]
    for first, second in [*_overlapping(hashes, people, one_in), *copies]:
        kind = "duplicate" if digests[first] == digests[second] else "overlap"
        links[first, second] = kind, links.get((first, second), ("", np.nan))[1]
    rows = [(names[first], names[second], *link) for (first, second), link in links.items()]
    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"correlation": float})
    order = np.lexsort(
        (
            -table["correlation"].abs().fillna(0),
            table["kind"] != "duplicate",
            table["kind"] == "correlated",
        )
    )
    return table.iloc[order].reset_index(drop=True)


def related_groups(windows: Windows) -> np.ndarray:
    """A number for each window, the same for all of one person and for records that are linked."""
    if "" in windows.records:
        raise ValueError("To tell which records are related, each window's record must be known.")
    n_records = len(set(windows.records))
    records = progress(records_of(windows), "Finding copies", total=n_records, unit="record")
    subjects = dict(zip(windows.records, windows.subjects, strict=True))
    links = find_links(records, math.prod(windows.shape), subjects)
    return linked_groups(windows.records, windows.subjects, links)


def default_groups(windows: Windows, used: np.ndarray | None = None) -> np.ndarray | None:
    """:func:`independent_groups`; but where all records are linked, validation still has to part them.

    Where only the rows ``used`` will train, only they and the start of each record are read.
    """
    if used is not None and len(used) < len(windows) and "" not in windows.records:
        rank = pd.Series(windows.onsets).groupby(windows.records).rank(method="first") - 1
        is_start = rank * math.prod(windows.shape[1:]) < _VALUES_CORRELATED
        part = windows[np.union1d(used, np.flatnonzero(is_start))]
        found = default_groups(part)
        if found is None:
            return None
        names, first = np.unique(part.records, return_index=True)
        return np.asarray(found[first][np.searchsorted(names, windows.records)])
    groups = independent_groups(windows)
    return windows.records if groups is not None and len(set(groups)) == 1 else groups


def independent_groups(windows: Windows) -> np.ndarray | None:
    """What must stay together, by the names of subjects or records where those are the groups.

    The records of a single person are told apart, since nothing else could be held out.
    """
    if "" in windows.records:
        return (
            windows.subjects
            if "" not in windows.subjects and len(set(windows.subjects)) > 1
            else None
        )
    if len(set(windows.records)) == 1:
        return None
    unnamed = copy.copy(windows)
    unnamed.subjects = np.full(len(windows), "")
    groups = related_groups(windows if len(set(windows.subjects)) > 1 else unnamed)
    for names in (windows.subjects, windows.records):
        if "" not in names and len(set(names)) == len(set(groups)) > 1:
            return names
    return groups


def records_of(windows: Windows) -> Iterator[tuple[str, Iterator[np.ndarray]]]:
    """Each record's windows, joined in the order of time into pieces of a few megabytes."""

    def pieces(rows: np.ndarray) -> Iterator[np.ndarray]:
        for part in batches(len(rows), max(1, _VALUES_PER_PIECE // math.prod(windows.shape[1:]))):
            yield np.concatenate(windows.signals[rows[part]], axis=1)

    for name, onsets in (
        pd.Series(windows.onsets)
        .sort_values(kind="stable")
        .groupby(windows.records[np.argsort(windows.onsets, kind="stable")])
    ):
        yield str(name), pieces(onsets.index.to_numpy())


def pieces_of(recording: Recording) -> Iterator[np.ndarray]:
    """A recording's samples, a few megabytes at a time."""
    for part in batches(recording.n_samples, _VALUES_PER_PIECE // len(recording.channels)):
        yield recording.read(part.start, part.stop)


def linked_groups(
    records: np.ndarray, subjects: np.ndarray, links: pd.DataFrame | None
) -> np.ndarray:
    """A group number for each entry of ``records``; chains of links and subjects stay together."""
    names, record_of = np.unique(records, return_inverse=True)
    known = subjects != ""
    people = np.unique(subjects, return_inverse=True)[1]
    pairs = np.empty((0, 2), str) if links is None else links[["first", "second"]].to_numpy(str)
    first, second = np.searchsorted(names, pairs).T
    edges = (
        np.concatenate([first, record_of[known]]),
        np.concatenate([second, len(names) + people[known]]),
    )
    size = len(names) + people.max() + 1
    _, group_of = connected_components(
        coo_array((np.ones(len(edges[0])), edges), (size, size)), directed=False
    )
    return np.asarray(group_of[record_of])


def _correlated(
    starts: list[np.ndarray], threshold: float
) -> Iterator[tuple[tuple[int, int], float]]:
    """Correlation at zero lag, over the length that both have, among records with as many channels."""
    widths = np.array([start.shape[1] for start in starts])
    for width in np.unique(widths):
        members = np.flatnonzero(widths == width)
        lengths = np.array([starts[member].size for member in members])
        vectors = np.zeros((len(members), lengths.max()), np.float32)
        for vector, member in zip(vectors, members, strict=True):
            start = np.nan_to_num(starts[member] - starts[member].mean(axis=0, dtype=float))
            vector[: start.size] = (start / np.maximum(start.std(axis=0), 1e-30)).ravel()
        spectra = np.square(np.abs(fft.rfft(vectors)))
        spectra /= np.maximum(spectra.sum(axis=1, keepdims=True), 1e-30)
        ends, ranks = np.unique(lengths, return_inverse=True)
        energies = np.add.reduceat(np.square(vectors), np.append(0, ends[:-1]), axis=1).cumsum(
            axis=1
        )
        for rows in batches(len(members), 256):
            batch, others = np.arange(rows.start, rows.stop)[:, None], np.arange(rows.stop)
            last = np.minimum(ranks[batch], ranks[others]) if len(ends) > 1 else 0
            r = (
                vectors[rows]
                @ vectors[: rows.stop].T
                / np.sqrt(np.maximum(energies[batch, last] * energies[others, last], 1e-12))
            )
            for second, row in zip(batch[:, 0], r, strict=True):
                strong = np.flatnonzero(np.abs(row[:second]) > threshold)
                # Slow or rhythmic EEG, and short pieces of any, correlate by chance (Bartlett 1935).
                chance = np.sqrt(spectra[strong] @ spectra[second] / 2)
                strong = strong[np.abs(row[strong]) > np.minimum(_STANDARD_ERRORS * chance, _COPY)]
                # Thousands of alike records would otherwise give millions of pairs.
                for first in strong[np.argsort(-np.abs(row[strong]))[:_LINKS_PER_RECORD]]:
                    yield (
                        (int(members[first]), int(members[second])),
                        float(np.clip(row[first], -1, 1)),
                    )


def stretch_hashes(signal: np.ndarray, one_in: int) -> tuple[np.ndarray, np.ndarray]:
    """Hashes of some stretches, and their middles. Content alone selects them, and not position."""
    hashes = np.ascontiguousarray(signal, np.float32).view(np.uint32).astype(np.uint64)
    for doubling in range(_STRETCH_DOUBLINGS):
        hashes = hashes * _MIX
        hashes ^= hashes >> np.uint64(29)
        hashes = hashes[: -(2**doubling)] * _MIX + hashes[2**doubling :]
    length = 2**_STRETCH_DOUBLINGS
    chosen = np.flatnonzero((hashes >> np.uint64(40)) % one_in == 0)
    steps = np.diff(signal[chosen[:, None] + np.arange(length)])
    rises, falls = (steps > 0).sum(axis=1), (steps < 0).sum(axis=1)
    # EEG goes up and down. Flat, clipped and decaying stretches are alike in unrelated records.
    chosen = chosen[(rises + falls > length // 2) & (np.minimum(rises, falls) > length // 4)]
    return hashes[chosen], chosen + length // 2


def is_widespread(hashes: np.ndarray, people: np.ndarray) -> np.ndarray:
    """Whether so many named people have each hash that it is of an artefact."""
    named = pd.Series(people).mask(people == "")
    return np.asarray(named.groupby(hashes).transform("nunique") > _MOST_PEOPLE_WITH_A_COPY)


def _overlapping(hashes: list[np.ndarray], people: np.ndarray, one_in: int) -> list[list[int]]:
    """Each record that has a hash, paired with the first that has it."""
    owners = np.repeat(np.arange(len(hashes)), [len(of_record) for of_record in hashes])
    _, first_place, number, counts = np.unique(np.concatenate(hashes), True, True, True)
    shared = counts[number] > 1
    pairs = np.column_stack([owners[first_place][number], owners])[shared]
    is_evidence = ~is_widespread(number[shared], people[owners[shared]])
    pairs, which = np.unique(pairs, axis=0, return_inverse=True)
    n_hashes = np.bincount(which.ravel(), is_evidence, len(pairs))
    is_copy = n_hashes >= max(2, SHORTEST_COPY / one_in)
    first, second = pairs.T
    are_linked = (first != second) & (is_copy | ~_are_strangers(people[first], people[second]))
    return list(pairs[are_linked].tolist())


def _without_strangers(
    correlations: dict[tuple[int, int], float], people: np.ndarray
) -> dict[tuple[int, int], float]:
    """Of the pairs of two named people, only those stay that are copies, and of few others."""
    strangers = {pair for pair in correlations if _are_strangers(*people[list(pair)])}
    copies = {pair for pair in strangers if abs(correlations[pair]) >= _COPY}
    sharers: dict[int, set[str]] = {}
    for pair in copies:
        for record in pair:
            sharers.setdefault(record, set()).update(people[list(pair)])
    rare = {
        pair
        for pair in copies
        if all(len(sharers[one]) <= _MOST_PEOPLE_WITH_A_COPY for one in pair)
    }
    return {pair: r for pair, r in correlations.items() if pair in rare or pair not in strangers}


def _are_strangers(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.asarray((first != second) & (first != "") & (second != ""))
