"""How a text table is laid out, told from its first lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from edrflow.io import limits
from edrflow.io.tables.cells import GROUPED, MISSING, is_stamp, is_value, number, split
from edrflow.io.tables.columns import Column, is_unit
from edrflow.schemas import InputError

COMMENTS = ("#", "%", "//", "```")
_NO_SEPARATOR = "\x1f"
_SAMPLE = 200
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|sampled at|\bfs\b|^\W*rate\b|abtast\w+"
    r"|[eé]chantillonnage|muestreo)"
    r"[^\w\n]{0,9}(?:hz\W{0,9})?(\d{1,6}(?:\.\d+|,\d+(?= ?\w?hz| ?hertz))?) ?(k?hz)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    separator: str
    decimal: str
    """Empty while only whole numbers have been seen."""
    start: int
    """How many lines come before the data."""
    width: int
    columns: dict[int, Column]
    """Those that hold numbers or times, by their place in a row."""
    rate_hz: float | None = None
    blank_is_gap: bool = False
    """In a table of one column, an empty cell is an empty line."""


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(COMMENTS) and not re.match(r"\s*#(N/A|NV|DIV|VALUE|NUM|REF)", line)


def sniff(lines: Sequence[str]) -> Layout:
    """The layout of a table that starts with these lines, which have no line ends."""
    content = {i: line for i, line in enumerate(lines) if line.strip() and not is_comment(line)}
    sample = [line for line in content.values() if re.search(r"\d", line)]
    sample = (
        sample[min(len(sample) // 2, max(len(sample) // 20, 100)) :][:: len(sample) // _SAMPLE + 1]
        or list(content.values())[-1:]
    )
    if not sample:
        raise InputError("it has no rows of numbers.")
    separator = _separator(sample)
    layout = _layout(lines, content, sample, separator)
    if separator == "," and all(re.fullmatch(r"[-+]?\d+(,\d+(e[-+]?\d+)?)?", line.strip().lower()) for line in sample):
        # "0,351" is one number if there is one heading, or if no whole number would be written so.
        single = _layout(lines, content, sample, _NO_SEPARATOR)
        heading = single.columns[0].name
        if (heading and "," not in heading) or any(re.search(r"-0,|,0\d", line) for line in sample):
            return single
    return layout


def _separator(sample: list[str]) -> str:
    def share(separator: str) -> float:
        cells = [cell for line in sample for cell in split(line, separator) if cell.lower() not in MISSING]
        return sum(map(is_value, cells)) / max(len(cells), 1)

    present = [each for each in "\t;|, " if sum(len(split(line, each)) > 1 for line in sample) > len(sample) / 2]
    for separator in present:
        if separator in "\t;|" and share(separator):
            return separator
    return max([*present, _NO_SEPARATOR], key=lambda each: (share(each), each != " "))


def _decimal(columns: list[list[str]]) -> str:
    votes: Counter[str] = Counter()
    for cells in columns:
        for mark, other in (".,", ",."):
            marked = [cell for cell in cells if mark in cell and number(cell, mark) is not None]
            # Beside 987 and 998, 1,012 is over a thousand.
            below = sum(bool(re.fullmatch(r"-?[1-9]\d\d", cell)) for cell in cells)
            groups = below > 1 and all(GROUPED[other].fullmatch(cell) for cell in marked)
            votes[other if groups else mark] += len(marked)
    return max(".,", key=lambda mark: votes[mark]) if votes.total() else ""


def _layout(lines: Sequence[str], content: dict[int, str], sample: list[str], separator: str) -> Layout:
    rows = [split(line, separator) for line in sample]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    limits.check_channels(width)
    cells = [[row[i] for row in rows if len(row) == width and row[i].lower() not in MISSING] for i in range(width)]
    numeric = [i for i in range(width) if sum(map(is_value, cells[i])) > len(cells[i]) / 2]
    if not any(cells):  # The first rows are all missing.
        numeric = [i for i in range(width) if any(row[i : i + 1] != [""] for row in rows)]
    if not numeric:
        raise InputError("it has no rows of numbers. Each cell must hold a plain number, with no unit beside it.")

    def is_data(line: str) -> bool:
        row = split(line, separator)
        held = [row[i] for i in numeric if i < len(row)]
        return len(held) == len(numeric) and all(is_value(cell) or cell.lower() in MISSING for cell in held)

    numbers = list(content)
    start = next((i for n, i in enumerate(numbers) if all(is_data(content[j]) for j in numbers[n : n + 3])), None)
    if start is None:
        raise InputError("its rows do not have numbers in the same columns.")
    above, names, units = _heading(lines[:start], separator, width, numeric)
    if names:
        # Damaged and empty first rows are rows too. A single empty line only sets the heading off.
        start = above + (start == above + 1 and not lines[above].strip())
    elif not any(map(is_value, split(lines[start], separator))) and start + 1 < len(lines) and start:
        start += not lines[start].strip(f'{separator} "')

    columns = {}
    for i in range(width):
        name, dated = names[i] if i < len(names) else "", sum(map(is_stamp, cells[i])) > len(cells[i]) / 2
        column = Column.headed(name, units[i] if i < len(units) else "", dated)
        # A column of text is kept if its name promises numbers, so that reading it can say what is wrong.
        if i in numeric or (name and not cells[i]) or column.quantity not in (None, "other") or column.unit:
            columns[i] = column if name else replace(column, name="" if names else f"column_{i + 1}")
    decimal = _decimal([cells[i] for i in numeric])
    blank = sum(not line.strip() for line in lines[start:])
    spaced = blank > 10 and abs(blank - len(lines[start:]) / 2) <= 1  # As when line ends were doubled.
    return Layout(separator, decimal, start, width, columns, _rate(lines[:start]), width == 1 and not spaced)


def _heading(above: Sequence[str], separator: str, width: int, numeric: list[int]) -> tuple[int, list[str], list[str]]:
    """The line after the heading and its units, the names, and the units."""
    found: list[tuple[int, list[str]]] = []
    for i in range(len(above) - 1, max(len(above) - 2000, -1), -1):
        if re.search(r"\w", above[i]) and not above[i].startswith(("```", "sep=", '"sep=')) and len(found) < 12:
            found.append((i, _headings(above[i].lstrip("#%/ "), separator, width)))
    end = None
    units: list[str] = []
    fallback: tuple[int, list[str], list[str]] | None = None
    for rank, (i, cells) in enumerate(found):
        filled = [cell for cell in cells if cell]
        if len(cells) <= max(numeric) or any(cells[width:]) or _RATE.search(above[i]):
            continue
        has_names_above = rank + 1 < len(found) and len(found[rank + 1][1]) > max(numeric)
        if not units and has_names_above and 2 * sum(map(is_unit, filled)) > len(filled):
            end, units = i + 1, cells
            continue
        result = (end or i + 1, cells, units)
        columns = [Column.headed(cell) for cell in filled if not is_value(cell)]
        # A comment is the heading only if it is as terse as one.
        if is_comment(above[i]) and any(len(column.name.split()) > 2 or ":" in column.name for column in columns):
            continue
        if any(column.is_time or column.quantity for column in columns) and (rank <= bool(units) or not fallback):
            return result
        if not fallback and not is_comment(above[i]) and not any(is_value(cells[n]) for n in numeric[:1]):
            fallback = result if len(columns) == len(filled) or rank == len(found) - 1 else None
    return fallback or (len(above), [], units)


def _headings(line: str, separator: str, width: int) -> list[str]:
    if separator != " ":
        cells = split(line, separator)
    elif '"' in line:
        cells = split(line, " ")
    else:  # "time (s) ECG (mV)" has two.
        cells = re.findall(r"[^\s,]+(?: ?[(\[][^)\]]*[)\]])?", line)
        if len(cells) != width:
            cells = re.split(r"\s\s+|\t", line.strip())
    return [*cells, ""] if len(cells) == width - 1 > 0 and separator != " " else cells


def _rate(preamble: Sequence[str]) -> float | None:
    for line in preamble:
        if stated := _RATE.search(line[:500]):
            return float(stated[1].replace(",", ".")) * (1000 if (stated[2] or "").lower() == "khz" else 1) or None
    return None
