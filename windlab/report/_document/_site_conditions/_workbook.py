"""The form as a workbook."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from windlab.report._document._site_conditions._fields import (
    OF_A_MAST,
    OF_A_TURBINE,
    VERSION,
    Places,
)
from windlab.study import Conditions, load_conditions

_Rows = list[tuple[list[Any], bool]]  # a row's cells, and whether its floats are shares
SECTORS, SPEEDS = load_conditions.SECTORS, load_conditions.SPEEDS
_DIRECTION, _SPEED = "Wind Direction (Midpoint) (°)", "Wind Speed (Midpoint) (m/s)"
_CENTRES = [360 // SECTORS * number for number in range(SECTORS)]
_PROJECT_HEADINGS = {
    "Project number": "Project number (if applicable)",
    "Name": "Name of person & organization completing form",
    "Date": "Date when form was completed",
}


def _sheets(
    project: dict[str, Any], masts: Places, turbines: Places
) -> Iterator[tuple[str, _Rows]]:
    def table(
        title: str,
        heads: list[Any],
        labels: list[list[Any]],
        column: Callable[[Conditions], Any],
        shares_from: int | None = None,
        samples: Callable[[Conditions], Any] | None = None,
    ) -> _Rows:
        """A column for each place, and one more for its `samples`, if those are not None."""
        groups, names, columns = [], [], []
        for group, places in (("Measurement Device", masts), ("Wind Turbine", turbines)):
            for number, (name, one) in enumerate(places.items()):
                groups.append(None if number else group)
                names.append(name)
                columns.append(list(column(one)))
                if samples and (counts := samples(one)) is not None:
                    groups.append(None)
                    names.append("Number of samples")
                    columns.append(list(counts))
        blank = [None] * len(heads)
        top = [[*blank, title], [*blank, *groups], [*heads, *names]]
        rows = enumerate(zip(labels, *columns, strict=True))
        first = len(labels) if shares_from is None else shares_from
        body = [([*label, *cells], number >= first) for number, (label, *cells) in rows]
        return [(row, False) for row in top] + body

    about = [[_PROJECT_HEADINGS.get(key, key), value] for key, value in project.items()]
    yield "Project Information", [(row, False) for row in [*about, ["DEF version", VERSION]]]
    yield "Turbine Layout Summary", _summary(turbines, OF_A_TURBINE, "Wind Turbine ID", 1)
    yield "Measurement Device Summary", _summary(masts, OF_A_MAST, "Measurement device ID", 0)

    heads = [_DIRECTION, _SPEED]
    cells = [[centre, speed] for centre in ["ALL", *_CENTRES] for speed in range(SPEEDS)]

    def samples(one: Conditions) -> Any:
        return one.samples.ravel() if "height" in one.facts else None

    title = "Annual Wind Speed Frequency Distribution (%)"
    rows = table(title, heads, cells[SPEEDS:], lambda one: one.frequency.ravel(), 0, samples)
    yield "WS Frequency", rows

    parameters = "Scale Parameter (m/s) [C]", "Shape Parameter (-) [k]"
    labels: list[list[Any]] = [
        [centre, name] for name in parameters for centre in ["All", *_CENTRES]
    ]
    rows = table(
        "Annual Wind Speed Weibull Distribution",
        [_DIRECTION, "Weibull parameter"],
        labels + [[centre, "Frequency (%)"] for centre in _CENTRES],
        lambda one: [*one.weibull_c, *one.weibull_k, *one.frequency.sum(axis=1)],
        len(labels),
    )
    yield "WS Weibull", rows

    ratio = "Turbulence Intensity (10-minute WS SD/10-minute mean WS) [%] "
    ratio += "{I(wind speed, direction)}"
    yield "Ambient Mean TI", table(f"Mean {ratio}", heads, cells, lambda p: p.mean_ti.ravel(), 0)
    title = "Standard Deviation of Turbulence Intensity (%) [σI]"
    yield "SD TI", table(title, heads, cells, lambda one: one.sd_ti.ravel(), 0)
    rows = table(f"Extreme Ambient {ratio}", heads, cells[:SPEEDS], lambda one: one.extreme_ti, 0)
    yield "Extreme Ambient TI", rows

    mean = "Yearly mean ambient Temperature [θmean]"
    labels = [[mean], ["Days per year with at least 1 hour below -20 deg °C"], [None], [None]]
    labels += [["Temperature (C)"], ["<=-40"], *([c] for c in range(-39, 50)), [">=50"]]
    rows = table(
        f"{mean} (°C)",
        [None],
        labels,
        lambda one: [one.mean_temperature, one.cold_days, *[None] * 3, *one.temperature_frequency],
        5,
        lambda one: [*[None] * 5, *one.temperature_samples],
    )
    rows[7][0][1] = "Temperature Frequency Distribution (% and number of samples)"
    yield "Temperature", rows

    labels = [[centre, "ALL"] for centre in ["ALL", *_CENTRES]]
    yield "Shear", table("Mean Wind Shear (power law) [α]", heads, labels, lambda one: one.shear)
    rows = table(
        "Inflow Angle (degrees)",
        [_DIRECTION],
        [[label] for label in ["All", "Max", *_CENTRES]],
        lambda one: [None, one.facts.get("inflow_deg"), *[None] * SECTORS],
    )
    yield "Inflow Angle", rows
    title = "Turbulence Structure Correction Parameter (CcT) [-1, ed 3 and ed 4]"
    labels = [["sigma 3/sigma 1"], ["sigma 2/sigma 1"], ["CcT "]]
    yield "CcT", table(title, [None], labels, lambda one: [None, None, one.facts.get("structure")])


def _summary(
    places: Places, keys: tuple[tuple[str, str, str], ...], heading: str, column: int
) -> _Rows:
    """The places' names stand in this `column`, under this `heading`."""
    rows: list[list[Any]] = [[text for *_, text in keys]]
    rows += [[one.facts.get(fact) for fact, *_ in keys] for one in places.values()]
    for row, name in zip(rows, [heading, *places], strict=True):
        row.insert(column, name)
    return [(row, False) for row in rows]


def write_workbook(project: dict[str, Any], masts: Places, turbines: Places, path: Path) -> None:
    from xlsxwriter import Workbook

    with Workbook(path, {"in_memory": True}) as book:
        heading = book.add_format({"bold": True, "text_wrap": True, "valign": "top"})
        share = book.add_format({"num_format": "0.00%"})
        for name, rows in _sheets(project, masts, turbines):
            sheet = book.add_worksheet(name)
            sheet.set_column(0, max(len(cells) for cells, _ in rows), 16)
            sheet.set_column(0, 0, 46 if name in ("Project Information", "Temperature") else 20)
            is_summary = name.endswith("Summary")
            if name != "Project Information":
                sheet.set_row(0 if is_summary else 2, 62 if is_summary else 32, heading)
            in_percent = ["(%)" in text for text in rows[0][0]] if is_summary else []
            for row, (cells, has_shares) in enumerate(rows):
                for column, value in enumerate(cells):
                    if isinstance(value, str):  # as a string, which cannot run as a formula
                        sheet.write_string(row, column, value)
                    elif value is not None and value == value:
                        is_share = in_percent[column] if is_summary else has_shares
                        style = share if is_share and isinstance(value, float) else None
                        sheet.write_number(row, column, value, style)
