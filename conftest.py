"""Set-up for the tests and for the notebooks that nbval runs."""

import gc
import os
from functools import partial
from pathlib import Path

import pytest

# Keyed by content and code, so one cache can serve every test run.
os.environ["WINDLAB_CACHE"] = str(Path(__file__).parent / ".pytest_cache" / "windlab")
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")
gc.set_threshold(50_000)  # a worker holds millions of objects, which take long to search


@pytest.fixture(scope="session")
def shared():
    """Real measurements, which are not part of the project."""
    folder = Path(os.environ.get("WINDLAB_REFERENCE_DATA", Path(__file__).parent / "../shared"))
    if not (folder / "data").is_dir():
        pytest.skip("real data not found; set WINDLAB_REFERENCE_DATA to their folder")
    return folder.resolve()


@pytest.fixture(scope="session")
def real_mast(shared):
    import windlab

    return windlab.read(shared / "data/brightwind-mast/demo_data.csv.gz")


@pytest.fixture(scope="session")
def published_exclusions(shared, real_mast):
    from windlab.io import read_exclusions

    return read_exclusions(shared / "data/brightwind-mast/demo_cleaning_file.csv", real_mast)


@pytest.fixture(scope="session")
def real_clean(real_mast, published_exclusions):
    """The real mast with its publishers' exclusions and no other check."""
    from windlab.analysis.quality import period_mask

    return real_mast.data.mask(period_mask(published_exclusions, real_mast.data))


@pytest.fixture(scope="session")
def demo():
    import windlab

    return windlab.open_site()


@pytest.fixture(scope="session")
def demo_report(tmp_path_factory):
    """The demo's whole report, which the workers of one test run make only once."""
    from filelock import FileLock
    from planted import cli

    from windlab._util import resources

    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "demo-report"
    finished = folder.with_suffix(".done")
    with FileLock(folder.with_suffix(".lock")):
        if not finished.exists():
            done = cli("run", resources.DEMO / "site.yml", "-o", folder)
            assert (done.returncode, done.stderr) == (0, ""), done.stdout
            finished.touch()
    return folder


@pytest.fixture(scope="session")
def truth():
    from windlab.study import demo_truth

    return demo_truth()


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a new file, and return its path."""

    def write(content, name="data.csv", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def study(tmp_path):
    """Open a site that is made of frames. Each call writes over the last one's folder."""
    from planted import write_site

    import windlab

    def study(mast, neighbours=(), references=(), extra="", **settings):
        return windlab.open_site(
            write_site(tmp_path, mast, neighbours, references, extra), **settings
        )

    return study


@pytest.fixture
def farm_site(tmp_path):
    """Open a small farm. Each call writes over the last one's folder."""
    from farms import build_farm

    return partial(build_farm, tmp_path)
