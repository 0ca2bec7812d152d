"""Chapters, their headless execution, and the reports made from them."""

from windlab.report._chapter._chapter import Chapter, open_chapter
from windlab.report._chapter._exercise import check, check_exercise
from windlab.report._run._batch import run_sites
from windlab.report._run._site import RunResult, run

# isort: split
# What else windlab's other packages use. It is not public, and may change.
from windlab.report._document._repeats import condensed
from windlab.report._document._summary import check_value, failed_checks
from windlab.report._run._site import chapters_said
from windlab.report._run._update import old_notebooks, update

__all__ = ["Chapter", "RunResult", "check", "check_exercise", "open_chapter", "run", "run_sites"]
