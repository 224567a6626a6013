"""Random tables come back as they were written, and damaged ones give a table or a message."""

import csv
import io
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from immviz.data.describe import notes
from immviz.data.formats import delimited
from immviz.data.sources import Sources
from immviz.problems import InputError
from immviz.spec.source import Data

NAMES = st.lists(
    st.sampled_from(["x", "y", "mass", "site", "größe", "p2", "kind"]), min_size=2, max_size=5, unique=True
)
INTEGERS = st.integers(-(10**6), 10**6)
FLOATS = st.builds(lambda digits, power: (digits + 0.5) / 16 * 10.0**power, INTEGERS, st.sampled_from([0, 0, -12, 20]))
PIECES = ["oak", "é", "7", " ", ",", ";", "\t", "|", '"', "\n", "#", "'", "\\"]
TEXTS = st.lists(st.sampled_from(PIECES), max_size=3).map(lambda pieces: f"k{''.join(pieces)}q")
LINE_ENDS = st.sampled_from(["\n", "\r\n"])
WAYS = st.sampled_from(["small", "large", "feed"])
DAMAGE = [
    *(text.encode() for text in PIECES),
    b"\r",
    b"\0",
    b"\xff",
    b"\xef\xbb\xbf",
    b"# ",
    b"%",
    b'""',
    b"NaN",
    b"sep=",
]


@st.composite
def tables(draw, kinds=(INTEGERS, FLOATS, TEXTS)):
    rows = draw(st.integers(2, 6))
    return {name: draw(st.lists(draw(st.sampled_from(kinds)), min_size=rows, max_size=rows)) for name in draw(NAMES)}


@st.composite
def by_csv_module(draw):
    table, text = draw(tables()), io.StringIO()
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]))
    writer = csv.writer(text, delimiter=draw(st.sampled_from(",;\t|")), quoting=quoting, lineterminator=draw(LINE_ENDS))
    writer.writerows([table, *zip(*table.values(), strict=True)])
    return text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))), table


@st.composite
def by_pandas(draw):
    table = draw(tables((INTEGERS, FLOATS)))
    sep, decimal = draw(st.sampled_from([",.", ";,", "\t.", "\t,", " .", "|."]))
    has_index = sep != " " and draw(st.booleans())
    text = pd.DataFrame(table).to_csv(sep=sep, decimal=decimal, index=has_index, lineterminator=draw(LINE_ENDS))
    return text.encode(), ({"column1": list(range(len(pd.DataFrame(table))))} if has_index else {}) | table


@st.composite
def by_numpy(draw):
    table, text = draw(tables((FLOATS,))), io.StringIO()
    delimiter, between = (draw(st.sampled_from([" ", ",", ", ", "\t"])) for _ in range(2))
    header = draw(st.sampled_from(["", between.join(table), f"Run 7: a sweep, cold\n{between.join(table)}"]))
    style = {"fmt": draw(st.sampled_from(["%.18e", "%28.17E"])), "comments": draw(st.sampled_from(["# ", "#"]))}
    np.savetxt(text, np.column_stack(list(table.values())), delimiter=delimiter, header=header, **style)
    return text.getvalue().encode(), table if header else {f"column{i}": v for i, v in enumerate(table.values(), 1)}


WRITTEN = by_csv_module() | by_pandas() | by_numpy()


def read(content, way):
    Path("table.txt").write_bytes(content)
    with patch.object(delimited, "WHOLE_FILE_BYTES", 0 if way == "large" else 1 << 20):
        table = Sources().open(Data(url="table.txt", follow=way == "feed"), Path())
        return {column.name: column.series.to_list() for column in table.columns()}, " ".join(notes(table))


@given(WRITTEN, WAYS)
def test_a_written_table_is_read_back(written, way):
    content, table = written
    found, said = read(content, way)
    assert found == table or "format.quotes" in said  # lines in a quoted field may each look like a row


@given(WRITTEN, st.lists(st.tuples(st.integers(0, 200), st.integers(0, 9), st.sampled_from(DAMAGE)), max_size=6), WAYS)
def test_damaged_text_gives_a_table_or_a_message(written, changes, way):
    content = bytearray(written[0])
    for place, length, piece in changes:
        at = place % (len(content) + 1)
        content[at : at + length] = piece
    try:
        found, _ = read(content, way)
    except InputError as error:
        assert "table.txt" in str(error) and "can't be read:" not in str(error)  # which would quote a library
    else:
        assert len({len(values) for values in found.values()}) <= 1
