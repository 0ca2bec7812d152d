"""What a presenter needs beside its result, and a notebook need not spell out.

A presenter never sees the study. `chapter.show` gives it these, by the names of its parameters,
where the notebook has not.
"""

from collections.abc import Callable
from inspect import Parameter, signature
from typing import Any

from windlab.analysis.shear import Shear
from windlab.errors import InputError
from windlab.report._chapter._page import TabHeader
from windlab.study import LongTerm, Study

# Those that are the study's attributes of the same names.
_AS_THEY_ARE = (
    "conditions farm height hub_height hub_wind is_modelled long_term long_term_hub mast "
    "neighbours production references settings shear site storm_wind turbine turbines utc_offset "
    "v50 wakes wind"
)


_OTHERS: dict[str, Callable[[Study], Any]] = {
    "station": lambda study: study.station.name,
    "record": lambda study: study.station.record,
    "density": lambda study: study.wind["density"],
    "station_notes": lambda study: study._result("station_notes"),
    "storm_notes": lambda study: study._storm_notes,
    "turbine_wind": lambda study: study.turbine_wind(),
    "sensitivity": lambda study: study.energy_yield.sensitivity,
    "is_yield_settled": lambda study: bool(study._calculation.settled("energy_yield")),
    "farms_long_term": lambda s: s._calculation.result("long_term", s._result("ranked")[0]),
    "predictions": lambda study: study.cross_prediction,
    "wake_model": lambda study: study._result("wake_model")[0],
    "tab_header": lambda study: tab_header(study),
}
# What follows from one of these is taken from a study that has the one that is shown.
_FOLLOWED = {LongTerm: "long_term", Shear: "shear"}


def tab_header(study: Study) -> TabHeader:
    return TabHeader(study.site.name, study.latitude, study.longitude, study.settings.sectors)


def missing(
    presenter: Callable[..., None], result: Any, given: dict[str, Any], study: Study
) -> dict[str, Any]:
    """The arguments that a presenter requires, and that were not `given`."""
    name = _FOLLOWED.get(type(result))
    if name and result is not getattr(study, name):
        study = study.variant()
        setattr(study, name, result)
    _page, _result, *parameters = signature(presenter).parameters.values()
    wanted = [p.name for p in parameters if p.default is Parameter.empty and p.name not in given]
    found = {name: getattr(study, name) for name in wanted if name in _AS_THEY_ARE.split()}
    return found | {name: _OTHERS[name](study) for name in wanted if name in _OTHERS}


def own_parameters(presenter: Callable[..., None]) -> list[str]:
    """Those that only a notebook can give."""
    _page, _result, *names = signature(presenter).parameters
    return [name for name in names if name not in {*_AS_THEY_ARE.split(), *_OTHERS}]


def check_context(presenter: Callable[..., None], result: Any, given: dict[str, Any]) -> None:
    try:
        signature(presenter).bind(None, result, **given)
    except TypeError as error:
        takes = ", ".join(f"`{name}`" for name in own_parameters(presenter)) or "nothing else"
        raise InputError(
            f"`chapter.show` takes {takes} with a {type(result).__name__}: {error}."
        ) from None
