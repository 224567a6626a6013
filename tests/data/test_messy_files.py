"""An ordinary file reads the same as a clean one, and a doubtful one says so."""

import gzip
import io
import json
from datetime import date, datetime, time
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import xlsxwriter

from immviz.data.describe import notes
from immviz.data.formats import delimited
from immviz.data.sources import Sources
from immviz.problems import InputError
from immviz.spec.source import Data
from support import cli, marks

CLEAN = "town,price,day\nZürich,1096.3,2020-01-13\nOslo,,2020-02-01\nNîmes,-2.5,2020-03-04\n"
EXPECTED = {
    "town": ["Zürich", "Oslo", "Nîmes"],
    "price": [1096.3, None, -2.5],
    "day": [date(2020, 1, 13), date(2020, 2, 1), date(2020, 3, 4)],
}


def read(content=None, name="table.txt", **data):
    if content is not None:
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    table = Sources().open(Data.model_validate({"url": name} | data), Path())
    return {column.name: column.series.to_list() for column in table.columns()}, " ".join(notes(table))


def column(*values, **data):
    found, said = read("v|other\n" + "".join(f"{value}|x\n" for value in values), **data)
    return found["v"], said


@pytest.fixture(params=["small", "large"])
def either_size(request, monkeypatch):
    if request.param == "large":
        monkeypatch.setattr(delimited, "WHOLE_FILE_BYTES", 0)
        monkeypatch.setattr(delimited, "SAMPLE_BYTES", 2000)


MESSY = {
    "clean": CLEAN,
    "bom": "\ufeff" + CLEAN,
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "gzip": gzip.compress(CLEAN.encode()),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "padded": CLEAN.replace(",", " , "),
    "european": "town;price;day\nZürich;1.096,3;13.01.2020\nOslo;N/A;01.02.2020\nNîmes;-2,5;04.03.2020",
    "american": 'town,price,day\nZürich,"$1,096.30",1/13/20\nOslo,NA,2/1/20\nNîmes,($2.50),3/4/20\n',
    "month names": 'town,price,day\nZürich,1 096.3 €,"Jan 13, 2020"\nOslo,-,1 février 2020\nNîmes,−2.5 €,04-Mar-20\n',
    "title": "Prices, by town\n\n" + CLEAN,
    "padded title": "Prices,,\n,,\n" + CLEAN,
    "excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows": CLEAN.replace("\nOslo", "\n\n,,\nOslo") + "\n\n",
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "json": json.dumps(pl.DataFrame(EXPECTED).to_dicts(), default=str),
    "json wrapped": json.dumps({"count": 3, "result": {"rows": pl.DataFrame(EXPECTED).to_dicts()}}, default=str),
    "json columns": json.dumps(EXPECTED, default=str),
    "json lines": pl.DataFrame(EXPECTED).write_ndjson(),
}


@pytest.mark.parametrize("name", MESSY)
def test_reads_as_the_clean_file_does(name, either_size):
    assert read(MESSY[name]) == (EXPECTED, "")


@pytest.mark.parametrize(
    ("encoding", "word"), [("cp1252", "Besançon"), ("cp1251", "Новосибирск и область"), ("cp932", "東京都の新宿区です")]
)
def test_legacy_code_pages_are_read_and_named(encoding, word, either_size):
    text = "a,b\n" + "plain,1\n" * 400 + f"{word},2\n" * 5
    found, said = read(text.encode(encoding))
    assert found["a"][-1] == word and "data.format.encoding" in said
    assert read(format={"encoding": encoding}) == (found, "")


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["96,3", "1,25"], [96.3, 1.25]),
        (["1,234,567", "1,000"], [1234567, 1000]),
        (["1'234.5", "12,34,567.5"], [1234.5, 1234567.5]),
        (["12%", "3.5 %"], [12, 3.5]),
        (["02134", "10001"], ["02134", "10001"]),
        (["NA", "DE", "FR"], ["NA", "DE", "FR"]),
        (["None", "Low", "NA"], ["None", "Low", None]),
        (["1.2.10", "1.3.11"], ["1.2.10", "1.3.11"]),
        (["0:03:00", "1:30 PM", "12:15 am"], [time(0, 3), time(13, 30), time(0, 15)]),
        (
            ["2020-06-01T12:00:00+02:00", "2020-06-01 10:00:00.5Z"],
            [datetime(2020, 6, 1, 10), datetime(2020, 6, 1, 10, 0, 0, 500000)],
        ),
        (["Mon, 01 Jun 2020 08:00:00 GMT", "13/06/2020"], [datetime(2020, 6, 1, 8), datetime(2020, 6, 13)]),
    ],
    ids=lambda value: str(value[0]),
)
def test_values(values, expected):
    assert column(*values) == (expected, "")


