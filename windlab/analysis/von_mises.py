"""Mixtures of von Mises distributions: a smooth model of where the wind comes from."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special

from windlab._util import arrays
from windlab._util.frames import converts
from windlab._util.messages import check_choice
from windlab._util.readable import readable
from windlab.analysis.direction import _unrounded, sector_centres
from windlab.errors import InputError, InsufficientDataError

__all__ = ["METHODS", "Mixture", "fit"]

METHODS = ("likelihood", "least_squares")
_BINS = 180  # of the histogram that is fitted
_MOST_COMPONENTS = 6
_SHARPEST = 300.0  # concentration: a deviation of about 3°
_ANGLES = np.radians((np.arange(_BINS) + 0.5) * 360 / _BINS)


@readable
@dataclass(frozen=True)
class Mixture:
    """A mixture of von Mises distributions, as returned by `fit`.

    Attributes
    ----------
    components : DataFrame
        A row for each component, heaviest first: its `weight` (they sum to one), its `mean_deg`,
        and its `concentration`, which is higher for a narrower peak.
    method : str
        How it was fitted: one of `METHODS`.
    r2 : float
        R² against the histogram of the directions, in bins of 10°.
    """

    components: pd.DataFrame
    method: str
    r2: float

    def pdf(self, direction: ArrayLike) -> np.ndarray:
        """Compute the probability density.

        Parameters
        ----------
        direction : array_like
            Directions in degrees. NaN gives NaN.

        Returns
        -------
        ndarray
            The probability per degree.
        """
        weight, mean, concentration = self.components.to_numpy().T
        angle = np.radians(arrays.floats(direction)[..., None] - mean)
        return (
            np.exp(concentration * (np.cos(angle) - 1))
            / (360 * special.i0e(concentration))
            @ weight
        )

    def sector_probabilities(self, sectors: int = 12) -> pd.Series:
        """Compute each sector's share of the time, by integrating the density.

        Parameters
        ----------
        sectors : int
            The number of direction sectors. The first is centred on north.

        Returns
        -------
        Series
            Shares in %, by `sector_deg`.
        """
        centres = sector_centres(sectors)
        width = 360 / sectors
        points = centres.to_numpy()[:, None] + width * ((np.arange(400) + 0.5) / 400 - 0.5)
        return pd.Series(100 * width * self.pdf(points).mean(axis=1), centres)


def _model(parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each bin's share, and its derivatives by log weight, mean and log concentration."""
    log_weight, mean, log_concentration = parameters.reshape(3, -1)[:, :, None]
    weight = special.softmax(log_weight)
    concentration = np.exp(log_concentration)
    angle = _ANGLES - mean
    parts = (
        weight * np.exp(concentration * (np.cos(angle) - 1)) / (_BINS * special.i0e(concentration))
    )
    total = parts.sum(axis=0) + 1e-300
    sharpening = concentration * (
        np.cos(angle) - special.i1e(concentration) / special.i0e(concentration)
    )
    return total, np.vstack(
        [parts - weight * total, parts * concentration * np.sin(angle), parts * sharpening]
    )


