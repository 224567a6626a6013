"""The marks of a crowd that even a partial frame draws: its outliers, and its selected or remaining rows if few."""

from collections.abc import Sequence

from immviz.plan import blocks
from immviz_viewer.gpu.core.device import Gpu, Handle
from immviz_viewer.gpu.core.pipelines import Program
from immviz_viewer.gpu.core.render_target import CAMERA_ONLY
from immviz_viewer.gpu.core.scene_buffers import DATA, Shared
from immviz_viewer.gpu.culling.mark_lists import WRITE_LIST, MarkList
from immviz_viewer.gpu.raster.batches import Draw, GpuBatch
from immviz_viewer.gpu.raster.dispatches import bind

_PER_GROUP = 64 * 32
_SAMPLED_ROWS = 1 << 19
_MOST_OUTLIERS = 1 << 17
_PLACING = ("x", "y", "z", "x_offset", "y_offset", "z_offset")


def _placing(batch: GpuBatch) -> object:
    """What decides where its marks are, and how they are numbered."""
    channels = [batch.layers[name][key].tobytes() for name in _PLACING for key in ("after", "range", "column", "scale")]
    pages = tuple(draw.marks for draw in batch.draws)
    return batch.plan.shader, pages, tuple(batch.table.keys), batch.table.span, tuple(channels)


class PriorityMarks:
    def __init__(self, gpu: Gpu, crowds: Sequence[GpuBatch], shared: Shared, earlier: "PriorityMarks | None") -> None:
        self._gpu, self._crowds, self._shared = gpu, crowds, shared
        placings = set(map(_placing, crowds))
        self._outliers: dict[object, list[MarkList]] = {
            placing: lists for placing, lists in (earlier._outliers.items() if earlier else ()) if placing in placings
        }
        self._finders: list[_Finder] = []
        self._states_version = -1
        self.lists: dict[Draw, MarkList] = {}
        """Empty until the first update."""

    def update(self, encoder: Handle) -> None:
        if not self._finders:
            for batch in self._crowds:
                self._finders.append(finder := _Finder(self._gpu, batch, self._shared))
                if (placing := _placing(batch)) not in self._outliers:
                    self._outliers[placing] = finder.find_outliers(encoder)
                self.lists.update(zip(batch.draws, finder.chosen or self._outliers[placing], strict=True))
        if self._states_version != self._shared.states_version:
            self._states_version = self._shared.states_version
            for batch, finder in zip(self._crowds, self._finders, strict=True):
                if finder.chosen:
                    finder.find_chosen(encoder, self._outliers[_placing(batch)])


class _Finder:
    def __init__(self, gpu: Gpu, batch: GpuBatch, shared: Shared) -> None:
        self._gpu, self._batch = gpu, batch
        self._camera = gpu.bind(CAMERA_ONLY, [shared.blind_camera])
        constants = dict(batch.plan.constants)
        has_states = constants["STATE"] == blocks.State.BITS and not constants["STATE_BY_ENDS"]
        self._program = Program(
            (batch.plan.shader, "crowds/anchors.wgsl"),
            (CAMERA_ONLY, DATA, WRITE_LIST, WRITE_LIST),
            (*batch.plan.constants, ("LISTING", 1)),
        )
        self._counts = gpu.buffer(8 * len(batch.layers) * blocks.OUTLIER_CELLS**3, "STORAGE")
        self._counting = gpu.bind(WRITE_LIST, [self._counts])
        self.chosen = self._lists(_MOST_OUTLIERS + blocks.MOST_CHOSEN) if has_states else []

    def find_outliers(self, encoder: Handle) -> list[MarkList]:
        outliers = self._lists(_MOST_OUTLIERS)
        self._run(encoder, outliers, "sample_cells", "list_outliers")
        return outliers

    def find_chosen(self, encoder: Handle, outliers: list[MarkList]) -> None:
        """In one list with the outliers, so that no see-through mark is summed twice."""
        for source, target in zip(outliers, self.chosen, strict=True):
            encoder.copy_buffer_to_buffer(source.buffer, 0, target.buffer, 0, source.buffer.size)
        self._run(encoder, self.chosen, "count_chosen", "list_chosen")

    def _lists(self, room: int) -> list[MarkList]:
        return [MarkList(self._gpu, draw.marks, room) for draw in self._batch.draws]

    def _run(self, encoder: Handle, lists: list[MarkList], *kernels: str) -> None:
        encoder.clear_buffer(self._counts)
        compute = encoder.begin_compute_pass()
        for kernel in kernels:
            compute.set_pipeline(self._gpu.pipelines.compute(self._program, kernel))
            for draw, marks in zip(self._batch.draws, lists, strict=True):
                bind(compute, self._camera, draw.rounds[0], self._counting, marks.write)
                compute.dispatch_workgroups(
                    -(-self._work(kernel, draw) // _PER_GROUP), 1 if kernel == "count_chosen" else draw.layers
                )
        compute.end()

    def _work(self, kernel: str, draw: Draw) -> int:
        """The rows, or the words of state, that a kernel looks at."""
        rows = draw.page.rows
        if kernel == "sample_cells":
            return min(rows, -(-rows * _SAMPLED_ROWS // len(self._batch.table.span)))
        return rows if kernel == "list_outliers" else -(-rows // 16)