def test_a_total_row_is_pointed_out():
    assert "filter it out" in read("k,v\na,1\nb,2\nTotal,3\n")[1]


def test_one_column_of_decimal_commas_is_not_two_columns():
    assert read("score\n96,3\n12\n1,5\n") == ({"score": [96.3, 12, 1.5]}, "")


@pytest.mark.parametrize(
    ("odd", "last", "said"),
    [("2.5", 2.5, ""), ("00123", "00123", ""), ("oops", None, "1 value can't be read as numbers")],
)
def test_an_odd_value_far_down(odd, last, said, either_size):
    found, told = column(*range(10_000, 15_000), odd)
    assert found[-1] == last and len(found) == 5001 and said in told and bool(said) == bool(told)
    assert not said or '"oops" in row 5,001' in told


@pytest.mark.parametrize(
    ("values", "key", "setting", "settled"),
    [
        (["03/04/2020", "05/06/2020"], "dateOrder", "dmy", [date(2020, 4, 3), date(2020, 6, 5)]),
        (["1,234", "2,500"], "decimal", ",", [1.234, 2.5]),
    ],
)
def test_ambiguity_names_the_key_that_settles_it(values, key, setting, settled):
    assert f"data.format.{key}" in column(*values)[1]
    assert column(*values, format={key: setting}) == (settled, "")


def test_types_and_format_override_guesses():
    assert column("007", "12", types={"V": "quantitative"})[0] == [7, 12]
    assert column("1", "2", types={"v": "nominal"})[0] == ["1", "2"]
    assert column("20240131", types={"v": "temporal"})[0] == [date(2024, 1, 31)]
    assert column("31012024", format={"dates": {"v": "%d%m%Y"}})[0] == [date(2024, 1, 31)]
    assert column("-999", "4", format={"missing": ["-999"]})[0] == [None, 4]
    assert column("2020-06-01T10:00Z", format={"timeZone": "Asia/Tokyo"})[0] == [
        datetime.fromisoformat("2020-06-01T19:00+09:00")
    ]
    assert read("a,b\nc,d\ne,f", format={"skipRows": 1, "header": False})[0] == {
        "column1": ["c", "e"],
        "column2": ["d", "f"],
    }


def test_a_header_of_superscript_digits_is_read():
    assert read("²,³\n4,8\n9,27\n")[0] == {"²": [4, 9], "³": [8, 27]}


