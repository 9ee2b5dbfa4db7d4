"""What a release had, and the manual shows, keeps working: names, parameters, commands and flags."""

import json

import pytest

from tests.released.record import RECORDS, REQUIRED, flags, names, parameters_of

RELEASES = sorted(folder.name for folder in RECORDS.iterdir())
# A default that stands for "the usual one" may be spelled anew; CHANGELOG.md has those that changed.
OPEN_DEFAULTS = ("backbone", "recipe", "reference")


def accepts(old, new):
    """Whether every call that suited the parameters ``old`` means the same under ``new``."""
    if old is None or new is None:
        return old == new
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        new_place, new_kind, new_default = now.pop(name, (None, "", None))
        moved = kind == "POSITIONAL_OR_KEYWORD" and new_place != place
        kept = new_kind == kind or (kind, new_kind) == ("KEYWORD_ONLY", "POSITIONAL_OR_KEYWORD")
        if (
            moved
            or not kept
            or (default not in (REQUIRED, new_default) and name not in OPEN_DEFAULTS)
        ):
            return False
    return all(default != REQUIRED or kind.startswith("VAR") for _, kind, default in now.values())


def recorded(release, part):
    return json.loads((RECORDS / release / "surface.json").read_text())[part]


@pytest.mark.parametrize("release", RELEASES)
def test_no_name_has_gone_or_changed(release):
    now, before = names(), recorded(release, "names")
    promised = {
        name: before[name] for name in (RECORDS / release / "shown.txt").read_text().split()
    }
    assert len(promised) > 100
    assert not [
        name for name, old in promised.items() if name not in now or not accepts(old, now[name])
    ]


@pytest.mark.parametrize("release", RELEASES)
def test_no_flag_has_gone_or_changed(release):
    before, now = recorded(release, "flags"), flags()
    assert not [key for key, old in before.items() if key not in now or old != now[key]]
    gained = {key: meaning for key, meaning in now.items() if meaning and key not in before}
    assert not [key for key in gained if key.split()[0] in before and REQUIRED in gained[key]]


@pytest.mark.parametrize(
    ("changed", "compatible"),
    [
        (lambda a, b=1, d=0, *, c=2, e=3: None, True),
        (lambda a=0, b=1, c=2: None, True),
        (lambda a, b=1: None, False),
        (lambda a, b=5, *, c=2: None, False),
        (lambda a, d=0, b=1, *, c=2: None, False),
        (lambda a, *, b=1, c=2: None, False),
        (lambda a, b=1, *, c=2, d: None, False),
    ],
)
def test_the_guard_tells_an_addition_from_a_break(changed, compatible):
    assert accepts(parameters_of(lambda a, b=1, *, c=2: None), parameters_of(changed)) == compatible
