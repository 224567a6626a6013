"""Reads workbooks: xlsx, xls, xlsb and ods."""

import logging
import zipfile
from datetime import datetime
from pathlib import Path
from typing import Any

import polars as pl

from immviz.data.formats.grid import find_header, without_blanks
from immviz.data.formats.totals import total_row_warning
from immviz.data.reader import Reader, unreadable
from immviz.data.values.infer import text_hints
from immviz.problems import listed, missing_extra, quoted, refuse, suggest
from immviz.spec.source import Data

_MAX_UNPACKED_BYTES = 2 << 30
_HEADER_SEARCH_ROWS = 1100


def open_excel(path: Path, data: Data) -> Reader:
    try:
        import fastexcel
    except ImportError:
        raise missing_extra("reading a workbook", "excel") from None
    logging.getLogger("fastexcel").setLevel(logging.ERROR)  # it remarks on every empty column
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise refuse("unpacks to over 2 GB, the limit for a workbook. Export it as CSV or Parquet.")
    try:
        return _read(fastexcel.read_excel(path.read_bytes()), data)
    except fastexcel.FastExcelError as error:
        raise refuse(unreadable("", error).strip()) from None


def _read(book: Any, data: Data) -> Reader:
    def cells(sheet: str, **options: Any) -> pl.DataFrame:
        return pl.DataFrame(book.load_sheet(sheet, header_row=None, schema_sample_rows=None, **options).to_polars())

    sheet, warnings = data.format.sheet, []
    if sheet is None:
        tops = {name: book.load_sheet(name, header_row=None, n_rows=1) for name in book.sheet_names}
        filled = [name for name, top in tops.items() if top.total_height]
        tables = [name for name in filled if tops[name].width > 1 and tops[name].total_height > 1]
        sheet = (tables or filled or book.sheet_names)[0]
        if len(filled) > 1:
            message = f"has the sheets {listed(filled)}, and {quoted(sheet)} was read."
            warnings.append(f"{message} Set data.format.sheet to choose.")
    elif sheet not in book.sheet_names:
        raise refuse(f"no sheet {quoted(sheet)}. {suggest(sheet, book.sheet_names, 'There are')}", "format", "sheet")
    top = cells(sheet, skip_rows=0, n_rows=_HEADER_SEARCH_ROWS, dtypes="string")
    header = find_header(top.fill_null("").rows(), data.format)
    has_rows = header.first_data_row < len(top)
    frame = cells(sheet, skip_rows=header.first_data_row) if has_rows else top.clear()
    frame = pl.DataFrame([_narrowed(series) for series in without_blanks(frame, header)])
    warnings += [*total_row_warning(frame), *header.warnings]
    return Reader(frame.lazy(), text_hints(data.format, frame), warnings, [f"sheet {quoted(sheet)}", *header.remarks])


def _narrowed(series: pl.Series) -> pl.Series:
    """The column as integers, dates or times where it is those. A workbook stores only floats and datetimes."""
    if series.dtype == pl.Float64 and (series.cast(pl.Int64, strict=False) == series).fill_null(series.is_null()).all():
        return series.cast(pl.Int64)
    if series.dtype == pl.Datetime and series.count():
        if (series < datetime(1900, 1, 1)).all():
            return series.dt.time()
        if (series == series.dt.truncate("1d")).all():
            return series.dt.date()
    return series
