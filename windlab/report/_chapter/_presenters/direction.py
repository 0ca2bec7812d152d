"""Where the wind comes from."""

import pandas as pd

from windlab.analysis.direction import Rose, compass_name
from windlab.analysis.von_mises import Mixture
from windlab.report._chapter._page import Page
from windlab.report._chapter._presenters._registry import presents
from windlab.report._chapter._wording import counted

_GOOD_FIT = 0.8  # R²
_WIDE = 90  # degrees of circular deviation


@presents(Rose)
def _rose(page: Page, rose: Rose, mean: float, spread: float, by_sector: pd.DataFrame) -> None:
    richest = rose.energy.idxmax()
    page.conclude(
        f"The wind comes most often from {rose.prevailing:g}° ({compass_name(rose.prevailing)}, "
        f"{rose.frequency.max():.0f} % of the time), and brings most energy from {richest:g}° "
        f"({compass_name(richest)}, {rose.energy.max():.0f} %).",
        lead=True,
    )
    weak = " So wide a spread leaves the mean with little meaning." if spread > _WIDE else ""
    page.say(f"The circular mean is {mean:.0f}°, with a deviation of {spread:.0f}°.{weak}")
    caption = "Frequency, energy, mean speed and Weibull parameters by sector."
    page.table(by_sector, "sectors", caption)
    page._keep(
        prevailing_deg=rose.prevailing,
        energy_prevailing_deg=richest,
        mean_direction_deg=mean,
        sector_frequency_pct=rose.frequency,
        sector_energy_pct=rose.energy,
    )


@presents(Mixture)
def _mixture(page: Page, mixture: Mixture, measured: Rose) -> None:
    page.table(mixture.components, "von_mises", f"The components, by {mixture.method}.")
    fitted = mixture.sector_probabilities(len(measured.frequency))
    shares = pd.DataFrame({"measured_pct": measured.frequency, "fitted_pct": fitted})
    page.export(shares, "direction_sector_probabilities")
    worst = (shares["fitted_pct"] - shares["measured_pct"]).abs().max()
    if mixture.r2 < _GOOD_FIT:
        page.say("The rose has sharper peaks than this model can follow.")
    page.say(
        f"With {counted(len(mixture.components), 'component')}, R² is {mixture.r2:.3f}, and every "
        f"sector's share is right to within {worst:.1f} percentage points."
    )
    page._keep(von_mises_components=len(mixture.components))
