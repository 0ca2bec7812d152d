"""What `windlab run` tells the kernel of a chapter."""

import json
import os
from typing import TypedDict

VARIABLE = "WINDLAB_RUN"  # of the kernel's environment
PROGRESS = "Progress: "  # how a line of standard error starts that tells of a long cell


class Plan(TypedDict):
    file: str  # the notebook's name
    settles: list[str]  # what its cells say that it will settle
    is_edited: bool
    is_second_pass: bool  # it then takes up what it settled last in the first
    settled: str  # the folder in which the run's chapters leave their results


def current() -> Plan | None:
    """This kernel's part in a run, or None for a notebook that was opened alone."""
    text = os.environ.get(VARIABLE)
    return json.loads(text) if text else None
