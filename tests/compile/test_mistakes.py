"""Whatever `validate` accepts must draw, and any other mistake gets a message that names its place."""

import polars as pl
import pytest

from mistakes import Mistakes, is_accepted
from support import marks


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
