"""The compiler's stages are pure, and a channel needs only its row in the table."""

import subprocess
import sys
from dataclasses import fields, is_dataclass
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import generate
from immviz.compile.bind.scene import bind_scene
from immviz.compile.expand.requests import requested_views, run_stage
from immviz.compile.expand.tables import Tables
from immviz.compile.expand.views import expand_view
from immviz.compile.layout.scene import lay_out_scene
from immviz.compile.lower.views import lower_view
from immviz.compile.pack.plan import pack_scene
from immviz.compile.pipeline import open_scene
from immviz.data.sources import Sources
from immviz.plan.serialise import dump_plan
from immviz.selection.compiler import SelectionCompiler
from immviz.spec.scene import Spec
from support import write_spec


def snapshot(value):
    """Everything that a stage could change in place. Tables and spec models stand for themselves."""
    if is_dataclass(value) and type(value).__name__ != "Column":
        assert value.__dataclass_params__.frozen, type(value)
        return [snapshot(getattr(value, field.name)) for field in fields(value)]
    if isinstance(value, dict | list | tuple):
        return [snapshot(item) for item in (value.items() if isinstance(value, dict) else value)]
    return value.tobytes() if isinstance(value, np.ndarray) else repr(value) if isinstance(value, float) else value


@pytest.mark.parametrize("name", ["dashboard", "gapminder", "globe", "clusters", "transition", "parallel", "strip"])
def test_no_stage_changes_its_input_and_each_can_run_again(name):
    (path,) = (each for each in generate.EXAMPLES if each.stem == name)
    sources = Sources()
    spec = open_scene(path, sources).spec
    tables, seen = Tables(spec, path.parent, sources), []

    def kept(output):
        seen.append((output, snapshot(output)))
        return output

    expanded = kept(run_stage(partial(expand_view, tables), requested_views(spec), []))
    lowered = kept(run_stage(partial(lower_view, sources), expanded, []))
    plans = []
    for _ in range(2):
        bound = kept(bind_scene(spec, lowered, tables.read_file, (), []))
        selection = SelectionCompiler(bound, spec, [])
        kept(selection.slots)
        layout = kept(lay_out_scene(spec, bound.views, selection.states.addresses, []))
        plans += (dump_plan(pack_scene(spec, bound, layout, selection).plan) for _ in range(2))
    assert len(set(plans)) == 1
    assert all(snapshot(output) == before for output, before in seen)


def test_an_edit_that_needs_another_column_asks_for_a_compile_and_leaves_the_scene_as_it_was():
    keys = {"encoding": {"x": "a"}, "filters": [{"field": "a", "range": [2, 3]}]}
    scene = open_scene(write_spec({"a": [1, 2, 3], "b": [4, 5, 6]}, **keys))

    def filtering(field, low):
        return scene.selection_for(Spec.model_validate(keys | {"filters": [{"field": field, "range": [low, 9]}]}))

    assert filtering("b", 5) is None and filtering("b", 5) is None
    assert filtering("a", 1) not in (None, scene.plan.selection)
    assert scene.selection_for(scene.spec) == scene.plan.selection


WITH_A_NEW_CHANNEL = """
from immviz import channels

channels.CHANNELS["lift"] = channels.ChannelType("lift", "style", "A test.", "number", default_range=(0, 4))
channels.GPU_CHANNELS += ("lift",)

import immviz, immviz.cli

immviz.register_geometry("lifted", "lifted.wgsl", channels=["lift"])
immviz.cli.main()
"""


def test_a_row_in_the_table_of_channels_is_all_that_a_shader_needs():
    Path("lifted.wgsl").write_text("""
        #include "raster/segment.wgsl"

        fn mark_of(layer: Layer, row: u32) -> Mark {
            var mark = point_mark(layer, row);
            mark.size = number_or(layer.lift, LIFT_SCALES, row, 0.0);
            return mark;
        }

        fn splat_of(layer: Layer, row: u32, part: u32) -> Splat {
            let at = position_of(layer, row);
            return segment_in_frame(layer, row, at.frame, at.frame, 0.01, at.placed);
        }
    """)
    spec = write_spec({"a": [10, 15, 30]}, geometry="lifted", encoding={"x": "a", "lift": "a"})
    printed = subprocess.check_output([sys.executable, "-c", WITH_A_NEW_CHANNEL, "marks", spec])
    assert pl.read_csv(printed)["size"].to_list() == pytest.approx([0, 1, 4])
