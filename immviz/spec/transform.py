"""Steps that reshape a table before it is drawn."""

from typing import Annotated, ClassVar, Literal, Self, get_args

from pydantic import Field, model_validator

from immviz.problems import counted, quoted
from immviz.spec.base import Model, Name, Scalar, Text, written_as
from immviz.spec.field_test import Range
from immviz.spec.inline import AggregateOp, Binning, Extent, Order, StackOffset, TimeUnit
from immviz.spec.source import Data

RankOp = Literal["row_number", "rank", "dense_rank", "percent_rank", "cume_dist", "ntile"]
ValueOp = Literal["lag", "lead", "first_value", "last_value", "nth_value"]
Points = Annotated[int, Field(ge=1, le=100_000)]
Sql = Annotated[str, Field(min_length=1, max_length=10_000)]


class Predicate(Model):
    """Which rows to keep: those for which an expression is true, or whose field passes every test given."""

    shorthand = "expression"

    expression: Sql | None = None
    """A SQL condition, such as `mpg > 30 AND origin = 'Japan'`."""
    field: Text | None = None
    """The column to test."""
    range: Range | None = None
    """The least and the greatest value kept, in data units; null leaves an end open."""
    one_of: list[Scalar] | None = None
    """The values kept."""
    valid: bool | None = None
    """Whether to keep the rows that have a value, or those that don't."""

    @model_validator(mode="after")
    def _expression_or_field(self) -> Self:
        has_test = any(test is not None for test in (self.range, self.one_of, self.valid))
        if (self.expression is None) == (self.field is None) or has_test != (self.field is not None):
            raise ValueError('give a SQL condition, or a "field" with "range", "oneOf" or "valid".')
        return self


class Summary(Model):
    """One column that is worked out from a group of rows."""

    op: AggregateOp
    """What to work out. All but `count`, `missing` and `distinct` pass over missing values."""
    field: Text | None = None
    """The column to summarise; `count` needs none."""
    as_: Name | None = Field(default=None, alias="as")
    """The new column's name; by default as in `mean_mpg`, or `count`."""

    @model_validator(mode="after")
    def _has_field(self) -> Self:
        if self.field is None and self.op != "count":
            raise ValueError(f'{self.op} needs a "field".')
        return self


