"""What `fit` returns. The type says what a method yields: a series, a distribution or an index."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from windlab.analysis.mcp._pair import Frames


@dataclass(frozen=True)
class Model:
    method: str
    long_term_speed: float  # m/s, over `period`
    period: tuple[
        pd.Timestamp, pd.Timestamp
    ]  # whole years, where there is one; the end is exclusive
    r2: float  # of the fitted against the measured speed, over the overlap
    uncertainties: dict[str, float]  # the independent parts of `uncertainty`
    period_uncertainty: (
        float  # how far ten or more years may be from the climate; not in `uncertainty`
    )
    references: pd.DataFrame = field(repr=False)  # R², overlap and clock offset of each
    parameters: pd.DataFrame = field(repr=False)
    concurrent: pd.DataFrame = field(repr=False)  # `reference`, `measured` and `fitted` speed
    notes: list[str]

    @property
    def uncertainty(self) -> float:
        """Of the long-term mean: relative, one standard deviation."""
        return float(np.linalg.norm(list(self.uncertainties.values())))


@dataclass(frozen=True)
class SeriesModel(Model):
    _predict: Callable[[Frames], pd.DataFrame] = field(repr=False)

    def predict(self, references: Frames) -> pd.DataFrame:
        """A wind frame over the references' period; NaN only where none of them has a speed."""
        return self._predict(references)


@dataclass(frozen=True)
class DistributionModel(Model):
    """Weibull scaling. `parameters` has the long-term frequency, k and c of each sector."""

    mean_cube: float


@dataclass(frozen=True)
class IndexModel(Model):
    """The wind index.

    `parameters` has the reference's monthly index, with a long-term mean of 1.
    """

    energy_correction: float  # long-term energy over the campaign's
