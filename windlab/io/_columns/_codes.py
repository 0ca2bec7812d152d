"""Numbers that stand for a missing value."""

import numpy as np

from windlab._util.columns.units import QUANTITY, find_unit
from windlab.analysis.channels import Channel

_CODES = (9999, 9999.9, 99999, 999999, 7999, 6999, 32767, 32768, 65535)
_NEGATIVE_CODES = (-99.9, -99.99, -999, -999.9, -999.99, -1000, -9900, *(-code for code in _CODES))
_CONCEIVABLE = {
    "speed": (-500, 5000),
    "temperature": (-274, 5000),
    "pressure": (-1, 1e6),
    "share": (-100, 5000),
}
_NINES = (999, 999.9, 999.99)


def is_code(values: np.ndarray, channel: Channel, extra: tuple[float, ...] = ()) -> np.ndarray:
    if not extra and values.min(initial=0) > -1 and values.max(initial=0) < 99:
        return np.zeros(len(values), dtype=bool)  # the usual case, and NaN fails it
    codes = [*extra, *_NEGATIVE_CODES, *_CODES]
    unit = find_unit(channel.unit)
    if channel.kind == "pressure":  # where 999 hPa and 99,999 Pa are ordinary
        in_pascal = np.any((values > 50_000) & (values < 99_990)) or np.any(values > 100_000)
        codes = [code for code in codes if not (in_pascal and code == 99_999)]
    elif channel.kind.startswith("direction"):
        # Beside angles past 180°, a lone negative value is no angle.
        negatives = set(np.unique(values[(values < 0) & (values >= -99)]))
        if negatives <= {-99} or (negatives <= {-1, -9, -99} and np.any(values > 180)):
            codes += list(negatives)
    else:
        # In a small unit, such as cm/s or km/h, some of these are ordinary values.
        if not unit or unit.scale > 0.1:
            codes += [*_NINES, -99]
        if QUANTITY.get(channel.kind) == "speed" and (not unit or unit.scale > 0.4):
            codes += [99, 99.9, 99.99]
        if channel.kind == "temperature":
            codes += [99.9, 99.99]
    suspect = np.flatnonzero(np.abs(values) >= 0.999 * min(map(abs, codes)))
    coded = np.zeros(len(values), dtype=bool)
    odd = values[suspect].clip(-1e30, 1e30)
    limit = 720 if channel.kind.startswith("direction") else 1e19
    is_listed = np.isin(odd.astype(np.float32), np.array(codes, np.float32))
    coded[suspect] = is_listed | (np.abs(odd) > limit)
    # Services invent codes of their own, which no instrument could read in any unit.
    low, high = _CONCEIVABLE.get(QUANTITY.get(channel.kind, ""), (-np.inf, np.inf))
    scale = min(unit.scale, 1) if unit else 1
    impossible = (values * scale < low) | (values * scale > high)
    if impossible.mean() < 0.5 or not np.any(values[impossible] > 0):  # else its unit is wrong
        coded |= impossible
    return coded
