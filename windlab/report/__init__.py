"""Chapters, their headless execution, and the reports made from them."""

from windlab.report._chapter._chapter import Chapter, open_chapter
from windlab.report._chapter._exercise import check, check_exercise
from windlab.report._run._batch import run_sites
from windlab.report._run._site import RunResult, run

__all__ = ["Chapter", "RunResult", "check", "check_exercise", "open_chapter", "run", "run_sites"]
