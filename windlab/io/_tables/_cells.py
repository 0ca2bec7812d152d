"""Numbers and dates as people type them."""

import re

import numpy as np
import pandas as pd

from windlab._util.columns.units import find_unit, fold
from windlab._util.columns.vocabulary import pattern

MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "m", "mm", "-", "--", "---", "----"}
MISSING |= {"#div/0!", "#value!", "#ref!", "#num!"}
DATE = re.compile(
    r"(?<![\d.,])(\d{1,4}([-/.])\d{1,2}\2\d{2,4}|\d{4}([-/.])\d{1,2}\3\d)(?![\d.,])"
    r"|\b\d{1,2}[-./ ]+[^\W\d]{3,10}[-./, ]+\d{2,4}\b"
    r"|\b[^\W\d]{3,10}\.? \d{1,2},? \d{4}\b"
    r"|^(19|20)\d{6}[T_ ]\d{2}|^(19|20)\d\d[-/][01]\d$"
    r"|^(\d{1,2} \d{1,2} \d{4}|\d{4} \d{1,2} \d{1,2})( \d{1,2}:\d\d|$)"
    r"|^\d\d[A-Za-z]{3}\d{4}\b"
    r"|^(19|20)\d\d[_: ][01]\d[_: ][0-3]\d(?!\d)|^(19|20)\d{6}-\d{4}"
    r"|^(19|20)\d\d[-/ ][0-3]\d\d[ T]\d\d?:"
    r"|\b[A-Za-z]{3,9} +\d\d? +\d\d?:\d\d.* \d{4}$|\d(st|nd|rd|th)( of)?( [A-Za-z]{3,9})?,? \d{4}\b"
    r"|\d{4} ?[年년] ?\d{1,2} ?[月월]|\d{4}\. \d{1,2}\. \d{1,2}"
)
CLOCK = re.compile(r"\d{1,2}:\d{2}(:\d{2}([.,]\d+)?)?\s*([ap]\.?(m\.?)?)?\s*(z|[-+][\d:]+)?", re.I)
HALF_DAY = re.compile(pattern("before_noon", "after_noon"), re.I)
_ANGLE = re.compile(
    r"([NSEWO])? *(-?\d{1,3}(?:[.,]\d+)?) *°? *(?:(\d{1,2}(?:[.,]\d+)?) *['′’] *"
    r"(?:(\d{1,2}(?:[.,]\d+)?) *(?:[\"”]|['′’]{2})?)?)? *([NSEWO])?"
)
NUMBER = re.compile(r"[-+−(]?(\d[\d.,' \u00a0\u202f]*|[.,]\d+)([eE][-+]?\d+)?[-)]?")
_AMOUNT = re.compile(r"(\()?([-+]?[\d.,' ]*\d\.?(?:[eE][-+]?\d+)?)(-|\))?\s*(.*)")


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_value(cell: str) -> bool:
    """Whether a cell is a number (with or without its unit), a date or a time."""
    if NUMBER.fullmatch(cell) or DATE.search(cell) or CLOCK.fullmatch(cell):
        return True
    match = _AMOUNT.fullmatch(cell)
    return bool(match and find_unit(match[4]))


def is_figure(cell: str) -> bool:
    """Whether a cell is a value, or a latitude or longitude."""
    return is_value(cell) or not np.isnan(degrees(cell))


def degrees(cell: str) -> float:
    """A latitude or longitude such as 52°00'10"N or 70.1 W; NaN if it is none."""
    match = _ANGLE.fullmatch(fold(cell).strip().upper())
    # O is east in some languages, and west in others.
    if not match or "O" in (match[1], match[5]):
        return np.nan
    parts = [abs(float((part or "0").replace(",", "."))) for part in match.groups()[1:4]]
    is_negative = (match[1] or match[5]) in ("S", "W") or match[2].startswith("-")
    return (parts[0] + parts[1] / 60 + parts[2] / 3600) * (-1 if is_negative else 1)


def uses_decimal_comma(cells: list[str]) -> bool:
    """Whether more numbers can only be read with a decimal comma than with a point."""
    # Only thousands are marked twice in one number.
    votes = 0.5 * sum(bool(re.fullmatch(r"-?[1-9]\d?(\.\d{3}){2}", cell)) for cell in cells)
    if not votes and not any("," in cell for cell in cells):
        return False
    for cell in cells:
        match = _AMOUNT.fullmatch(cell)
        if match and (not match[4] or find_unit(match[4])):
            number = match[2]
            mark = max(",.", key=number.rfind)
            if number.count(mark) == 1:
                could_be_thousands = re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", number)
                votes += (1 if mark == "," else -1) * (0.01 if could_be_thousands else 1)
    return votes > 0


def to_numbers(cells: pd.Series, decimal_comma: bool) -> tuple[np.ndarray, list[str], set[str]]:
    """A text column as floats, with the cells that could not be read and the units found in it."""
    codes, distinct = pd.factorize(cells)
    texts = [fold(str(text)).strip().strip("\"'") for text in distinct]
    decimal, thousands = (",", ".") if decimal_comma else (".", ",")
    grouped = re.compile(rf"[-+]?[1-9]\d{{0,2}}([{thousands}' ]\d{{3}})+([{decimal}]\d*)?")
    matches = [_AMOUNT.fullmatch(text) for text in texts]
    # A column may use the other mark as its decimal; then "1.234" in it is no thousand either.
    if any(m and thousands in m[2] and not grouped.fullmatch(m[2]) for m in matches):
        grouped = re.compile(r"[-+]?[1-9]\d{0,2}([' ]\d{3})+([.,]\d*)?")
        thousands = ""
    # The extra last place is for empty cells, whose code is -1.
    values = np.full(len(texts) + 1, np.nan)
    units = set()
    unread = np.zeros(len(texts) + 1, dtype=bool)
    for position, (text, match) in enumerate(zip(texts, matches, strict=True)):
        unit = find_unit(match[4]) if match else None
        if not match or (match[4] and not unit):
            unread[position] = not is_missing(text)
            continue
        number = match[2]
        if grouped.fullmatch(number):
            number = re.sub(rf"[{thousands}' ]", "", number)
        try:
            values[position] = float(number.replace(",", ".")) * (-1 if match[3] else 1)
        except ValueError:
            unread[position] = True
        if unit:
            units.add(unit.name)
    return values[codes], cells[unread[codes]].tolist(), units
