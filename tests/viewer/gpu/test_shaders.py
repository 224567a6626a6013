"""Shaders compile, and pruning changes nothing that they compute, however they are laid out."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest

from immviz.compile.pipeline import open_scene
from immviz.problems import MachineError
from immviz_viewer.gpu.core import pipelines
from immviz_viewer.gpu.core.device import open_gpu, use_pipeline
from immviz_viewer.gpu.core.pipelines import PipelineCache, Program
from immviz_viewer.gpu.core.pruning import pruned
from immviz_viewer.gpu.core.shaders import SHADER_FOLDER, shader_source
from support import bare, draw, write_spec

FILES = {path.relative_to(SHADER_FOLDER).as_posix(): path.read_text("utf-8") for path in SHADER_FOLDER.rglob("*.wgsl")}
AFTER_A_GEOMETRY = [
    ("raster/visibility32.wgsl",),
    ("raster/visibility64.wgsl", "culling/occlusion_test.wgsl"),
    ("raster/additive.wgsl", "progressive/blended_slice.wgsl"),
    ("raster/transparent.wgsl", "raster/sums32.wgsl"),
    ("raster/transparent.wgsl", "raster/sums64.wgsl"),
    ("raster/resolve.wgsl",),
    ("raster/read_marks.wgsl",),
    ("culling/shade_covered.wgsl",),
    ("progressive/priority_marks.wgsl",),
    ("selection/brush.wgsl",),
]


def test_every_shader_is_valid():
    geometries = [name for name in FILES if name.startswith("geometries/") and "fn mark_of(" in shader_source(name)]
    programs = [(name, *rest) for name in geometries for rest in AFTER_A_GEOMETRY]
    covered = "".join(shader_source(*program) for program in programs)
    programs += [
        (name,)
        for name, text in FILES.items()
        if re.search("@compute|@vertex", text) and text.splitlines()[0] not in covered
    ]
    for program in programs:
        open_gpu().pipelines.module(program)
    sources = "".join(shader_source(*program) for program in programs)
    assert [name for name, text in FILES.items() if text.splitlines()[0] not in sources] == []


def test_pruning_leaves_out_only_what_is_switched_off_and_keeps_lines_and_columns():
    source = shader_source("geometries/point.wgsl", "raster/visibility64.wgsl")
    calls = ("= between(scaled_number(start", "in_fisheye(eye", "number_or(layer.width")
    still, busy = pruned(source, {}), pruned(source, {"IN_TRANSITION": 1, "LENSED": 1, "WIDTH_SCALES": 2})
    assert [(call in still, call in busy) for call in calls] == [(False, True)] * 3
    assert still.index("struct Queue {") == source.index("struct Queue {")
    assert [len(line) for line in still.split("\n")] == [len(line) for line in source.split("\n")]


# Each `note` records that it ran. Those above 90 never run with both switches off, and must then be pruned.
BODIES = {
    "else": "if A { note(91u); } else { note(2u); } note(3u);",
    "chain": "if x > 1u { note(1u); } else if A { note(92u); } else if !B { note(3u); } else { note(94u); } note(5u);",
    "last of a chain": "if x > 1u { note(1u); } else if A && x == 0u { note(92u); } note(3u);",
    "nested": "if !A { if B { if x > 0u { note(91u); } } else { note(2u); } } else { if !B { note(93u); } }",
    "early return": "if !A { note(1u); return; } note(92u); if x > 0u { note(93u); }",
    "return that depends": "if !A { if x > 0u { return; } } note(1u);",
    "return in an else": "if x > 0u { note(1u); } else if !A { return; } note(2u);",
    "return in an inner block": "if x > 0u { if !A { return; } note(91u); } note(2u);",
    "returns on every path": "if !A { if x > 0u { return; } else { note(1u); return; } } note(2u);",
    "brackets": "if (!(A || B) && (!B)) { note(1u); } else { note(92u); } if (A) || x > 0u { note(3u); }",
    "side effects": "if noted(1u) && A { note(2u); } if A && noted(93u) { note(94u); } if !A || noted(95u) { }",
    "comparison": "if !A == B { note(1u); } if (A) != (B) { note(2u); } if A | noted(3u) { note(4u); }",
    "shadowed": "let A = x > 0u; if A { note(1u); } { var B = true; if B { note(2u); } }",
    "loop": "var i = 0u; loop { i++; if i < 2u { continue; } if !A { return; } let j = i;"
    " continuing { note(i); break if B || i > 4u; } }",
    "break if": "var i = 0u; loop { i++; continuing { break if !A || i > 2u; } } if x > 0u { note(i); }",
    "break": "for (var i = 0u; i < 3u; i++) { note(i); if !A { break; } note(5u); }",
    "switch": "switch x { case 0u: { if !B { return; } note(91u); } default: { if A { note(92u); } } } note(3u);",
    "comments": "/* if A { /* } */ */ note(1u); // if !A {\n if /* { */ B { note(92u); } /**/ else { note(3u); }",
    "names that end in keywords": "let motif = x > 0u; if motif { note(1u); } let iffy = A; if iffy { note(2u); }",
}
KERNEL = """
@group(0) @binding(0) var<storage, read_write> results: array<u32>;
override A: bool = false;
override B = false;
var<private> trace = 7u;
fn note(step: u32) { trace = trace * 101u + step; }
fn noted(step: u32) -> bool { note(step); return true; }
fn value() -> u32 { if A { return 1u; } else if B { return 2u; } else { return 3u; } }
fn body(x: u32) { BODY }
@compute @workgroup_size(3)
fn main(@builtin(local_invocation_index) x: u32) { body(x); note(value()); results[x] = trace; }
"""


def one_line(source):
    return " ".join(re.sub("//.*", "", source).split())


def scattered(source):
    """Every bracket, comma and semicolon is on a line of its own, among comments that look like code."""
    return re.sub(r"[(){},;]", "\n\t\\g<0> /* } else { */ // if {\n", re.sub(r"//.*", "", source))


def results_of(code, switches):
    gpu = open_gpu()
    stage = {"module": gpu.device.create_shader_module(code=code), "entry_point": "main", "constants": switches}
    layout = gpu.device.create_pipeline_layout(bind_group_layouts=[gpu.pipelines.layout(("write",))])
    results, encoder = gpu.buffer(12, "STORAGE|COPY_SRC"), gpu.device.create_command_encoder()
    compute = encoder.begin_compute_pass()
    pipeline = gpu.device.create_compute_pipeline(layout=layout, compute=stage)
    use_pipeline(compute, pipeline, gpu.bind(("write",), [results])).dispatch_workgroups(1)
    compute.end()
    gpu.queue.submit([encoder.finish()])
    return bytes(gpu.queue.read_buffer(results))


@pytest.mark.parametrize("name", BODIES)
def test_a_pruned_kernel_computes_what_the_whole_one_does(name):
    source = KERNEL.replace("BODY", BODIES[name])
    for a, b in itertools.product((0.0, 1.0), repeat=2):
        switches = {"A": a, "B": b}
        wanted = results_of(source, switches)
        for layout in (source, scattered(source)):
            assert results_of(pruned(layout, switches), switches) == wanted, switches
    for layout in (source, one_line(source), scattered(source)):
        assert not re.search(r"\b9\du", pruned(layout, {}))


@pytest.mark.parametrize("source", ["fn f() { if A { }", "fn f() { } }", "fn f() { if { } }", "/* /* */ fn f() {}"])
def test_a_broken_shader_is_left_for_the_compiler_to_explain(source):
    assert pruned(f"override A = false; {source}", {}).endswith(source)


def test_a_plug_in_that_is_laid_out_oddly_has_its_error_placed(tmp_path):
    path = tmp_path / "odd.wgsl"
    lines = ['  #include "blocks" // so', "override A = false; fn f() { if", "A { /* é", "*/ } else { oops(); } }"]
    path.write_text("\n".join(lines), "utf-8")
    with pytest.raises(Exception, match=r"odd\.wgsl:4:13: .*oops"):
        open_gpu().pipelines.compute(Program((str(path),), (), (("A", 0),)), "f")


@pytest.mark.parametrize("geometry", ["point", "line"])
def test_the_picture_is_the_same_unpruned_and_in_any_layout(monkeypatch, geometry):
    table = dict(zip("xyzc", np.random.default_rng(4).random((4, 200)), strict=True))
    encoding = {axis: bare(axis) for axis in "xyz"} | {"color": {"value": "orange"}}
    spec, gpu = write_spec(table, geometry=geometry, encoding=encoding), open_gpu()
    usual = draw(spec)
    assert usual.std() > 5
    for prune in (lambda code, _: code, lambda code, values: pruned(scattered(code), values)):
        monkeypatch.setattr(pipelines, "pruned", prune)
        monkeypatch.setattr(gpu, "pipelines", PipelineCache(gpu.device))
        assert (draw(spec) == usual).all()
    batch = open_scene(spec).plan.batches[0]
    source, values = shader_source(batch.shader, "raster/visibility64.wgsl"), dict(batch.constants)
    assert len({"".join(pruned(code, values).split()) for code in (source, one_line(source), scattered(source))}) == 1


def test_a_fault_in_a_built_in_shader_names_its_file_and_line(monkeypatch, tmp_path):
    monkeypatch.setattr("immviz_viewer.gpu.core.shaders.SHADER_FOLDER", tmp_path)
    Path("outer.wgsl").write_text('// A comment.\n#include "inner.wgsl"\n')
    Path("inner.wgsl").write_text("fn half() -> f32 {\n    return hlaf;\n}\n")
    with pytest.raises(MachineError, match=r"inner\.wgsl:2:12: this shader doesn't compile: .*hlaf"):
        open_gpu().pipelines.module(("outer.wgsl",), ())
    with pytest.raises(MachineError, match=r"absent\.wgsl can't be read"):
        open_gpu().pipelines.module(("absent.wgsl",), ())
