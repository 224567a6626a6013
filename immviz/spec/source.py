"""Where a table comes from."""

import codecs
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from immviz.problems import quoted
from immviz.spec.base import Model, Name, Text
from immviz.spec.encoding import FieldType

_ORIGINS = ("url", "values", "name", "sql")
_TableType = Literal["csv", "tsv", "dsv", "json", "jsonl", "geojson", "parquet", "arrow", "excel", "numpy"]
_NetworkType = Literal["node-link", "graphml", "gml", "gexf", "pajek", "dot", "nested", "treeml", "folder"]
FileType = Literal[_TableType, _NetworkType]


def _check_encoding(name: str) -> str:
    try:
        b"test".decode(codecs.lookup(name).name, "ignore")
    except (LookupError, ValueError):
        raise ValueError(f'no encoding {quoted(name)}. Write one such as "utf-8", "cp1252" or "shift_jis".') from None
    return name


def _check_delimiter(mark: str) -> str:
    if len(mark) != 1 or not mark.isascii() or mark in '"\r\n':
        raise ValueError(f'{quoted(mark)} can\'t separate fields. Write one plain character, such as ";" or "\\t".')
    return mark


def _check_zone(name: str) -> str:
    import zoneinfo

    try:
        zoneinfo.ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise ValueError(f'no time zone {quoted(name)}. Write one such as "Europe/Paris".') from None
    return name


class Format(Model):
    """How to read a table. Whatever is left out is worked out from the table itself."""

    shorthand = "type"

    type: FileType | None = None
    """The kind of file. `csv` and `dsv` both mean delimited text. `node-link`, `graphml`, `gml`, `gexf`, `pajek`
    and `dot` are graphs, and `nested` (JSON with `children`), `treeml` and `folder` are trees."""
    delimiter: Annotated[str, AfterValidator(_check_delimiter)] | None = None
    """What separates the fields of delimited text. A space stands for any run of blanks."""
    quotes: bool | None = None
    """Whether double quotes enclose fields of delimited text. If not, they are ordinary characters."""
    encoding: Annotated[str, AfterValidator(_check_encoding)] | None = None
    """The text encoding, such as `utf-8` or `cp1252`."""
    skip_rows: Annotated[int, Field(ge=0, le=1000)] | None = None
    """How many rows stand above the header, in delimited text or a sheet."""
    skip_rows_after_header: Annotated[int, Field(ge=0, le=100)] | None = None
    """How many rows, such as units or types, stand between the header and the data."""
    header: bool | None = None
    """Whether the first row names the columns. If not, they are `column1`, `column2` and so on."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other of the two separates thousands."""
    date_order: Literal["mdy", "dmy", "ymd"] | None = None
    """The order of month, day and year in dates such as 03/04/2020."""
    dates: dict[str, Text] = Field(default_factory=dict)
    """A strftime pattern, such as `%d%m%Y`, for each column whose dates are not recognised."""
    time_zone: Annotated[str, AfterValidator(_check_zone)] = "UTC"
    """The zone in which to show times that carry one. Times that carry none are shown as written."""
    missing: list[Text] | None = None
    """The texts that mean "no value", in place of NA, N/A, null and the like. An empty field always does."""
    sheet: str | None = None
    """The name of a workbook's sheet, or of an array in an `.npz` file; the first by default."""
    property: Text | None = None
    """The dotted path to the rows inside a JSON file."""
    orient: Literal["columns", "index"] | None = None
    """Whether the outer keys of a JSON object of objects name `columns`, as pandas writes by default, or rows."""


class Data(Model):
    """A table: a file, a URL, rows written in the spec, a query, or one of `datasets`."""

    model_config = ConfigDict(json_schema_extra={"oneOf": [{"required": [key]} for key in _ORIGINS]})
    shorthand = "url"

    url: str | None = Field(default=None, min_length=1, pattern=r"^[^\x00]*$")
    """A path relative to the spec, a folder, a glob of Parquet files, an http(s) URL, or `-` for stdin."""
    values: list[Any] | None = None
    """The rows themselves, each a mapping from column to value. Plain values make a column called `data`."""
    name: Name | None = None
    """The name of a table in `datasets`."""
    sql: Annotated[str, Field(min_length=1, max_length=100_000)] | None = None
    """One SELECT query, run by the database that `connection` names."""
    connection: Text | None = None
    """A SQLite or DuckDB file, a database URL without a password, or `${NAME}` for a whole URL held in that
    environment variable."""
    format: Format = Field(default_factory=Format)
    """How to read it."""
    types: dict[str, FieldType] = Field(default_factory=dict)
    """The type of each column named, in place of the guess."""
    follow: bool = False
    """Keeps adding the lines that are appended to delimited text or JSON Lines, in a file or on stdin."""
    window: Annotated[int, Field(ge=1)] | None = None
    """With `follow`, keeps only this many of the latest rows."""
    timeout: Annotated[float, Field(gt=0, le=3600)] = 60.0
    """The seconds allowed for a download."""
    max_bytes: Annotated[int, Field(ge=1, le=1 << 36)] = 1 << 30
    """The largest download."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if sum(getattr(self, key) is not None for key in _ORIGINS) != 1:
            raise ValueError(f"give exactly one of {', '.join(_ORIGINS)}.")
        if self.name is not None and len(self.model_fields_set) > 1:
            raise ValueError('how to read a table belongs on it in "datasets", not beside "name".')
        if (self.sql is None) != (self.connection is None):
            raise ValueError('"sql" and "connection" go together. Give both.')
        if self.follow and (self.url is None or self.is_remote):
            raise ValueError('only a local file or stdin can be followed. Remove "follow".')
        if self.follow and self.format.type in get_args(_NetworkType):
            raise ValueError('a graph or a tree is read whole, so it can\'t be followed. Remove "follow".')
        if self.window and not self.follow:
            raise ValueError('"window" needs "follow: true".')
        return self

    @property
    def is_remote(self) -> bool:
        return (self.url or "").lower().startswith(("http://", "https://"))
