"""The wind from year to year, what-ifs, and projections."""

from windlab.analysis import trends
from windlab.report._chapter._page import Page
from windlab.report._chapter._presenters._registry import presents


@presents(trends.Trend)
def _trend(page: Page, trend: trends.Trend, step: trends.Step) -> None:
    page.say(
        f"The trend is {trend.pct_per_decade:+.1f} % a decade ({_verdict(trend.p_value)}). The "
        f"likeliest step is {step.change_pct:+.1f} % in {step.year} ({_verdict(step.p_value)})."
    )
    page._keep(trend_pct_per_decade=trend.pct_per_decade, trend_p_value=trend.p_value)


def _verdict(p_value: float) -> str:
    return f"p = {p_value:.2f}, {'unlikely to be chance' if p_value < 0.05 else 'within chance'}"
