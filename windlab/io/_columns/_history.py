"""What headers, metadata and site.yml say of each sensor, from one time to the next."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace

import pandas as pd

from windlab.analysis.channels import Channel
from windlab.io._options import ReadOptions

_MEANS = ("speed", "direction", "temperature", "pressure", "humidity")
_FACTS = ("height_m", "boom_deg", "model", "serial", "slope", "offset", "heated")
COLUMNS = ["channel", "since", *_FACTS, "change", "stated_in"]


@dataclass(frozen=True)
class Entry:
    """A sensor's set-up. None is a fact that the source does not give."""

    channel: str
    stated_in: str
    since: pd.Timestamp | None = None  # on the logger's clock; None for the start of the file
    height_m: float | None = None
    boom_deg: float | None = None
    model: str | None = None
    serial: str | None = None
    slope: float | None = None
    offset: float | None = None


def is_heated(description: str | None) -> bool:
    """Whether a sensor's name or model says so, such as NRG's IceFree."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[_\d]", " ", description or "").lower()
    heated = re.search(r"\b(heated|htd|beheizt|ice ?free|chauff|calefact)", words)
    return bool(heated) and not re.search(r"\b(non|not|un)[ -]?heated", words)


def text_or_none(text: object) -> str | None:
    """A header's field, unless it is blank or a placeholder such as `SN:` or dashes."""
    stripped = re.sub(r"^SN:", "", str(text or "").strip()).strip(" -")
    return stripped or None


def number_or_none(text: object) -> float | None:
    match = re.fullmatch(r"[-+]?\d*[.,]?\d+(e[-+]?\d+)?", str(text).strip(), re.IGNORECASE)
    return float(match[0].replace(",", ".")) if match else None


def of_file(
    stated: list[Entry], channels: Mapping[str, Channel], options: ReadOptions, start: pd.Timestamp
) -> list[Entry]:
    """An entry for each mean channel of a file that begins at `start`, with what site.yml adds."""
    entries = []
    for name, channel in channels.items():
        if channel.kind not in _MEANS:
            continue
        own = [entry for entry in stated if entry.channel == name]
        own = [entry for entry in own if entry.stated_in == own[-1].stated_in]
        given = options.channels.get(name)
        for entry in own or [Entry(name, "site.yml" if given else "its name")]:
            overruled = given.model_dump(exclude_none=True) if given else {}
            entries.append(
                replace(
                    entry,
                    since=entry.since or start,
                    height_m=overruled.get("height", entry.height_m or channel.height),
                    boom_deg=overruled.get("boom", _first(entry.boom_deg, channel.boom)),
                    serial=overruled.get("serial", entry.serial),
                )
            )
    return entries


def _first(*values: float | None) -> float | None:
    return next((value for value in values if value is not None), None)


def table(
    entries: Iterable[Entry], channels: Mapping[str, Channel], options: ReadOptions
) -> pd.DataFrame:
    """A row for each sensor at first, for each change, and for each correction in site.yml."""
    rows: list[dict[str, object]] = []
    latest: dict[str, dict[str, object]] = {}
    for entry in sorted(entries, key=lambda entry: entry.since or pd.Timestamp.min):
        channel = channels.get(entry.channel)
        row = asdict(entry) | {"heated": "yes" if channel and channel.heated else None}
        before = latest.get(entry.channel)
        changed = [key for key in _FACTS if before and before[key] != row[key]]
        if before is None or changed:
            rows.append(row | {"change": ", ".join(key.partition("_")[0] for key in changed)})
        latest[entry.channel] = row
    for name, given in options.channels.items():
        first = next((row["since"] for row in rows if row["channel"] == name), None)
        for period in given.calibration if first else []:
            until = f" until {period.stop:%Y-%m-%d %H:%M}" if period.stop else ""
            since = pd.Timestamp(period.start.replace(tzinfo=None)) if period.start else first
            correction = {"slope": period.slope, "offset": period.offset, "stated_in": "site.yml"}
            rows.append(
                {"channel": name, "since": since, "change": f"corrected{until}"} | correction
            )
    found = pd.DataFrame(rows, columns=COLUMNS)
    numeric = dict.fromkeys(["height_m", "boom_deg", "slope", "offset"], float)
    texts = dict.fromkeys(["channel", "model", "serial", "heated", "change", "stated_in"], "str")
    found = found.astype(numeric | texts | {"since": "datetime64[us]"})
    order = found["channel"].map({name: place for place, name in enumerate(channels)})
    return found.iloc[order.argsort(kind="stable")].set_index("channel")
