"""The marks of a large batch that every frame draws: its outliers, and its selected or unfiltered rows if few."""

from collections.abc import Sequence

from immviz.plan.blocks import POSITION_FIELDS, State
from immviz.plan.constants import MAX_PRIORITY_MARKS, OUTLIER_CELLS, SCANNED_PER_GROUP
from immviz_viewer.gpu.core.batches import GpuBatch, PageDraw
from immviz_viewer.gpu.core.device import Gpu, Handle, ceil_div, use_pipeline
from immviz_viewer.gpu.core.mark_lists import WRITE_LIST, MarkList
from immviz_viewer.gpu.core.pipelines import Program
from immviz_viewer.gpu.core.render_target import CAMERA_ONLY
from immviz_viewer.gpu.core.scene_buffers import MARK_INPUTS

_SAMPLED_ROWS = 1 << 19
_MAX_OUTLIERS = 1 << 17


def _position_key(batch: GpuBatch) -> object:
    """A key for everything that decides where a batch's marks are, and how they are numbered."""
    fields = ("after", "range", "column", "scale")
    channels = [batch.layers[name][key].tobytes() for name in POSITION_FIELDS for key in fields]
    pages = tuple(draw.marks for draw in batch.draws)
    return batch.plan.shader, pages, tuple(batch.table.keys), batch.table.rows, tuple(channels)


class PriorityMarks:
    def __init__(self, gpu: Gpu, batches: Sequence[GpuBatch], earlier: "PriorityMarks | None") -> None:
        self._gpu, self._batches = gpu, batches
        keys = set(map(_position_key, batches))
        self._outliers: dict[object, list[MarkList]] = {
            key: lists for key, lists in (earlier._outliers.items() if earlier else ()) if key in keys
        }
        self._finders: list[_Finder] = []
        self._states_version = -1
        self.lists: dict[PageDraw, MarkList] = {}
        """Empty until the first update."""

    def update(self, encoder: Handle, states_version: int) -> None:
        if not self._finders:
            for batch in self._batches:
                self._finders.append(finder := _Finder(self._gpu, batch))
                if (key := _position_key(batch)) not in self._outliers:
                    self._outliers[key] = finder.find_outliers(encoder)
                self.lists.update(zip(batch.draws, finder.with_rows or self._outliers[key], strict=True))
        if self._states_version != states_version:
            self._states_version = states_version
            for batch, finder in zip(self._batches, self._finders, strict=True):
                if finder.with_rows:
                    finder.find_rows(encoder, self._outliers[_position_key(batch)])


class _Finder:
    """Runs the kernels that list one batch's priority marks."""

    def __init__(self, gpu: Gpu, batch: GpuBatch) -> None:
        self._gpu, self._batch = gpu, batch
        self._camera = gpu.bind(CAMERA_ONLY, [batch.buffers.blank_camera])
        constants = dict(batch.plan.constants)
        has_states = constants["STATE"] == State.BITS and not constants["STATE_BY_ENDS"]
        shaders, groups = (batch.plan.shader, "progressive/priority_marks.wgsl"), (CAMERA_ONLY, MARK_INPUTS)
        self._program = Program(shaders, (*groups, WRITE_LIST, WRITE_LIST), (*batch.plan.constants, ("IS_QUERY", 1)))
        self._counts = gpu.buffer(8 * len(batch.layers) * OUTLIER_CELLS**3, "STORAGE")
        self._counting = gpu.bind(WRITE_LIST, [self._counts])
        self.with_rows = self._lists(_MAX_OUTLIERS + MAX_PRIORITY_MARKS) if has_states else []

    def find_outliers(self, encoder: Handle) -> list[MarkList]:
        outliers = self._lists(_MAX_OUTLIERS)
        self._run(encoder, outliers, "sample_cells", "list_outliers")
        return outliers

    def find_rows(self, encoder: Handle, outliers: list[MarkList]) -> None:
        """Lists the selected or unfiltered rows together with the outliers, so that no mark is blended twice."""
        for source, target in zip(outliers, self.with_rows, strict=True):
            encoder.copy_buffer_to_buffer(source.buffer, 0, target.buffer, 0, source.buffer.size)
        self._run(encoder, self.with_rows, "count_rows", "list_rows")

    def _lists(self, capacity: int) -> list[MarkList]:
        return [MarkList(self._gpu, draw.marks, capacity) for draw in self._batch.draws]

    def _run(self, encoder: Handle, lists: list[MarkList], *kernels: str) -> None:
        encoder.clear_buffer(self._counts)
        compute = encoder.begin_compute_pass()
        for kernel in kernels:
            pipeline = self._gpu.pipelines.compute(self._program, kernel)
            for draw, marks in zip(self._batch.draws, lists, strict=True):
                use_pipeline(compute, pipeline, self._camera, draw.inputs(), self._counting, marks.write)
                layers = 1 if kernel == "count_rows" else draw.layers
                compute.dispatch_workgroups(ceil_div(self._work(kernel, draw), SCANNED_PER_GROUP), layers)
        compute.end()

    def _work(self, kernel: str, draw: PageDraw) -> int:
        """The rows, or the words of state, that a kernel looks at."""
        rows = draw.page.rows
        if kernel == "sample_cells":
            return min(rows, ceil_div(rows * _SAMPLED_ROWS, self._batch.table.rows))
        return rows if kernel == "list_outliers" else ceil_div(rows, 16)
