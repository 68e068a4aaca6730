"""Units that convert into each other."""

_FAMILIES = (
    {"v": 1e3, "mv": 1.0, "uv": 1e-3, "nv": 1e-6},
    {"g": 1.0, "mg": 1e-3, "m/s2": 1 / 9.80665},
    {"s": 1.0, "ms": 1e-3},
    {"l": 1e3, "ml": 1.0},
)
_SPELLING = str.maketrans({"\u00b5": "u", "\u03bc": "u", "\u00b2": "2", "^": None, " ": None})


def conversion(unit: str | None, wanted: str) -> float | None:
    """The factor from `unit` to `wanted`, or None if there is none."""
    if unit is None:
        return None
    given, wanted = (name.lower().translate(_SPELLING) for name in (unit, wanted))
    if given == wanted:
        return 1.0
    return next((sizes[given] / sizes[wanted] for sizes in _FAMILIES if given in sizes and wanted in sizes), None)


def relatives(unit: str) -> list[str]:
    """The units that convert into this one, for a message."""
    usual = ("V", "mV", "uV", "g", "mg", "m/s2", "s", "ms", "l", "ml")
    return [name for name in usual if conversion(name, unit)] or [unit]
