"""The plant's losses in the categories of IEC 61400-15-2: measured, given or assumed."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from windlab._util.notes import Note, assumption, unused, warning
from windlab.analysis import energy
from windlab.analysis.energy import LossPart
from windlab.study._site._schema import Losses

_DTU = {
    "availability": {"turbine": 1.0, "grid": 0.5},
    "electrical": {"efficiency": 0.5, "own_use": 0.2},
    "turbine_performance": {"sub_optimal": 1.0},
    "environmental": {"degradation": 0.25, "other": 0.1},
    "curtailment": {"load": 0.5},
}
_NAMES = [name for names in energy.SAM_LOSSES.values() for name in names]
# The parts whose name alone says which loss they are.
_CATEGORY_OF = {
    name: category
    for category, names in energy.SAM_LOSSES.items()
    for name in names
    if _NAMES.count(name) == 1 and name not in ("other", "turbine", "environmental")
}
# The defaults that a curve from SCADA already holds, and the one that the corrections compute.
_IN_SCADA = ("generic_curve", "site_curve", "degradation")
_OF_SITE_CURVE = ("turbulence", "rotor")
_MAIN_PART = {"availability": "turbine", "electrical": "efficiency"}
_LIKE_A_FRACTION = 0.2  # %
WORTH_A_WORD = 0.5  # % of energy


def counted_elsewhere(scada_share: float, corrections: Sequence[str]) -> dict[str, float]:
    """The share of each default loss that the power curves and their corrections already hold."""
    corrected = np.isin(_OF_SITE_CURVE, corrections).mean()
    shares = dict.fromkeys(_IN_SCADA, scada_share)
    shares["site_curve"] = scada_share + (1 - scada_share) * corrected
    return {name: round(float(share), 9) for name, share in shares.items() if share}


def parts(
    given: Losses, computed: Sequence[LossPart], elsewhere: Mapping[str, float]
) -> tuple[list[LossPart], list[Note]]:
    """Each loss as site.yml gives it, or else as it was computed, or else by default."""
    found = [part for part in computed if part.category == "wakes"]
    found = found or [LossPart("wakes", "", 0.0, "assumed")]
    if given.wakes is not None:
        found = [LossPart("wakes", "", given.wakes, "given")]
    others = {_plain_name(name): name for name in given.other}
    for category in energy.SAM_LOSSES:
        found += _of_category(given, category, computed, elsewhere, others)
    if rules := [part for part in computed if part.category == "curtailment"]:
        # They take the place of the defaults, and add to what is given.
        found = [p for p in found if (p.category, p.basis) != ("curtailment", "assumed")] + rules
    namesakes = [part for part in found if _is_named_in(part, others)]
    found = [part for part in found if part not in namesakes or part.basis == "given"]
    found += [LossPart(name, "", size, "given") for name, size in given.other.items()]
    notes = [*_namesake_notes(namesakes), *_more_in_the_data(found, computed, others)]
    if dropped := [name.replace("_", " ") for name in elsewhere if _was_default(given, name)]:
        text = "Assumed that the power curve and its corrections hold all or part of the losses"
        notes.append(assumption(f"{text} for {', '.join(dropped)}, so their defaults are lowered."))
    notes += [*_slips(given), *_like_a_rule(computed, others)]
    return _with_reasons(found, given.reasons, notes)


def _slips(given: Losses) -> Iterator[Note]:
    """Warnings of losses that look like fractions, or like the share that is kept."""
    stated = {name: getattr(given, name) for name in ("wakes", *energy.SAM_LOSSES)}
    del stated["curtailment"]  # which may well be tiny
    for category, size in stated.items():
        key = category
        if isinstance(size, dict):
            key = _MAIN_PART.get(category, "")
            size = size.get(key)
        if size is None:
            continue
        text = f"the {category.replace('_', ' ')} loss of {size:g} is taken to be in %."
        if 0 < size < _LIKE_A_FRACTION:
            yield warning(text, hint=f"If it is a fraction, write `{key}: {100 * size:.3g}`.")
        elif category in _MAIN_PART and 0.9 <= size < 1:
            loss = 100 * (1 - size)
            yield warning(text, hint=f"If it is the share that is kept, write `{key}: {loss:.3g}`.")


def _like_a_rule(computed: Sequence[LossPart], others: Mapping[str, str]) -> Iterator[Note]:
    for part in computed:
        if part.category == "curtailment" and _plain_name(part.name) in others:
            text = f"the curtailment {part.name!r} is computed, and is given as a loss too."
            yield warning(
                f"{text} Both count.", hint="If they are one, remove that under `other:`."
            )


def _plain_name(name: str) -> str:
    plain = re.sub(r"[\s-]+", "_", name.strip().lower())
    return re.sub(r"^wakes?(_(loss|losses|effects?))?$", "wakes", plain)


def _defaults(given: Losses, category: str) -> dict[str, float]:
    return (energy.SAM_LOSSES if given.defaults == "sam" else _DTU)[category]


def _was_default(given: Losses, name: str) -> bool:
    category = _CATEGORY_OF[name]
    stated = getattr(given, category)
    is_stated = isinstance(stated, float) or name in (stated or {})
    return name in _defaults(given, category) and not is_stated


def _of_category(
    given: Losses,
    category: str,
    computed: Sequence[LossPart],
    elsewhere: Mapping[str, float],
    others: Collection[str],
) -> list[LossPart]:
    stated = getattr(given, category)
    if isinstance(stated, float):
        return [LossPart(category, "", stated, "given")]
    defaults = _defaults(given, category)
    if given.defaults == "dtu" and stated is None and not defaults.keys() & {*elsewhere, *others}:
        return [LossPart(category, "", round(sum(defaults.values()), 2), "assumed")]
    found = {
        name: LossPart(category, name, size * (1 - elsewhere.get(name, 0.0)), "assumed")
        for name, size in defaults.items()
    }
    if given.defaults == "sam" and category != "curtailment":
        found |= {part.name: part for part in computed if part.category == category}
    found |= {
        name: LossPart(category, name, size, "given") for name, size in (stated or {}).items()
    }
    return list(found.values())


def _is_named_in(part: LossPart, others: Collection[str]) -> bool:
    """Whether a loss under `other` is the same effect. No name stands for a rule's loss."""
    if part.category == "curtailment" and part.basis == "measured":
        return False
    return part.category in others or (part.name in others and part.name in _CATEGORY_OF)


