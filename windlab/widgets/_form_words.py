"""A message about site.yml or a command, in the words of the set-up form."""

import re

_FIELDS = {
    "timezone": "Time zone",
    "timestamps": "Stamps mark the",
    "date_order": "Order of dates",
    "station": "Station",
    "header_row": "Names are in",
    "skip_rows": "Lines to skip",
    "separator": "Separator",
    "decimal": "Decimal mark",
    "columns": "Own names",
    "time_column": "Time columns",
    "time_format": "Time format",
    "missing": "Missing codes",
    "latitude": "Latitude",
    "longitude": "Longitude",
    "elevation": "Elevation",
    "hub_height": "Hub height",
    "turbine": "Turbine",
    "kind": "Kind",
    "height": "Height",
    "boom": "Boom",
    "unit": "Unit in the file",
}
_KEY = f"({'|'.join(_FIELDS)})"
_COMMANDS = {"fetch": "Download", "run": "Build the report"}


def in_form_words(message: str) -> str:
    """A key that the form has no field for keeps its place in the file."""
    where = r"^(?:.*\.ya?ml, line \d+: (?:settings\.|masts\.|references\.)?|options: )"
    message = re.sub(rf"{where}{_KEY}: ", lambda key: f"{_FIELDS[key[1]]}: ", message)
    message = re.sub(
        rf"^options: channels: (.*?): {_KEY}: ",
        lambda key: f"{_FIELDS[key[2]]} of {key[1]}: ",
        message,
    )
    message = re.sub(
        rf"`{_KEY}:(?: ([^`]+))?`(?: in site\.yml)?",
        lambda key: f"“{_FIELDS[key[1]]}{f': {key[2]}' if key[2] else ''}”",
        message,
    )
    return re.sub(
        r"`windlab (fetch|run)[^`]*`", lambda command: f"“{_COMMANDS[command[1]]}”", message
    )
