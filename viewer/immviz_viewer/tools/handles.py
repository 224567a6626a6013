"""Two handles on every axis, which filter or rescale."""

from collections.abc import Sequence
from dataclasses import dataclass

from immviz.scales.kinds import Continuous
from immviz.spec.edits import Edit, append_item, set_key, value_at
from immviz.spec.tool import HandlesSettings
from immviz_viewer.input.pointer import InputPointer
from immviz_viewer.tools.core.aim import Aim
from immviz_viewer.tools.core.axis_tracks import AxisTrack, TrackDrag, drags_near, reach_at, tracks_of
from immviz_viewer.tools.core.base import SpecTool
from immviz_viewer.tools.core.sketch import Sketch, faded

_REACH = 1.1
_INSET = 0.012
"""Half a handle's length, in metres. It stands wholly on the axis, so those of two axes never meet in a corner."""


@dataclass
class _Drag:
    slider: TrackDrag
    side: int
    stretch: list[float]


class HandlesTool(SpecTool[HandlesSettings]):
    order = 1

    def setup(self) -> None:
        self._drags: dict[InputPointer, _Drag] = {}
        self._hovered: frozenset[int] = frozenset()

    def press(self, aim: Aim) -> bool:
        if self.options.action == "off" or aim.hit is None or not self.works_on(aim.hit.cell):
            return False
        choices = []
        for slider in drags_near(aim, _REACH):
            if self.options.action == "rescale" and not isinstance(slider.track.mapping.scale, Continuous):
                continue
            stretch = self._stretch(slider.track)[1]
            for side, place in enumerate(stretch):
                along = abs(slider.place - place - (_INSET / slider.length) * (1 - 2 * side)) * slider.length
                if along < reach_at(aim, slider.point_at(place), _REACH) + _INSET:
                    choices.append((along + slider.distance, _Drag(slider, side, list(stretch))))
        if choices:
            drag = self._drags[aim.pointer] = min(choices, key=lambda choice: choice[0])[1]
            for other in self._drags.values():  # two hands on one axis
                drag.stretch = other.stretch if other.slider.track is drag.slider.track else drag.stretch
            aim.pointer.vibrate(0.3)
        return bool(choices)

    def drag(self, aim: Aim) -> None:
        drag = self._drags[aim.pointer]
        if not (step := drag.slider.moved(aim)):
            return
        low, high = drag.stretch
        room = 1.0 if self.options.action == "rescale" else 0.0  # pulled outwards, it widens the domain
        limits = (-room, high - 0.02 * room) if drag.side == 0 else (low + 0.02 * room, 1 + room)
        drag.stretch[drag.side] = min(max(drag.stretch[drag.side] + step, limits[0]), limits[1])
        if self.options.action == "filter":
            self.document.edit(*self._filtering(drag))

    def release(self, aim: Aim, is_click: bool) -> None:
        drag = self._drags.pop(aim.pointer)
        if self.options.action == "rescale" and drag.slider.track.scene is self.scene:
            domain = None if is_click else drag.slider.track.ends(drag.stretch[0], drag.stretch[1])
            self.document.edit(self._rescaling(drag.slider.track, domain))
        self.document.commit()

    def update(self, aims: Sequence[Aim], seconds: float) -> None:
        self._hovered = frozenset(aim.target.view for aim in aims if aim.target and self.options.action != "off")

    def draw_key(self) -> object:
        drags = [(tuple(drag.stretch), drag.side) for drag in self._drags.values()]
        return self._hovered, self.document.spec.filters, drags, self.options.action

    def draw(self, sketch: Sketch) -> None:
        scene, theme = self.scene, sketch.theme
        dragged = {(drag.slider.track.cell, drag.slider.track.axis): drag for drag in self._drags.values()}
        for track in (track for tracks in tracks_of(scene) for track in tracks):
            drag, (index, stretch) = dragged.get((track.cell, track.axis)), self._stretch(track, always=True)
            low, high = drag.stretch if drag else stretch
            if index is not None or drag:
                track.draw(sketch, low, high, faded(theme.categorical[0], 1), 3)
                for start, end in ((0, low), (high, 1)):
                    if end > start:
                        track.draw(sketch, start, end, faded(theme.filtered, 1), 7)
            is_labelled = track.axis in scene.info.cells[track.cell].labelled_axes
            view = scene.plan.cells[track.cell].view
            is_shown = view in self._hovered or (scene.view_specs[view].embodied and self.options.action != "off")
            is_shown &= self.options.action != "rescale" or isinstance(track.mapping.scale, Continuous)
            if drag or (is_labelled and is_shown and self.works_on(track.cell)):
                low, high = (low, high) if drag or self.options.action == "filter" else (0, 1)
                length = 2 * _INSET / float(scene.plan.cells[track.cell].box.size[track.axis])
                for start in (low, high - length):
                    track.draw(sketch, start, start + length, faded(theme.title, 1), 11)
        for drag in self._drags.values():
            place = drag.stretch[drag.side]
            sketch.card(drag.slider.point_at(place), drag.slider.track.label(place, 0.002 * drag.slider.gain))

    def _stretch(self, track: AxisTrack, always: bool = False) -> tuple[int | None, tuple[float, float]]:
        """The filter that a track shows, and where its handles are."""
        for index, test in enumerate(self.document.spec.filters if always or self.options.action == "filter" else ()):
            if stretch := track.stretch_of(test):
                return index, stretch
        return None, (0.0, 1.0)

    def _filtering(self, drag: _Drag) -> list[Edit]:
        track, (low, high) = drag.slider.track, drag.stretch
        index, filters = self._stretch(track)[0], self.document.value.get("filters") or []
        if low <= 0 and high >= 1:
            return [] if index is None else [Edit(("filters", index), op="remove")]
        test = track.test(low, high, 0.002 * drag.slider.gain)
        if index is None:
            return append_item(self.document.value, "filters", test | scope_of(track))
        if "range" in test:  # the other end stays exactly as it was written
            other = int(track.ends(0.5, None)[0] is None) ^ (1 - drag.side)
            if track.can_keep(test["range"][other], written := filters[index]["range"][other]):
                test["range"][other] = written
        return [Edit(("filters", index), filters[index] | test)]

    def _rescaling(self, track: AxisTrack, domain: list[float | str | None] | None) -> Edit:
        scene, name = self.scene, "xyz"[track.axis]
        _, path, view = scene.spec.placed_views()[scene.plan.cells[track.cell].view]
        if view.compound and view.compound.places_marks:
            path = (*path, "compound", "domains", track.field)
        else:
            owners = [(*path, "layers", index) for index in range(len(view.layers or ()))]
            path = next((at for at in owners if value_at(self.document.value, (*at, "encoding", name))), path)
            path = (*path, "encoding", name, "scale", "domain")
        scale = track.mapping.scale
        if domain and isinstance(scale, Continuous) and scale.domain[0] > scale.domain[1]:
            domain = domain[::-1]
        return set_key(path, domain or None)


def scope_of(track: AxisTrack) -> dict[str, str]:
    """The `view` key of a test, if the column's name alone would catch another table or another view's aggregate."""
    cells = track.scene.info.cells
    own = cells[track.cell].layers[0].table
    others = [layer.table for cell in cells for layer in cell.layers if layer.table.find(track.field)]
    is_aggregate = not own.keeps_rows and own.find(track.field) and own.has_made(track.field)
    is_own = is_aggregate and track.mapping.title != track.field
    is_shared = any(table.root is not own.root or (is_own and table is not own) for table in others)
    return {"view": cells[track.cell].name} if is_shared else {}
