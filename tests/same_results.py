"""Fail unless two output folders hold the same numbers: `python same_results.py ONE OTHER`."""

import json
import sys
from pathlib import Path

import pandas as pd
import pytest

# These say when and from what a report was made, which differs between systems.
ABOUT_THE_RUN = ("created", "fingerprint", "code", "notebooks")
TOLERANCE = 1e-6


def flat(value, place=()):
    if not isinstance(value, dict | list):
        return {place: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {key: one for name, item in items for key, one in flat(item, (*place, name)).items()}


def results(folder):
    found = flat(json.loads((folder / "results.json").read_bytes()))
    return {place: value for place, value in found.items() if place[0] not in ABOUT_THE_RUN}


def exports(folder):
    return {path.name: pd.read_csv(path) for path in (folder / "exports").glob("*.csv")}


if __name__ == "__main__":
    folders = list(map(Path, sys.argv[1:]))
    one, other = map(results, folders)
    assert one.keys() == other.keys(), one.keys() ^ other.keys()
    differing = {
        place: (value, other[place])
        for place, value in one.items()
        if value
        != (pytest.approx(other[place], TOLERANCE) if type(value) is float else other[place])
    }
    assert not differing, differing
    tables, others = map(exports, folders)
    assert tables.keys() == others.keys(), tables.keys() ^ others.keys()
    for name, table in tables.items():
        pd.testing.assert_frame_equal(table, others[name], rtol=1e-4, atol=1e-4, obj=name)
    print(f"{len(one)} results and {len(tables)} exports agree.")
