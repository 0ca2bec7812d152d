"""What `fit` returns. The type says what a method yields: a series, a distribution or an index."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from windlab._util.frames import converts
from windlab._util.notes import Note
from windlab._util.readable import readable
from windlab.analysis.mcp._pair import Frames


@readable
@dataclass(frozen=True)
class Model:
    """A fitted long-term correction, with what every method of `fit` yields.

    Attributes
    ----------
    method : str
        One of `METHODS`.
    long_term_speed : float
        The site's mean speed over `period`, in m/s.
    period : (Timestamp, Timestamp)
        The long term's start and exclusive end. It is whole years, if the references cover one and
        no other period was asked for.
    r2 : float
        R² of the fitted against the measured speed, over the overlap.
    uncertainties : dict of str to float
        The independent parts of `uncertainty`, as fractions: `sampling`, `seasons`, `slope`,
        `years`, `shelter`, `drift` and `reference_length`.
    period_uncertainty : float
        How far ten or more years may be from the climate, as a fraction. It is not part of
        `uncertainty`.
    references : DataFrame
        By `name`, best first: each one's `r2`, the `records` of its overlap, the clock offset that
        was found (`offset_h`), and the one that was applied (`shift_h`).
    parameters : DataFrame
        What was fitted. Its form depends on the method, such as a slope for each sector.
    concurrent : DataFrame
        The `reference`, `measured` and `fitted` speed in m/s, by the times of the overlap.
    notes : list of Note
        What was assumed, and any warnings.
    """

    method: str
    long_term_speed: float
    period: tuple[pd.Timestamp, pd.Timestamp]
    r2: float
    uncertainties: dict[str, float]
    period_uncertainty: float
    references: pd.DataFrame = field(repr=False)
    parameters: pd.DataFrame = field(repr=False)
    concurrent: pd.DataFrame = field(repr=False)
    notes: list[Note]
    # The wind over the time of the references that it was fitted on.
    _series: Callable[[], pd.DataFrame] = field(default=pd.DataFrame, kw_only=True, compare=False)

    @property
    def uncertainty(self) -> float:
        """One standard deviation of the long-term mean, as a fraction of it."""
        return float(np.linalg.norm(list(self.uncertainties.values())))


@readable
@dataclass(frozen=True)
class SeriesModel(Model):
    """A `Model` that can predict the site's wind record by record.

    Every method but `weibull_scaling` and `wind_index` gives one. Its attributes are those of
    `Model`.
    """

    _predict: Callable[[Frames], pd.DataFrame] = field(repr=False)

    @converts(references="times")
    def predict(self, references: Frames) -> pd.DataFrame:
        """Predict the site's wind over all the time that the references cover.

        Parameters
        ----------
        references : DataFrame, or a list or dict of them
            The references that the model was fitted on, in the same order, for any period.

        Returns
        -------
        DataFrame
            `speed` in m/s and `direction` in degrees, by time in UTC at the step of the fit. The
            speed is NaN only where none of the references has one.

        Raises
        ------
        InputError
            If the number of references differs from that of the fit.

        Examples
        --------
        >>> import pandas as pd
        >>> from windlab.analysis import mcp
        >>> near = pd.DataFrame({"speed": [4.0, 8, 6] * 1218}, pd.date_range("2015", periods=3654))
        >>> model = mcp.fit(1.25 * near.tail(365), near, "linear")
        >>> model.predict(near)["speed"].head(3).round(2).tolist()
        [5.0, 10.0, 7.5]
        """
        return self._predict(references)


@readable
@dataclass(frozen=True)
class DistributionModel(Model):
    """The `Model` of Weibull scaling, which gives a distribution and no series.

    Its `parameters` are the long-term `frequency_pct`, `k` and `c_ms` of each sector. The other
    attributes are those of `Model`.

    Attributes
    ----------
    mean_cube : float
        The long-term mean of the cubed speed, in m³/s³.
    """

    mean_cube: float


@readable
@dataclass(frozen=True)
class IndexModel(Model):
    """The `Model` of the wind index, which corrects the energy and gives no series.

    Its `parameters` hold the reference's monthly energy `index`, with a long-term mean of 1. The
    other attributes are those of `Model`.

    Attributes
    ----------
    energy_correction : float
        The long-term energy over the campaign's.
    """

    energy_correction: float
