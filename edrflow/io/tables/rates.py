"""The sampling rate that the lines above a table state."""

import re
from collections.abc import Sequence

_UNIT = r"k?hz|hertz|[mu\u00b5\u03bc]?s(?:ec\w*)?|bpm|/? ?min"
_STATEMENT = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*|(?P<step>interval|period))|sampled at|\bfs\b|^\W*rate\b|abtast\w+"
    r"|[eé]chantillonnage|muestreo)"
    rf"(?P<lead>[^\w\n]{{0,9}}(?:_?(?P<before>{_UNIT})\W{{0,9}})?)"
    r"(?P<whole>\d{1,2}[ '\u00a0\u202f\u2019]\d{3}(?!\d)|\d{1,6})(?P<fraction>[.,]\d+)?(?P<power>e[-+]?\d\d?)?"
    rf"(?: ?(?P<after>{_UNIT})\b(?!/))?",
    re.IGNORECASE,
)
_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "\u00b5s": 1e6, "\u03bcs": 1e6}


def mentions_rate(line: str) -> bool:
    return bool(_STATEMENT.search(line[:500]))


def stated_rate(lines: Sequence[str]) -> float | None:
    """None unless there is just one rate, with just one reading."""
    rates = {_rate(found) for line in lines for found in _STATEMENT.finditer(line[:500])} - {0.0}
    return rates.pop() if len(rates) == 1 else None


def _rate(found: re.Match[str]) -> float | None:
    """0 for what is no sampling rate, and None for one that can be read in two ways."""
    unit, fraction = (found["after"] or found["before"] or "").lower(), found["fraction"] or ""
    if fraction.startswith(",") and "," in found["lead"] and not found["after"]:
        fraction = ""  # That comma separates cells.
    value = float(re.sub(r"\D", "", found["whole"]) + fraction.replace(",", ".") + (found["power"] or ""))
    if per_second := _PER_SECOND.get(re.sub(r"ec\w*$", "", unit)):
        return per_second / value if 0 < value <= per_second / 10 else 0.0  # A longer period is the recording's.
    if found["step"] or unit.endswith(("bpm", "min")):
        return 0.0
    if unit == "khz":
        return 1000 * value
    return None if len(fraction) == 4 and 1 <= value <= 20 and not found["power"] else value  # Is 1,000 a thousand?
