"""Delimited text as programs and instruments write it: its quotes, its header, and the rows round its data."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from immviz.data.describe import notes
from immviz.data.formats import delimited
from immviz.data.sources import Sources
from immviz.problems import InputError
from immviz.spec.source import Data
from support import cli, write_spec

NUMBERS = {"t": [0.25, 1.5, 3.0], "volts": [12.0, -7.5, 400.0]}
UNNAMED = dict(zip(["column1", "column2"], NUMBERS.values(), strict=True))
ROWS = "0.25,12\n1.5,-7.5\n3,400\n"
TREES = {"kind": ["oak", "elm", "oak"], "height": [21.5, 9.0, 14.0], "age": [80, 12, 45]}
TREE_ROWS = "oak,21.5,80\nelm,9.0,12\noak,14.0,45\n"


def opened(sources, **data):
    table = sources.open(Data.model_validate({"url": "table.txt"} | data), Path())
    sources.forget_unused()
    return {column.name: column.series.to_list() for column in table.columns()}, " ".join(notes(table))


@pytest.fixture(params=["small", "large", "feed"])
def read(request, monkeypatch):
    """Reads text as a small file, as a large one, or as a feed whose first lines come one at a time."""
    if request.param == "large":
        monkeypatch.setattr(delimited, "WHOLE_FILE_BYTES", 0)
        monkeypatch.setattr(delimited, "SAMPLE_BYTES", 2000)

    def read(text, **options):
        if request.param != "feed":
            Path("table.txt").write_bytes(text.encode())
            return opened(Sources(), format=options)
        sources, lines = Sources(is_live=True), text.encode().splitlines(keepends=True)
        Path("table.txt").write_bytes(b"")
        for part in (*lines[:4], b"".join(lines[4:])):
            with Path("table.txt").open("ab") as file:
                file.write(part)
            result = opened(sources, format=options, follow=True)
        return result

    return read


def savetxt(**options):
    np.savetxt(text := io.StringIO(), np.column_stack(list(NUMBERS.values())), **options)
    return text.getvalue()


WRITTEN = {
    "savetxt": (savetxt(), UNNAMED, "format.header"),
    "savetxt, header": (savetxt(header="t volts"), NUMBERS, ""),
    "savetxt, commas": (savetxt(header="t,volts", delimiter=","), NUMBERS, ""),
    "savetxt, header spaced": (savetxt(header="t volts", delimiter=","), NUMBERS, ""),
    "savetxt, header with commas": (savetxt(header="t, volts", fmt="%8.2f"), NUMBERS, ""),
    "savetxt, notes": (savetxt(header='Run 4, "cold; dry\n\nt\tvolts\n---', delimiter="\t"), NUMBERS, ""),
    "savetxt, footer": (savetxt(header="t volts", footer="done"), NUMBERS, "1 comment"),
    "savetxt, prose": (savetxt(header="Written by the logger"), UNNAMED, "format.header"),
    "savetxt, units": (savetxt(header="t volts\ns mV"), NUMBERS, ""),
    "comment, then header": ("# Exported, today\nt,volts\n" + ROWS, NUMBERS, ""),
    "names like units": ("# Exported, today\nyear,count\n1,2\n", {"year": [1], "count": [2]}, ""),
    "comment among rows": ("t,volts\n0.25,12\n# paused\n1.5,-7.5\n3,400\n", NUMBERS, "comment"),
    "MATLAB": ("   2.5000000e-01   1.2000000e+01\n   1.5e+00  -7.5e+00\n   3.0e+00   4.0e+02\n", UNNAMED, "header"),
    "Octave": ("# name: A\n# rows: 3\n# columns: 2\n 0.25 12\n 1.5 -7.5\n 3 400\n\n\n", UNNAMED, "format.header"),
    "COMSOL": ("% Model: coil\n% t      volts\n" + ROWS.replace(",", "    "), NUMBERS, ""),
    "decimal commas": ("t volts\n0,25 12,0\n1,5 -7,5\n3,0 400,0\n", NUMBERS, ""),
    "title, spaces": ("Sweep of the second coil\nt volts\n" + ROWS.replace(",", " "), NUMBERS, "Rows to 1"),
    "R": ('"t" "volts"\n"1" 0.25 12\n"2" 1.5 -7.5\n"3" 3 400\n', {"column1": [1, 2, 3]} | NUMBERS, ""),
    "R, unquoted": ("t\tvolts\na\t0.25\t12\nb\t1.5\t-7.5\nc\t3\t400\n", {"column1": [*"abc"]} | NUMBERS, ""),
    "R, escapes": ('"said" "n"\n"a \\"b\\" c" 1\n"d" 2\n', {"said": ['a "b" c', "d"], "n": [1, 2]}, ""),
    "R, an inch": ('"size"\t"n"\n"5\\""\t1\n"d"\t2\n', {"size": ['5"', "d"], "n": [1, 2]}, ""),
    "not R": ('k,n\n"a\\""\nb",1\nc,2\n', {"k": ['a\\"\nb', "c"], "n": [1, 2]}, ""),
    "settings": ("Model,UV-9\nPoints,3\n\nt,volts\n" + ROWS, NUMBERS, "format.skipRows to 3"),
    "logger": ('"TOA5","mast","CR6"\n"t","volts"\n"s","mV"\n"","Avg"\n' + ROWS, NUMBERS, "Header to 2"),
    "group names": ("Tree,Size,\nkind,height,age\n" + TREE_ROWS, TREES, "format.skipRows to 1"),
    "groups over text": (
        "Where,,Size\nland,town,n\nPeru,Ica,3\n",
        {"land": ["Peru"], "town": ["Ica"], "n": [3]},
        "Rows",
    ),
    "a line of blanks": ("t,volts\n" + ROWS.replace("\n", "\n  \n"), NUMBERS, ""),
    "units": ("kind,height,age\n,m,years\n" + TREE_ROWS, TREES, '"m", "years"'),
    "odd units": ("kind,height,age\n,cubits,moons\n" + TREE_ROWS, TREES, "skipRowsAfterHeader to 1"),
    "types": ("kind,height,age\n<chr>,<dbl>,<int>\n" + TREE_ROWS, TREES, "skipRowsAfterHeader to 1"),
    "units and types": ("kind,height,age\n-,[m],-\nstr,float64,int\n" + TREE_ROWS, TREES, "Header to 2"),
    "units, marked header": ("# kind,height,age\n,m,yr\n" + TREE_ROWS, TREES, "skipRowsAfterHeader to 1"),
    "types of text": ("a,b\nstring,string\nx,y\nz,w\n", {"a": ["x", "z"], "b": ["y", "w"]}, "AfterHeader"),
    "no header, text": (TREE_ROWS, {f"column{i}": v for i, v in enumerate(TREES.values(), 1)}, "format.header"),
    "no header, gaps": ("7,,\n1,2,3\n", {"column1": [7, 1], "column2": [None, 2], "column3": [None, 3]}, "header"),
    "no header, NaN": ("nan 4\n1 2\n", {"column1": [None, 1], "column2": [4, 2]}, "format.header"),
    "counting": ("0,1\n" + ROWS, dict(zip("01", NUMBERS.values(), strict=True)), "format.header"),
    "years": ("land,1990,2000\nPeru,21.5,26\n", {"land": ["Peru"], "1990": [21.5], "2000": [26]}, ""),
    "wavelengths": ("id,400,410\na,0.5,0.25\n", {"id": ["a"], "400": [0.5], "410": [0.25]}, "format.header"),
    "age bands": ("land,0-4,5-9\nPeru,3,2\n", {"land": ["Peru"], "0-4": [3], "5-9": [2]}, ""),
    "edges from 0": ("0 1\n1 2\n0 2\n", {"column1": [0, 1, 0], "column2": [1, 2, 2]}, "format.header"),
    "R, one column": ('"x"\n"1" 0.5\n"2" 1.5\n', {"column1": [1, 2], "x": [0.5, 1.5]}, ""),
    "addresses": ("home address\n12 High St\n4 Low Rd\n", {"home address": ["12 High St", "4 Low Rd"]}, ""),
    "hashtags": ("#tag,by\n#sun,Ada\n#sea,Bo\n", {"tag": ["#sun", "#sea"], "by": ["Ada", "Bo"]}, ""),
    "a trace": ("day,rain\nmon,T\ntue,1\nwed,2\n", {"day": ["mon", "tue", "wed"], "rain": [None, 1, 2]}, '"T"'),
    "rank": ("#,name\n1,Ada\n2,Bo\n", {"#": [1, 2], "name": ["Ada", "Bo"]}, ""),
    "number of": ("# of legs,% wet\n4,10\n2,50\n", {"# of legs": [4, 2], "% wet": [10, 50]}, ""),
    "colours": ("fill,n\n#f00,1\n#0f0,2\n", {"fill": ["#f00", "#0f0"], "n": [1, 2]}, ""),
    "a word in the first row": ("k,v\na,lost\nb,1\nc,2\n", {"k": [*"abc"], "v": [None, 1, 2]}, '"lost"'),
}


@pytest.mark.parametrize("name", WRITTEN)
def test_the_table_is_found_and_each_guess_is_told(name, read):
    text, expected, told = WRITTEN[name]
    found, said = read(text)
    assert found == expected and told in said and bool(said) == bool(told)


def test_the_header_is_found_under_thousands_of_comments():
    Path("table.txt").write_text("##contig=<ID=1,length=9>\n" * 3000 + "#t,volts\n" + ROWS)
    assert opened(Sources()) == (NUMBERS, "")


def test_units_in_brackets_stay_with_their_names(read):
    assert list(read(savetxt(header="t (s) speed [m/s]"))[0]) == ["t (s)", "speed [m/s]"]


@pytest.mark.parametrize("delimiter", "\t,;|")
@pytest.mark.parametrize(
    "names",
    [['"big nail', "hook", 'rod 2"', "cap"], ["hook", '"big nail', "rod", "cap"], ['"', '"', "rod", "cap"]],
    ids=["paired", "unpaired", "ditto"],
)
def test_lone_quotes_join_no_rows(names, delimiter, read):
    found, said = read(f"item{delimiter}n\n" + "".join(f"{name}{delimiter}{n}\n" for n, name in enumerate(names)))
    assert found == {"item": names, "n": [0, 1, 2, 3]} and "lone quote" in said and "format.quotes" in said


def test_lone_quotes_far_down_and_in_the_last_column(read):
    names = ["plain"] * 400 + ['"big nail', "hook", 'rod 2"', '"cap', "tack"]
    found, said = read("n\titem\n" + "".join(f"{n}\t{name}\n" for n, name in enumerate(names)))
    assert found == {"n": list(range(405)), "item": names} and "lone quote" in said


def test_real_quotes_are_kept_beside_lone_ones(read):
    text = 'place,n\n"1 High St, Flat B\nLeeds",1\n"Old" Mill,2\n"Ash, Upper",3\n'
    assert read(text) == ({"place": ["1 High St, Flat B\nLeeds", '"Old" Mill', "Ash, Upper"], "n": [1, 2, 3]}, "")


def test_the_spec_overrules_each_guess(read):
    joined = 'a\tb\n"x\t1\ny"\t2\n'
    assert read(joined, quotes=True) == ({"a": ["x\t1\ny"], "b": [2]}, "")
    assert read(joined + '"z"\t3\n', quotes=False) == ({"a": ['"x', 'y"', '"z"'], "b": [1, 2, 3]}, "")
    assert read("t,volts\ns,mV\n" + ROWS, skipRowsAfterHeader=1) == (NUMBERS, "")
    assert read("t,volts\ns,mV\n" + ROWS, skipRowsAfterHeader=0)[0]["t"] == [None, *NUMBERS["t"]]
    assert read(savetxt(header="two words"), header=False) == (UNNAMED, "")
    assert read(savetxt(header="t volts\nlast words"), skipRows=0, skipRowsAfterHeader=1) == (NUMBERS, "")
    assert read("0,1\n2,3\n", header=False) == ({"column1": [0, 2], "column2": [1, 3]}, "")
    assert read("oak,5\nelm,3\n", header=True) == ({"oak": ["elm"], "5": [3]}, "")


@pytest.mark.parametrize("foot", ["Total,44.5,137\n", "Grand total:,,137\nSource: a survey,,\n"])
def test_totals_are_kept_with_a_warning(foot, read):
    found, said = read("kind,height,age\n" + TREE_ROWS + foot)
    assert found["age"][3] == 137 and "filter it out" in said


def test_a_last_row_of_sums_is_noticed_without_a_name():
    for foot, is_told in ((",44.5,137\n", True), (",44,130\n", False)):
        Path("table.txt").write_text("kind,height,age\n" + TREE_ROWS + foot)
        assert ("sums of the others" in opened(Sources())[1]) == is_told


def test_a_quote_that_cannot_be_text_is_refused():
    for text, options in (('a,b\n1,2\n3,4\n5,"6\n', {}), ('a,b\nx,1\ny,2\n"z,3\n', {"quotes": True})):
        Path("table.txt").write_text(text)
        with pytest.raises(InputError, match="quote on line 4"):
            opened(Sources(), format=options)


def test_pandas_unnamed_columns_need_no_warning(read):
    found, said = read(pd.DataFrame([[0.5, 2.5], [1.5, 3.5]]).to_csv())
    assert (found, said) == ({"column1": [0, 1], "0": [0.5, 1.5], "1": [2.5, 3.5]}, "")


def test_a_sheet_with_units_and_totals():
    with xlsxwriter.Workbook("book.xlsx") as book:
        sheet = book.add_worksheet()
        for index, row in enumerate(
            [TREES, ["", "m", "years"], *zip(*TREES.values(), strict=True), ["Sum", 44.5, 137]]
        ):
            sheet.write_row(index, 0, row)
    found, said = opened(Sources(), url="book.xlsx")
    assert found["age"] == [80, 12, 45, 137] and "skipRowsAfterHeader" in said and "filter it out" in said
    result = cli("describe", "book.xlsx", "--format", "skipRowsAfterHeader=1")
    assert "4 rows" in result.stdout and "units" not in result.stderr


def test_a_spec_may_still_name_a_column_with_its_comment_mark():
    Path("t.csv").write_text("# x,y\n1,2\n")
    assert cli("validate", write_spec(data="t.csv", encoding={"x": "# x"})).exit_code == 0


def test_an_empty_file_says_what_to_do():
    Path("t.csv").touch()
    assert "is empty. Write a table to it" in cli("validate", write_spec(data="t.csv", encoding={"x": "v"})).stdout
    assert "is empty. Write a table to it" in cli("describe", "t.csv").stderr
