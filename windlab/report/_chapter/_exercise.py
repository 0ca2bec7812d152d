"""Checking a student's answer."""

import tomllib
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from windlab._util.messages import check_choice

_EXERCISES = Path(__file__).with_name("_exercises.toml")


def check(answer: object, truth: object, hint: str, tolerance: float = 0.0) -> None:
    """Say whether an answer is right, and give the hint if it is not.

    Use this for exercises of your own.

    Parameters
    ----------
    answer : float or str or None
        The student's answer. None means that there is none yet, and NaN is wrong.
    truth : float or str
        The right answer.
    hint : str
        What to print after a wrong answer.
    tolerance : float, default 0
        How far a number may lie from the truth, in the same unit.

    Examples
    --------
    >>> from windlab.report import check
    >>> check(0.6, 0.593, "Think of Betz.", tolerance=0.01)
    Right: the true value is 0.593.
    """
    if answer is None:
        print("Not answered yet: replace None with your answer.")
        return
    right = _is_right(answer, truth, tolerance)
    print(f"Right: the true value is {truth}." if right else f"Not yet. Hint: {hint}")


def check_exercise(name: str, answer: object) -> None:
    """Check the answer to an exercise of windlab's lessons.

    A wrong answer that comes from a common mistake gets a hint about that mistake.

    Parameters
    ----------
    name : str
        The chapter and the exercise's number, such as "statistics 3".
    answer : float or str or None
        The student's answer. An array or a Series with one value counts as that value.

    Examples
    --------
    >>> from windlab.report import check_exercise
    >>> check_exercise("statistics 3", 89.5)
    Not yet. Hint: That is the time below 12 m/s.
    """
    exercises = tomllib.loads(_EXERCISES.read_text("utf-8"))
    check_choice("exercise", name, list(exercises))
    exercise = exercises[name]
    values = np.asarray(answer, dtype=object)
    if values.size == 1:
        answer = values.item()
    truth = exercise["truth"]
    tolerance = exercise.get("tolerance", 0.0)
    if tolerance and _is_right(answer, truth, tolerance):
        print(f"Right: {answer:.5g} is within {tolerance:g} of the true value, {truth}.")
    elif remark := _text_for(answer, exercise.get("also_right", [])):
        print(f"Right. {remark}")
    else:
        check(answer, truth, _hint(exercise, answer), tolerance)


def _is_right(answer: object, truth: object, tolerance: float) -> bool:
    if isinstance(answer, Real) and isinstance(truth, Real):
        return abs(float(answer) - float(truth)) <= tolerance
    return isinstance(answer, str) and answer == truth


def _hint(exercise: dict[str, Any], answer: object) -> str:
    truth = exercise["truth"]
    if not isinstance(truth, str) and not isinstance(answer, Real):
        return "The answer is one number, without quotes or a unit."
    as_percent = 100 * float(answer) if isinstance(answer, Real) else None
    if exercise.get("in_percent") and _is_right(as_percent, truth, exercise["tolerance"]):
        return "That is a fraction. The question asks for per cent."
    return _text_for(answer, exercise["mistakes"]) or exercise["hint"]


def _text_for(answer: object, listed: list[list[Any]]) -> str | None:
    """The text that goes with this answer, or with a range that holds it."""
    for known, text in listed:
        if isinstance(known, str):
            if isinstance(answer, str) and answer == known:
                return text
        elif isinstance(answer, Real) and known[0] <= answer <= known[1]:
            return text
    return None