def _refine(shares: np.ndarray, start: np.ndarray, method: str) -> tuple[np.ndarray, float]:
    def cost(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        total, slopes = _model(parameters)
        if method == "likelihood":
            return -shares @ np.log(total), -slopes @ (shares / total)
        return _BINS * np.sum((total - shares) ** 2), 2 * _BINS * slopes @ (total - shares)

    count = start.shape[1]
    bounds = [(-12, 12)] * count + [(None, None)] * count + [(-6, np.log(_SHARPEST))] * count
    best = optimize.minimize(
        cost, start.ravel(), jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-10
    )
    if not np.isfinite(best.fun) or best.status == 1:
        raise InsufficientDataError("The von Mises fit did not converge. Try fewer components.")
    return best.x.reshape(3, -1), float(best.fun)


def _grow(shares: np.ndarray, parameters: np.ndarray, method: str) -> np.ndarray:
    """One more component, started where the fit falls shortest."""
    short = shares - (_model(parameters)[0] if parameters.size else 0)
    tries = []
    for concentration in (2.0, 15.0):
        smoothed = np.exp(concentration * np.cos(_ANGLES[:, None] - _ANGLES)) @ short
        weights = np.log(0.8 * special.softmax(parameters[0])) if parameters.size else parameters[0]
        new = [np.log(0.2), _ANGLES[smoothed.argmax()], np.log(concentration)]
        tries.append(
            _refine(shares, np.column_stack([np.vstack([weights, parameters[1:]]), new]), method)
        )
    return min(tries, key=lambda one: one[1])[0]


def _independent(degrees: np.ndarray) -> float:
    """How many independent values a series of directions is worth."""
    vectors = np.exp(1j * np.radians(degrees))
    vectors -= vectors.mean()
    reach = min(len(vectors) // 10, 2000)
    memory = sum(
        arrays.lagged_products(part, part, reach)[reach:] for part in (vectors.real, vectors.imag)
    )
    memory = np.asarray(memory) / max(np.asarray(memory)[0], 1e-12)
    # Sectors lose their memory faster than the mean direction does, hence no factor of two.
    first_weak_lag = np.append(memory < 0.1, True).argmax()
    return len(degrees) / max(float(memory[:first_weak_lag].sum()), 1.0)


@converts()
def fit(
    direction: ArrayLike,
    components: int | None = None,
    method: str = "likelihood",
    weights: ArrayLike | None = None,
) -> Mixture:
    r"""Fit a mixture of von Mises distributions to wind directions.

    Parameters
    ----------
    direction : array_like
        Directions in degrees. NaN is skipped.
    components : int, optional
        How many, from 1 to 12. By default the Bayesian information criterion chooses from one to
        six. It counts only the independent values in the series, which must therefore be in time
        order.
    method : {"likelihood", "least_squares"}
        Maximise the likelihood, or fit the histogram by least squares as the papers do.
    weights : array_like, optional
        One for each value, such as `timeseries.seasonal_weights(speed)`.

    Returns
    -------
    Mixture
        The fitted components.

    Raises
    ------
    InsufficientDataError
        If there are under 50 directions, or the fit does not converge.

    Notes
    -----
    For the weights w, mean directions μ and concentrations κ, the density per radian is

    .. math::

        f(\theta) = \sum_j w_j \frac{\exp[\kappa_j \cos(\theta - \mu_j)]}{2 \pi I_0(\kappa_j)}

    See Belu (2020), equations 55 to 57.

    Examples
    --------
    >>> import numpy as np
    >>> from windlab.analysis import von_mises
    >>> degrees = np.degrees(np.random.default_rng(0).vonmises(np.pi / 2, 10, 20_000))
    >>> von_mises.fit(degrees, components=1).components.round().to_dict("records")
    [{'weight': 1.0, 'mean_deg': 90.0, 'concentration': 10.0}]
    """
    check_choice("von Mises method", method, METHODS)
    if components is not None and not 1 <= components <= 12:
        raise InputError(f"A mixture has from 1 to 12 components, not {components}.")
    degrees = _unrounded(direction)
    known = np.isfinite(degrees)
    if known.sum() < 50:
        raise InsufficientDataError(
            f"A von Mises fit needs 50 directions; there are {known.sum()}."
        )
    bins = (arrays.wrap(degrees[known]) * _BINS / 360).astype(int) % _BINS
    shares = np.bincount(bins, None if weights is None else arrays.floats(weights)[known], _BINS)
    shares = shares / shares.sum()
    fits = [np.empty((3, 0))]
    for _ in range(components or _MOST_COMPONENTS):
        fits.append(_grow(shares, fits[-1], method))
    best = fits[-1]
    if components is None:
        count = max(_independent(degrees[known]), 10)

        def bic(parameters: np.ndarray) -> float:
            misfit = -2 * count * shares @ np.log(_model(parameters)[0])
            return misfit + (parameters.size - 1) * np.log(count)

        best = min(fits[1:], key=bic)
    table = pd.DataFrame(
        {
            "weight": special.softmax(best[0]),
            "mean_deg": arrays.wrap(np.degrees(best[1])),
            "concentration": np.exp(best[2]),
        }
    )
    seen, fitted = (values.reshape(36, -1).sum(axis=1) for values in (shares, _model(best)[0]))
    r2 = 1 - float(arrays.divide(np.sum((seen - fitted) ** 2), np.sum((seen - seen.mean()) ** 2)))
    return Mixture(table.sort_values("weight", ascending=False, ignore_index=True), method, r2)
