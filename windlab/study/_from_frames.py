"""A study of data that are in memory."""

import shutil
import tempfile
import weakref
from collections.abc import Mapping, Sequence
from datetime import timedelta, timezone
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from windlab import io
from windlab._util.columns.units import QUANTITY, STANDARD
from windlab._util.messages import check_choice
from windlab.analysis.channels import of_kind
from windlab.errors import InputError
from windlab.io import as_source, validate
from windlab.study import _open_site
from windlab.study._site import _yaml
from windlab.study._site._schema import FRAMES_FOLDER, Site, Station, anchored
from windlab.study._site._settings import Settings
from windlab.study._study import Study

_Data: TypeAlias = pd.DataFrame | pd.Series | io.Record


def open_data(
    mast: _Data,
    references: _Data | Sequence[_Data] | Mapping[str, _Data] | None = None,
    **place_and_settings: Any,
) -> Study:
    """Open a study of DataFrames, with no site file.

    The data are copied to a temporary folder, which is removed when the study is no longer used.
    Later changes to your DataFrames therefore do not reach the study.

    Parameters
    ----------
    mast : DataFrame, Series or Record
        The measurements. Columns, units and times are understood as `windlab.read` understands
        them. NaN is a missing value.
    references : DataFrame, Series or Record, or a list or dict of them, optional
        Long series for the long-term correction. The keys of a dict are their names.
    **place_and_settings
        Keys of site.yml, such as ``latitude`` or ``losses``; settings, such as ``hub_height``; and
        keys of the mast, such as ``timezone``. If there is only one speed, ``height`` gives its
        height in metres. A value of None is ignored. Paths are relative to the working folder.

    Returns
    -------
    Study
        The same kind of study as `open_site` returns.

    Raises
    ------
    InputError
        If the data cannot be understood, a key is unknown or its value is not valid, or ``height``
        is given for several speeds.

    Examples
    --------
    >>> import pandas as pd, windlab
    >>> times = pd.date_range("2024-01-01", periods=4, freq="h", tz="UTC")
    >>> study = windlab.open_data(pd.Series([5.0, 6.0, 8.0, 7.0], times), height=80)
    >>> study.height, float(study.wind["speed"].mean())
    (80.0, 6.5)
    """
    given = {key: value for key, value in place_and_settings.items() if value is not None}
    of_site = set(Site.model_fields) - {"version", "masts", "references", "settings"}
    of_mast = set(Station.model_fields) - of_site - {"files"}
    for key in given:
        check_choice("key", key, [*of_site, *of_mast, *Settings.model_fields, "height"])
    settings = {key: value for key, value in given.items() if key in Settings.model_fields}
    options = {key: value for key, value in given.items() if key in of_mast}
    site = {key: value for key, value in given.items() if key in of_site}
    folder = Path(tempfile.mkdtemp(prefix=FRAMES_FOLDER))
    try:
        stations = [_station(folder, "Mast", mast, options, given.get("height"))]
        stations += [_station(folder, name, data, {}) for name, data in _named(references).items()]
        values = {"version": 1, "name": "Site", **site, "settings": settings}
        values |= {"masts": stations[:1], "references": stations[1:]}
        values = anchored(validate(Site, values, "open_data"), Path.cwd())
        (folder / "site.yml").write_text(_yaml.dump(values), "utf-8")
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    study = Study(validate(Site, values, "open_data"), folder / "site.yml")
    weakref.finalize(study._inputs, shutil.rmtree, folder, ignore_errors=True)
    return _open_site.note(study)


def _named(references: Any) -> dict[str, Any]:
    if isinstance(references, Mapping):
        return {str(name): data for name, data in references.items()}
    if isinstance(references, list | tuple):
        return {f"Reference {number}": data for number, data in enumerate(references, 1)}
    return {} if references is None else {"Reference": references}


def _station(
    folder: Path, name: str, data: Any, options: dict[str, Any], height: float | None = None
) -> dict[str, Any]:
    """The block of site.yml for data that are put into `folder`."""
    if isinstance(data, io.Record):
        options = _options_of(data) | options
        data = _as_frame(data)
    if not isinstance(data, pd.DataFrame | pd.Series):
        raise InputError(
            f"{name} must be a DataFrame, and not a {type(data).__name__}. For a file, pass "
            "`windlab.read(path)`."
        )
    reading = {key: value for key, value in options.items() if key in io.ReadOptions.model_fields}
    record = io.read(data, **reading)  # so that a fault is told now, and of the DataFrame
    if height is not None:
        speeds = of_kind(record.channels, "speed")
        if len(speeds) > 1:
            raise InputError("`height` is for a lone speed. Give several with `channels=`.")
        channels = options.get("channels", {})
        own = {speeds[0].source: channels.get(speeds[0].source, {}) | {"height": height}}
        options = options | {"channels": channels | own}
    path = folder / f"{len(list(folder.iterdir()))}.parquet"
    path.write_bytes(as_source(data).raw)
    return {"name": name, "files": [str(path)], **options}


def _as_frame(record: io.Record) -> pd.DataFrame:
    zone = record.utc_offset
    return record.data.tz_convert(timezone(timedelta(hours=zone))) if zone else record.data


def _options_of(record: io.Record) -> dict[str, Any]:
    """What reading found, so that nothing is guessed or converted a second time."""
    channels = {
        name: {
            "kind": channel.kind,
            "height": channel.height or None,
            "boom": channel.boom,
            "unit": STANDARD.get(QUANTITY.get(channel.kind, "")),
            "sensor": channel.sensor,
            "heated": channel.heated,
        }
        for name, channel in record.channels.items()
    }
    place = {key: getattr(record, key) for key in ("latitude", "longitude", "elevation")}
    return {"channels": channels, "timestamps": "start", "modelled": record.is_modelled, **place}