class WindowColumn(Model):
    """One column that is worked out from each row's place among its neighbours."""

    op: Literal[AggregateOp, RankOp, ValueOp]
    """A ranking, another row's value, or a summary of the rows in `frame`."""
    field: Text | None = None
    """The column to read; rankings and `count` need none."""
    param: Annotated[int, Field(ge=0, le=10**9)] | None = None
    """How many rows `lag` and `lead` go (1 by default), the number of tiles, or which row `nth_value` takes."""
    as_: Name | None = Field(default=None, alias="as")
    """The new column's name; by default as in `sum_sales`, or `rank`."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.field is None and self.op not in ("count", *get_args(RankOp)):
            raise ValueError(f'{self.op} needs a "field".')
        if self.op in ("ntile", "nth_value") and not self.param:
            raise ValueError(f'{self.op} needs a "param" of 1 or more.')
        return self


class SortKey(Model):
    """A column to order rows by. Missing values count as the least."""

    shorthand = "field"

    field: Text
    """The column."""
    order: Order = "ascending"
    """The direction."""


class LookupSource(Model):
    """The table that a lookup reads."""

    data: Data
    """The table, or `{name: ...}` for one of `datasets`."""
    key: Text
    """Its column to match. Of several rows with one key, the last is taken."""
    fields: Annotated[list[Text], Field(min_length=1)] | None = None
    """The columns to copy. By default all of them; with `as: person` they are named as in `person.age`."""


def _long_names(given: object) -> object:
    return given if given is None or isinstance(given, list) else [given]


Names = Annotated[Annotated[list[Name], Field(min_length=1)] | None, written_as(Name | list[Name] | None, _long_names)]
_RowOffset = Annotated[int, Field(ge=-(10**9), le=10**9)]
_DENSITY_KEYS = ("bandwidth", "extent", "steps", "minsteps", "maxsteps", "counts", "cumulative", "resolve")
_MOST_NAMES = {"calculate": 1, "time_unit": 2, "bin": 2, "stack": 2, "fold": 2, "density": 2, "kmeans": 1, "outlier": 1}
Analysed = Annotated[list[Text], Field(min_length=1, max_length=1000)]


class Transform(Model):
    """One step. It has exactly one of the keys that name an operation, and that operation's own keys."""

    operations: ClassVar[dict[str, tuple[tuple[str, ...], tuple[str, ...]]]] = {
        "filter": ((), ()),
        "calculate": (("as_",), ()),
        "aggregate": ((), ("groupby",)),
        "bin": (("field",), ("as_",)),
        "time_unit": (("field",), ("as_",)),
        "joinaggregate": ((), ("groupby",)),
        "window": ((), ("groupby", "sort", "frame", "ignore_peers")),
        "stack": ((), ("groupby", "sort", "offset", "as_")),
        "impute": (("key",), ("groupby", "value")),
        "fold": ((), ("as_",)),
        "pivot": (("value",), ("groupby", "op", "limit")),
        "lookup": (("from_",), ("as_", "default")),
        "density": ((), ("groupby", "as_", *_DENSITY_KEYS)),
        "sample": ((), ("seed",)),
        "kmeans": ((), ("k", "seed", "as_")),
        "pca": ((), ("components", "as_")),
        "outlier": ((), ("seed", "as_")),
        "sort": ((), ()),  # last, since it is also a key of others
    }
    """The keys that each operation needs, and those that it may have."""

    filter: Predicate | None = None
    """Keeps some of the rows."""
    calculate: Sql | None = None
    """A SQL expression, such as `weight / horsepower`, that makes the column named by `as`."""
    aggregate: Annotated[list[Summary], Field(min_length=1)] | None = None
    """Makes one row for each group."""
    bin: Binning = None
    """Adds the start and the end of the interval that `field` falls in: `true`, or the intervals' parameters."""
    time_unit: TimeUnit | None = None
    """Adds the start and the end of the unit of time that `field` falls in."""
    joinaggregate: Annotated[list[Summary], Field(min_length=1)] | None = None
    """Adds summaries of each row's group to the row."""
    window: Annotated[list[WindowColumn], Field(min_length=1)] | None = None
    """Adds ranks, neighbours' values and running summaries."""
    stack: Text | None = None
    """Piles up this column within each group, and adds each row's start and end."""
    impute: Text | None = None
    """Adds a row wherever a group lacks a value of `key` that another has, with `value` in this column."""
    fold: Annotated[list[Text], Field(min_length=1)] | None = None
    """Makes a row for each of these columns, with the column's name in `key` and its value in `value`."""
    pivot: Text | None = None
    """Makes a row for each group, and a column for each value of this one."""
    lookup: Text | None = None
    """Adds columns from the row of another table whose key matches this column."""
    density: Text | None = None
    """Estimates this column's distribution with a Gaussian kernel, as rows of `value` and `density`."""
    sample: Annotated[int, Field(ge=1, le=10**12)] | None = None
    """Keeps at most this many rows, chosen at random, in their order."""
    kmeans: Analysed | None = None
    """Adds each row's `cluster` by k-means on these columns, standardised. The largest cluster is 1."""
    pca: Analysed | None = None
    """Adds the principal components of these columns, standardised: `pc1`, `pc2` and so on."""
    outlier: Analysed | None = None
    """Adds `outlier`, from 0 to 1: how easily an isolation forest sets the row apart in these columns."""
    sort: list[SortKey] | None = None
    """Orders the rows. In a `window` or `stack` step, it orders each group and the rows stay where they are."""

    field: Text | None = None
    """The column that `bin` or `timeUnit` reads."""
    groupby: list[Text] = Field(default_factory=list)
    """The columns whose values make the groups."""
    as_: Names = Field(default=None, alias="as")
    """The new column's name, or the new columns' names. Given one name for a start, the end's adds `_end`."""
    frame: Annotated[list[_RowOffset | None], Field(min_length=2, max_length=2)] = Field([None, 0])
    """How many rows before and after each row a window reaches; null for all of them."""
    ignore_peers: bool = False
    """Stops a window's frame from growing to take in rows that tie in `sort`."""
    offset: StackOffset = "zero"
    """Whether stacks start at zero, are centred on the tallest, or all reach 1."""
    key: Text | None = None
    """The column whose values `impute` gives to every group."""
    value: Scalar | None = None
    """The column that fills a `pivot`'s cells, or the constant that `impute` fills in."""
    op: AggregateOp = "sum"
    """How `pivot` sums up the rows of one cell."""
    limit: Annotated[int, Field(ge=0)] = 0
    """The most columns that `pivot` makes, in ascending order; 0 for all."""
    from_: LookupSource | None = Field(default=None, alias="from")
    """The table that `lookup` reads."""
    default: Scalar | None = None
    """What `lookup` gives to rows with no match."""
    bandwidth: Annotated[float, Field(ge=0)] = 0.0
    """The standard deviation of the density's kernel; 0 estimates it for each group, by Scott's rule."""
    extent: Extent | None = None
    """The range over which the density is sampled; the column's by default."""
    steps: Points | None = None
    """How many intervals the density's range is cut into, in place of `maxsteps`."""
    minsteps: Points = 25
    """The fewest intervals."""
    maxsteps: Points = 200
    """How many intervals the density's range is cut into."""
    counts: bool = False
    """Multiplies each density by its number of values."""
    cumulative: bool = False
    """Gives the cumulative distribution in place of the density."""
    resolve: Literal["shared", "independent"] = "shared"
    """Whether all groups' densities are sampled over one range, as stacking needs, or each over its own."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    """Picks another `sample`, or other random choices for `kmeans` and `outlier`."""
    k: Annotated[int, Field(ge=1, le=100)] | None = None
    """How many clusters `kmeans` makes; by default the number from 2 to 10 with the best silhouette."""
    components: Annotated[int, Field(ge=1, le=1000)] | None = None
    """How many columns `pca` makes; by default one for each name under `as`, or else up to 3."""

    @property
    def operation(self) -> str:
        return next(name for name in self.operations if getattr(self, name) is not None)

    @property
    def analysis_names(self) -> list[str]:
        """The columns that `kmeans`, `pca` or `outlier` makes. Empty for other steps."""
        if self.pca:
            return self.as_ or [f"pc{index + 1}" for index in range(self.components or min(3, len(self.pca)))]
        if self.kmeans or self.outlier:
            return self.as_ or ["cluster" if self.kmeans else "outlier"]
        return []

    @model_validator(mode="after")
    def _one_operation(self) -> Self:
        if not any(getattr(self, name) is not None for name in self.operations):
            raise ValueError(f"a step needs one of {', '.join(map(self.key_of, self.operations))}.")
        operation, names = self.key_of(self.operation), self.as_ or []
        needed, optional = self.operations[self.operation]
        for key in needed:
            if getattr(self, key) is None:
                raise ValueError(f"{operation} needs {quoted(self.key_of(key))}.")
        for key in sorted(self.model_fields_set - {self.operation, *needed, *optional}):
            raise ValueError(f"{quoted(self.key_of(key))} has no place in a {operation} step. Give it its own.")
        if len(names) > (most := _MOST_NAMES.get(self.operation, len(names))):
            raise ValueError(f'{operation} makes {counted(most, "column")}. Give fewer names under "as".')
        if len(set(names)) < len(names):
            raise ValueError('"as" has one name twice. Give each column its own.')
        if len(set(fields := self.kmeans or self.pca or self.outlier or [])) < len(fields):
            raise ValueError(f"{operation} lists one column twice. Remove one.")
        if self.components and names and len(names) != self.components:
            raise ValueError(f'pca makes {counted(self.components, "column")} here. Give as many names under "as".')
        if self.pca and len(self.analysis_names) > len(self.pca):
            raise ValueError(f"pca can make only as many components as it has columns: {len(self.pca)}. Ask for fewer.")
        if self.extent and self.extent[0] > self.extent[1]:
            raise ValueError('"extent" runs backwards. Put the lesser value first.')
        if self.bin and self.bin.binned:
            raise ValueError('"binned" belongs on a channel. Remove this step.')
        return self