def test_headers_quotes_and_spaces(either_size):
    assert list(read(" a ,a,,A b\n1,2,3,4\n")[0]) == ["a", "a_2", "column3", "A b"]
    assert read('a,b\n"two\nlines, ""here""",1\n5" disk,2\n')[0] == {
        "a": ['two\nlines, "here"', '5" disk'],
        "b": [1, 2],
    }
    assert read("x   y\n 1  2.5\n10  3.5\n")[0] == {"x": [1, 10], "y": [2.5, 3.5]}
    assert read("k,v\nZürich,1\nNîmes,2\nSão,3\n".encode() + b"caf\xe9,4\n")[0]["k"] == [
        "Zürich",
        "Nîmes",
        "São",
        "café",
    ]
    assert read("^x$,*\na,1\n")[0] == {"^x$": ["a"], "*": [1]}
    assert "data.format.header" in read("1.5,2\n3,4\n")[1]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("a,b\n1,2\n3,4\n5,6,7\n", "3 fields on line 4"),
        ('a,b,c\n1,2,3\n1,2,3\n"3,4,5\n5,6,7\n', "quote on line 4"),
        (b"\x89NEW\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01", "is not text"),
        ("<!DOCTYPE html><html>", "web page"),
        ('[{"a": 1}, {"a": ]', "line 1, column 18"),
        ("[" * 100_000, "nested too deeply"),
        (gzip.compress(CLEAN.encode())[:-9], "can't be read"),
        (b"PAR1 broken", "can't be read"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_broken_files_are_refused(content, expected):
    with pytest.raises(InputError, match=expected):
        read(content)


def test_nested_json_and_geojson():
    rows = [{"a": {"b": 1, "c": {"d": "x"}}, "at": [1, 2]}, {"a": {"b": "two"}}, {"a": {"b": 3}, "at": [3, 4.5]}]
    found, said = read(json.dumps(rows))
    assert found == {"a.b": [1, None, 3], "a.c.d": ["x", None, None], "at.0": [1, None, 3], "at.1": [2, None, 4.5]}
    assert '"two"' in said
    shapes = [("Point", [10, 20]), ("Polygon", [[[0, 0], [2, 0], [2, 2], [0, 2], [0, 0]]])]
    features = [{"geometry": {"type": kind, "coordinates": at}, "properties": {"name": kind}} for kind, at in shapes]
    found, _ = read(json.dumps({"type": "FeatureCollection", "features": features}))
    assert found == {"name": ["Point", "Polygon"], "longitude": [10, 1], "latitude": [20, 1]}


def test_a_large_json_file_reads_as_a_small_one_does():
    frame = pl.DataFrame({"n": np.arange(60_000), "inner": pl.DataFrame({"v": np.arange(60_000) / 2}).to_struct()})
    for text in (frame.write_json(), frame.write_ndjson()):
        found, _ = read(text)
        assert (found["n"][-1], found["inner.v"][-1]) == (59_999, 29_999.5)


def test_workbooks():
    with xlsxwriter.Workbook("book.xlsx", {"default_date_format": "yyyy-mm-dd"}) as book:
        book.add_worksheet("Notes").write(0, 0, "Read me")
        sheet = book.add_worksheet("Prices")
        sheet.write(0, 1, "Prices by town")
        for index, (name, values) in enumerate(EXPECTED.items()):
            sheet.write_column(2, 1 + index, [name, *values])
    assert read(name="book.xlsx", format={"sheet": "Prices"}) == (EXPECTED, "")
    assert "data.format.sheet" in read(name="book.xlsx")[1]
    assert 'Did you mean "Prices"?' in cli("describe", "book.xlsx", "--format", "sheet=prics").stderr


def test_parquet_arrow_and_numpy():
    frame = pl.DataFrame(EXPECTED)
    for write in (frame.write_parquet, frame.write_ipc, frame.write_ipc_stream):
        write(buffer := io.BytesIO())
        assert read(buffer.getvalue()) == (EXPECTED, "")
    frame.write_parquet("parts", partition_by="town")
    for name in ("parts", "parts/*/*.parquet"):
        assert sorted(read(name=name)[0]["town"]) == sorted(EXPECTED["town"])
    np.save("plain.npy", np.array([[1, 2], [3, 4]], ">f4"))
    np.savez("named.npz", x=[1, 2], day=np.array(["2020-01-01", "2020-01-02"], "datetime64[D]"))
    np.save("pickled.npy", np.array([{}], object))
    assert read(name="plain.npy")[0] == {"column1": [1, 3], "column2": [2, 4]}
    assert read(name="named.npz")[0] == {"x": [1, 2], "day": [datetime(2020, 1, 1), datetime(2020, 1, 2)]}
    with pytest.raises(InputError, match="never loads"):
        read(name="pickled.npy")


def test_a_field_in_another_case_resolves_only_if_one_fits():
    assert len(marks({"Price": [1, 2]}, encoding={"x": "price"})) == 2
    Path("t.csv").write_text("Price,PRICE\n1,2\n")
    Path("s.yaml").write_text("data: t.csv\nencoding: {x: price}")
    assert 'could be any of "Price", "PRICE"' in cli("validate", "s.yaml").stdout


@pytest.mark.parametrize(
    ("rows", "drawn", "said"),
    [
        ("", 0, "no rows"),
        ("5,a\n5,b\n", 2, ""),
        (",a\nNA,b\n", 0, "2 rows have no value"),
        ("inf,a\n1,b\n", 1, "1 infinite"),
    ],
)
def test_degenerate_columns_draw_or_explain_themselves(rows, drawn, said):
    Path("t.csv").write_text("v,w\n" + rows)
    encoding = dict.fromkeys(["x", "color", "size"], "v") | {
        "y": {"field": "v", "type": "quantitative", "scale": {"type": "log"}}
    }
    assert len(marks(data="t.csv", encoding=encoding)) == drawn
    result = cli("render", "spec.json", "-o", "out.png", "--size", "64x64")
    assert result.exit_code == 0 and said in result.stderr


def test_describe_draws_histograms():
    Path("t.csv").write_text("v\n" + "0\n" * 8 + "12\n")
    assert cli("describe", "t.csv").stdout.splitlines()[-1].endswith("█          ▁")
