"""PipelineCache, described as plain values and compiled once each."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

from immviz.threads import shared_cache
from immviz_viewer.gpu.core.pruning import pruned
from immviz_viewer.gpu.core.shaders import shader_fault, shader_source

Binding = Literal["uniform", "read", "write", "texture", "texture_3d", "sampler"] | None
Layout = tuple[Binding, ...]
"""What each binding of a group is. None leaves a number unused."""

# Not an sRGB format: render targets hold sRGB values and blend them as they are, as browsers do.
COLOR_FORMAT = "rgba8unorm"
DEPTH_FORMAT = "depth32float"

_ENTRIES: dict[Binding, dict[str, Any]] = {
    "uniform": {"buffer": {"type": "uniform"}},
    "read": {"buffer": {"type": "read-only-storage"}},
    "write": {"buffer": {"type": "storage"}, "visibility": "FRAGMENT|COMPUTE"},
    "texture": {"texture": {}},
    "texture_3d": {"texture": {"view_dimension": "3d"}},
    "sampler": {"sampler": {}},
}
_OVER = {"src_factor": "one", "dst_factor": "one-minus-src-alpha", "operation": "add"}
_ADD = {"src_factor": "one", "dst_factor": "one", "operation": "add"}
_MIX = {"src_factor": "constant", "dst_factor": "one-minus-constant", "operation": "add"}
_TARGETS: dict[str, dict[str, Any]] = {
    "replace": {},
    "nothing": {"write_mask": 0},
    "over": {"blend": {"color": _OVER, "alpha": _OVER}},
    "add": {"blend": {"color": _ADD, "alpha": _OVER}},
    "subtract": {"blend": {"color": _ADD | {"operation": "reverse-subtract"}, "alpha": _OVER}},
    "mix": {"blend": {"color": _MIX, "alpha": _MIX}},
}
_DEPTH = {
    "ignore": {"depth_write_enabled": False, "depth_compare": "always"},
    "test": {"depth_write_enabled": False, "depth_compare": "greater-equal"},
    "write": {"depth_write_enabled": True, "depth_compare": "greater-equal"},
}


@dataclass(frozen=True)
class Program:
    """Shader files, the layouts of their bind groups, and the values of their overrides."""

    shaders: tuple[str, ...]
    groups: tuple[Layout, ...]
    constants: tuple[tuple[str, float], ...] = ()


class PipelineCache:
    """A device's layouts, shader modules and pipelines. Any thread may ask for one."""

    def __init__(self, device: Any) -> None:
        self._device = device
        self.layout = shared_cache(self._layout)
        self._pruned = lru_cache(8)(lambda code, constants: pruned(code, dict(constants)))  # stages share it
        self._compiled = shared_cache(self._compile)
        self.compute = shared_cache(self._compute)
        self.render = shared_cache(self._render)

    def _layout(self, layout: Layout) -> Any:
        entries = [
            {"binding": index, "visibility": "VERTEX|FRAGMENT|COMPUTE"} | _ENTRIES[kind]
            for index, kind in enumerate(layout)
            if kind
        ]
        return self._device.create_bind_group_layout(entries=entries)

    def module(self, shaders: tuple[str, ...], constants: tuple[tuple[str, float], ...] = ()) -> Any:
        """The shader module, pruned for `constants` if there are any."""
        code = shader_source(*shaders)
        return self._compiled(shaders, self._pruned(code, constants) if constants else code)

    def _compile(self, shaders: tuple[str, ...], code: str) -> Any:
        try:
            return self._device.create_shader_module(label=" + ".join(shaders), code=code)
        except Exception as error:
            raise shader_fault(shaders, error) from None

    def _pipeline_layout(self, program: Program) -> Any:
        return self._device.create_pipeline_layout(bind_group_layouts=[self.layout(group) for group in program.groups])

    def _stage(self, program: Program, entry: str) -> dict[str, Any]:
        constants = {name: float(value) for name, value in program.constants}
        return {"module": self.module(program.shaders, program.constants), "entry_point": entry, "constants": constants}

    def _compute(self, program: Program, entry: str) -> Any:
        layout = self._pipeline_layout(program)
        return self._device.create_compute_pipeline(layout=layout, compute=self._stage(program, entry))

    def _render(
        self,
        program: Program,
        blend: str,
        depth: str | None,
        entries: tuple[str, str] = ("vertex", "fragment"),
        color_format: str = COLOR_FORMAT,
    ) -> Any:
        return self._device.create_render_pipeline(
            layout=self._pipeline_layout(program),
            vertex=self._stage(program, entries[0]),
            fragment=self._stage(program, entries[1]) | {"targets": [{"format": color_format} | _TARGETS[blend]]},
            depth_stencil={"format": DEPTH_FORMAT} | _DEPTH[depth] if depth else None,
        )
