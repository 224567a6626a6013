"""Whatever `validate` accepts must draw, and any other mistake gets a message that names its place."""

import polars as pl
import pytest

from mistakes import Mistakes, is_accepted
from support import cli, marks


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_plausible_mistakes_compile_or_get_a_located_message(first):
    outcomes = [is_accepted(Mistakes(seed).write(), draws=False) for seed in range(first, first + 50)]
    assert True in outcomes and False in outcomes


@pytest.mark.parametrize("first", range(300, 340, 10))
def test_plausible_mistakes_that_validate_are_drawn(first):
    assert any([is_accepted(Mistakes(seed).write()) for seed in range(first, first + 10)])  # noqa: C419


def test_layers_share_a_scale_of_text_and_numbers():
    layers = [{"encoding": {"x": {"field": name, "type": "nominal"}}} for name in ("word", "number")]
    assert marks({"word": ["1", "b"], "number": [1, 2]}, layers=layers)["x"].to_list() == pytest.approx(
        [1 / 6, 5 / 6, 1 / 6, 1 / 2], abs=1e-4
    )


def test_layers_keep_64_bit_ids_apart():
    ids = pl.Series([2**62, 2**62 + 1, 2**62 + 2])
    layers = [{"encoding": {"x": {"field": name, "type": "nominal"}}} for name in "ab"]
    places = marks({"a": ids[:2], "b": ids[1:]}, layers=layers)["x"].to_list()
    assert places == pytest.approx([1 / 6, 1 / 2, 1 / 2, 5 / 6], abs=1e-4)


@pytest.mark.parametrize("dtype", [pl.Date, pl.Datetime("ms"), pl.Datetime("us", "Asia/Tokyo")])
def test_a_date_past_the_calendar_is_counted_as_missing(dtype):
    infinity = 2**31 - 1 if dtype == pl.Date else 2**63 - 1  # as DuckDB writes it
    times = pl.Series([0, 10_000, infinity]).cast(dtype)
    assert marks({"t": times}, encoding={"x": {"field": "t", "scale": {"nice": False}}})["x"].to_list()[:2] == [0, 1]
    assert "1 date outside the years 1 to 9999" in cli("validate", "spec.json").stdout
