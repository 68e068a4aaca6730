"""Excel workbooks, read as the text table that their longest sheet would be saved as."""

import datetime
import itertools
import warnings
import zipfile
from collections.abc import Generator
from contextlib import closing
from typing import Any

from edrflow.io import limits
from edrflow.io.formats.text import TextTable
from edrflow.io.recording import library
from edrflow.io.tables.cells import is_value
from edrflow.io.tables.table import HEAD_ROWS

_LOOKED_AT = 200


class Workbook(TextTable):
    format = "Excel"

    def _runs(self) -> Generator[str, None, None]:
        with library("an Excel workbook"), self.path.open("rb") as file:
            import openpyxl

            with zipfile.ZipFile(file) as archive:
                limits.check_whole(sum(member.file_size for member in archive.infolist()))
            with warnings.catch_warnings(action="ignore"):  # About styles and extensions.
                workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
            with closing(workbook):
                sheets = workbook.worksheets
                sizes = [(_rows_with_numbers(each), each.max_row or 0) for each in sheets]
                sheet = sheets[sizes.index(max(sizes))]
                if sum(rows > _LOOKED_AT / 2 for rows, _ in sizes) > 1:
                    self.warn(f"Only sheet {sheets.index(sheet) + 1} of {len(sheets)}, the longest, was read.")
                limits.check_channels(sheet.max_column or 0)
                width = sheet.max_column
                sheet.reset_dimensions()  # Some programs state too few rows.
                rows = sheet.iter_rows(values_only=True, max_col=width if width and width > 1 else None)
                while run := list(itertools.islice(rows, HEAD_ROWS)):
                    yield "".join("\t".join(map(_text, row)) + "\n" for row in run)


def _rows_with_numbers(sheet: Any) -> int:
    rows = sheet.iter_rows(max_row=_LOOKED_AT, max_col=limits.CHANNELS, values_only=True)
    return sum(any(cell is not None and is_value(str(cell)) for cell in row) for row in rows)


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.timedelta):
        return repr(cell.total_seconds())
    return "" if cell is None else " ".join(str(cell).split())[:1000]
