"""Nothing that a release offered is lost. A record is what public_surface.py printed with that release."""

import json
from pathlib import Path

import pytest
from public_surface import flags, names

RECORDS = sorted((Path(__file__).parents[1] / "samples").glob("surface-*.json"))


@pytest.fixture(params=RECORDS, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def test_there_is_a_record():
    assert RECORDS


def test_no_name_or_flag_is_lost(released):
    assert not released.keys() - (names() | flags()).keys()


def test_every_call_still_fits(released):
    for name, now in names().items():
        if (then := released.get(name)) is None:
            continue
        by_position = [p for p in then if p[1].startswith("POSITIONAL")]
        assert now[: len(by_position)] == by_position, name
        defaults = {parameter: default for parameter, kind, default in now if not kind.startswith("VAR")}
        for parameter, kind, default in then:
            assert kind.startswith("VAR") or defaults.pop(parameter, "lost") == default, (name, parameter)
        assert None not in defaults.values(), f"{name} has a new argument without a default"


def test_every_flag_takes_what_it_took(released):
    for flag, (count, choices) in flags().items():
        if flag in released:
            assert count == released[flag][0], flag
            assert not choices or set(choices) >= set(released[flag][1]) > set(), flag
