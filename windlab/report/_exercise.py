"""Checking a student's answer."""

from numbers import Real


def check(answer: object, truth: object, hint: str, tolerance: float = 0.0) -> None:
    """Say whether `answer` is within `tolerance` of the truth, and give the hint if it is not."""
    if answer is None:
        print("Not answered yet: replace None with your answer.")
        return
    if isinstance(answer, Real) and isinstance(truth, Real):
        right = abs(float(answer) - float(truth)) <= tolerance
    else:
        right = isinstance(answer, str) and answer == truth
    print(f"Right: the true value is {truth}." if right else f"Not yet. Hint: {hint}")
