"""Whose the public data is, as the methods of a paper say it. Only a data set's loader gives it these."""

from collections.abc import Iterable

from eeg2img._utils import to_fill_in
from eeg2img.data import Recording

BONN = (
    "The EEG is from the University of Bonn (Andrzejak et al. 2001): sets A and B from the scalp of "
    "five healthy people, and C, D and E from within the skull of five patients. Its authors chose "
    "and labelled the records, leaving out artefacts, and do not say which is whose."
)
UCI = f"{BONN} As in the UCI table of seizure recognition, each record was cut into pieces of 178 samples."
_PEOPLE = to_fill_in("give the age and sex of these patients")
SIENA = (
    "The EEG is from the Siena Scalp EEG Database (Detti 2020), and was labelled by its "
    f"clinicians. {_PEOPLE}"
)
CHB_MIT = (
    "The EEG is from the CHB-MIT Scalp EEG Database (Guttag 2010; Shoeb 2009), and was labelled by its "
    f"clinicians. {_PEOPLE}"
)
TUSZ = (
    "The EEG is from the Temple University Hospital Seizure Corpus (Shah et al. 2018), with its own "
    f"labels. {to_fill_in('give the version of the corpus, and the age and sex of its patients')}"
)
SIMULATED = "The EEG was SIMULATED by eeg2img, and says nothing about any person."
PLANTED = "The bursts were SIMULATED by eeg2img, and added to that EEG."


def credited(recordings: Iterable[Recording], credit: str) -> list[Recording]:
    recordings = list(recordings)
    for recording in recordings:
        recording.credit = credit
    return recordings
