"""What outages add to the spread of a year's energy, beyond the wind."""

import numpy as np
import pytest
from farms import at, build_farm
from scipy.stats import norm


@pytest.mark.parametrize(
    ("turbines", "offshore", "expected"),
    [(1, False, np.hypot(5.2, 5.9)), (4, False, np.hypot(5.2, 5.9 / 2)), (4, True, 7.5)],
)
def test_outages_widen_one_year_and_even_out_over_many(tmp_path, turbines, offshore, expected):
    layout = [at(0, 900 * number) for number in range(turbines)]
    study = build_farm(tmp_path, layout, settings={"offshore": offshore})
    now, before = study.energy_yield, study.variant(uncertainties={"operation": 0}).energy_yield
    assert now.net_mwh == before.net_mwh
    added = now.levels["uncertainty_pct"] ** 2 - before.levels["uncertainty_pct"] ** 2
    assert added.to_dict() == pytest.approx({n: expected**2 / n for n in (1, 10, 20)})

    def deviations(result, years):
        row = result.levels.loc[years]
        return 100 * (1 - row["p99_mwh"] / row["p50_mwh"]) / row["uncertainty_pct"]

    assert [deviations(before, 1), deviations(now, 10)] == pytest.approx([norm.ppf(0.99)] * 2)
    assert norm.ppf(0.99) * 1.02 < deviations(now, 1) < norm.ppf(0.99) * 1.3
