"""Where the packaged notebooks and the demo site are."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries them inside the package; a checkout keeps them at its top.
ROOT = PACKAGE / "_bundled" if (PACKAGE / "_bundled").is_dir() else PACKAGE.parent
NOTEBOOKS = ROOT / "notebooks"
DEMO = ROOT / "data" / "demo"


def notebooks() -> list[Path]:
    """The chapters, and then the notebooks that repeat the papers."""
    return [*sorted(NOTEBOOKS.glob("*.ipynb")), *sorted(NOTEBOOKS.glob("papers/*.ipynb"))]
