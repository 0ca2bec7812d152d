"""How a run differs from the one that it replaces."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from windlab.errors import InputError
from windlab.report._chapter._wording import listed
from windlab.study import FILE_KEYS, site_yaml

# Chapter, key, name and form.
_FIGURES = (
    ("data_quality", "records", "Records", "{:,.0f}"),
    ("statistics", "mean_speed_ms", "Measured mean", "{:.2f} m/s"),
    ("shear_turbulence", "shear_exponent", "Shear exponent", "{:.3f}"),
    ("mcp", "long_term_hub_speed_ms", "Long-term mean at the hub", "{:.2f} m/s"),
    ("shear_turbulence", "hub_speed_ms", "Campaign's mean at the hub", "{:.2f} m/s"),
    ("extremes", "v50_ms", "V50", "{:.1f} m/s"),
    ("extremes", "site_class", "IEC class", "{}"),
    ("energy_yield", "gross_mwh", "Gross energy", "{:,.0f} MWh"),
    ("energy_yield", "p50_mwh", "P50", "{:,.0f} MWh"),
    ("energy_yield", "p90_mwh", "P90", "{:,.0f} MWh"),
    ("scenarios", "best", "Best design", "{}"),
    ("scenarios", "best_p50_mwh", "P50 of the best design", "{:,.0f} MWh"),
)
_MOST_NAMED = 5


def since_last_run(folder: Path, draft: Path) -> tuple[str, ...]:
    """Lines for the analyst. There are none if the folder holds no result that can be read."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        old, new = (json.loads((one / "results.json").read_bytes()) for one in (folder, draft))
        figures = list(_moved(old, new)) or ["The key figures are the same."]
        causes = [*_causes(old, new), *_other_blocks(folder, draft)]
        causes = causes or ["The inputs, settings, notebooks and version are the same."]
        return f"Since the run of {old['created'][:16].replace('T', ' ')} UTC:", *figures, *causes
    return ()


def _moved(old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    for chapter, key, name, form in _FIGURES:
        if chapter not in old["status"] or chapter not in new["status"]:
            continue
        before, now = (results.get(chapter, {}).get(key) for results in (old, new))
        was, is_now = ("none" if value is None else form.format(value) for value in (before, now))
        if was != is_now:
            is_number = isinstance(before, int | float) and isinstance(now, int | float) and before
            share = f" ({100 * (now / before - 1):+.1f} %)" if is_number else ""
            yield f"{name}: {was} -> {is_now}{share}"
    statuses = {check["name"]: check["status"] for check in old.get("checks", [])}
    for check in new["checks"]:
        if statuses.get(check["name"], check["status"]) != check["status"]:
            yield f"Check, {check['title']}: {statuses[check['name']]} -> {check['status']}"


def _differences(what: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    groups = {
        "changed": [name for name in new if name in old and old[name] != new[name]],
        "added": [name for name in new if name not in old],
        "removed": [name for name in old if name not in new],
    }
    for how, names in groups.items():
        rest = [f"{len(names) - _MOST_NAMED} more"] if len(names) > _MOST_NAMED else []
        if names:
            yield f"{what} {how}: {listed(names[:_MOST_NAMED] + rest)}"


def _causes(old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    yield from _differences("Inputs", old["inputs"], new["inputs"])
    for key, value in new["settings"].items():
        if old["settings"].get(key, value) != value:
            yield f"Setting {key}: {old['settings'][key]} -> {value}"
    if "notebooks" in old:  # the first release did not record them
        yield from _differences("Notebooks", old["notebooks"], new["notebooks"])
    yield from _differences("Chapters", *(dict.fromkeys(one["status"]) for one in (old, new)))
    if old["windlab_version"] != new["windlab_version"]:
        yield f"Version of windlab: {old['windlab_version']} -> {new['windlab_version']}"
    elif old.get("code") != new["code"]:
        yield "The code of windlab, or the version of a library that it uses, has changed."


def _without_folders(value: Any, key: str = "") -> Any:
    if key == "terrain" and isinstance(value, dict):
        return {
            name: Path(one).name if isinstance(one, str) else one for name, one in value.items()
        }
    if key == "remarks" and isinstance(value, dict):
        return {name: _without_folders(files, "files") for name, files in value.items()}
    if isinstance(value, dict):
        return {name: _without_folders(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_without_folders(item, key) for item in value]
    return Path(value).name if key in FILE_KEYS and value else value


def _other_blocks(folder: Path, draft: Path) -> Iterator[str]:
    """What differs in the site file, beyond its settings."""
    with suppress(OSError, InputError):
        texts = [(one / "site.resolved.yml").read_text("utf-8") for one in (folder, draft)]
        old, new = (
            _without_folders(site_yaml.parse(text, "")[0]) | {"settings": 0} for text in texts
        )
        yield from _differences("In the site file,", old, new)