def _namesake_notes(namesakes: Sequence[LossPart]) -> list[Note]:
    notes = []
    for part in namesakes:
        name = (part.name or part.category).replace("_", " ")
        if part.basis == "given":
            text = f"the {name} loss is given twice, and both count."
            notes.append(warning(text, hint="If they are one, remove that under `other:`."))
        elif part.category == "wakes" and part.loss_pct:
            text = f"a given loss takes the place of the {part.loss_pct:.1f} % computed for wakes."
            notes.append(warning(text, hint="To add to that, give it another name under `other:`."))
        elif part.basis == "assumed" and part.loss_pct:
            text = f"Assumed that a given loss stands for the default of {part.loss_pct:g} % for"
            notes.append(
                assumption(f"{text} {name}.", hint="another name under `other:` adds to that.")
            )
    return notes


def _more_in_the_data(
    found: Sequence[LossPart], computed: Sequence[LossPart], others: Mapping[str, str]
) -> Iterator[Note]:
    """A warning for each category in which the weather costs clearly more than is counted."""
    for category in ("turbine_performance", "environmental"):
        left_out = [p for p in computed if p.category == category and p not in found and p.loss_pct]
        names = {"", *(part.name for part in left_out)}
        counted = [p for p in found if p.category == category and p.name in names]
        counted += [p for p in found if p.category in map(others.get, [category, *names])]
        size = sum(part.loss_pct for part in dict.fromkeys(counted))
        if sum(part.loss_pct for part in left_out) > max(size, 0) + WORTH_A_WORD:
            listed = " and ".join(f"{part.loss_pct:.1f} % for {part.name}" for part in left_out)
            name = category.replace("_", " ")
            yield warning(f"the {name} loss is set to {size:g} %, but the data give {listed}.")


def _with_reasons(
    found: list[LossPart], reasons: Mapping[str, str], notes: list[Note]
) -> tuple[list[LossPart], list[Note]]:
    def keys(part: LossPart) -> list[str]:
        return [
            f"{part.category}.{part.name}",
            part.name * (part.name in _CATEGORY_OF),
            part.category,
        ]

    for key in reasons.keys() - {key for part in found for key in keys(part)}:
        notes.append(unused(f"The reason for {key} is not used, as the losses have no such row."))
    texts = (" ".join(reasons[key] for key in keys(part) if key in reasons) for part in found)
    return [replace(part, reason=text) for part, text in zip(found, texts, strict=True)], notes


def sensitivity(found: list[LossPart], of_each: Mapping[str, float]) -> float:
    """What the losses add to the sensitivity. Only those that were computed follow the wind."""
    computed = [part for part in found if part.basis == "measured"]
    names = {
        part.name if part.category == "turbine_performance" else part.category for part in computed
    }
    return sum(of_each[name] for name in ("wakes", "curtailment", "hysteresis") if name in names)


def by_category(found: list[LossPart]) -> dict[str, float]:
    sizes: dict[str, list[float]] = {}
    for part in found:
        sizes.setdefault(part.category, []).append(part.loss_pct)
    return {category: energy.together(each) for category, each in sizes.items()}
