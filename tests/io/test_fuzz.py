"""Seeded property tests of the reader. ``tox -e fuzz`` runs many more seeds."""

import pytest

from studies import fuzz


@pytest.mark.parametrize("check", [fuzz.round_trip, fuzz.survives])
def test_property(check):
    assert [fault for seed in range(300) if (fault := check(seed))] == []


def test_a_librarys_own_error_would_be_noticed(monkeypatch):
    monkeypatch.setattr("astro_welch.io.reading.read.suspicions", lambda *_: float("x"))
    assert any(map(fuzz.survives, range(20)))
