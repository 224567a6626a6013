"""The panel itself: it takes input, lays out the sections, and draws only when something has changed."""

import math
import time
from collections.abc import Callable

from imgui_bundle import ImVec2, imgui

from immviz.editing.history import without_viewpoint
from immviz.faults import DeviceLostError, attempt
from immviz_viewer.app.application import App
from immviz_viewer.camera import Size
from immviz_viewer.input.navigation import Event
from immviz_viewer.ui.panel import keyboard
from immviz_viewer.ui.panel.canvas import Canvas
from immviz_viewer.ui.panel.context import PanelContext
from immviz_viewer.ui.panel.sections import SECTIONS, Section, file
from immviz_viewer.ui.panel.style import apply_style

_SETTLING_FRAMES = 3
"""The frames that follow any input, since imgui sizes a list in one frame and places it in the next."""
_MODIFIERS = ("control", "shift", "super")
_NOWHERE = (-3.4028234663852886e38,) * 2
_KEYS = {key: getattr(imgui.Key, key) for key in ("enter", "escape", "backspace", "delete", "home", "end", *"acvxyz")}
_KEYS |= {side: getattr(imgui.Key, f"{side}_arrow") for side in ("left", "right")}
_KEYS |= {"control": imgui.Key.mod_ctrl, "shift": imgui.Key.mod_shift, "super": imgui.Key.mod_super}
_KEYS |= {"kp_enter": imgui.Key.keypad_enter, "tab": imgui.Key.tab}


class Panel:
    def __init__(self, app: App, size: Size, ratio: float, wake: Callable[[], None], in_hand: bool) -> None:
        """`size` is in texels, of which `ratio` make a pixel. Places are in pixels from the top left."""
        self.size, self.ratio = size, ratio
        self.canvas = Canvas(app.renderer.gpu)
        self.ui = PanelContext(app, wake)
        self.keyboard = keyboard.Keyboard(size[1] / ratio - keyboard.HEIGHT, size[0] / ratio) if in_hand else None
        self.canvas.io.mouse_drag_threshold = 12 if in_hand else 5
        self.tab = "Views"
        self.is_typing = self.has_list_open = False
        self._theme = ""
        self._seen: object = None
        self._frames_owed = _SETTLING_FRAMES
        self._pointer: tuple[float, float] | None = None
        self._has_moved = False
        self._held_keys: set[str] = set()
        self._guard = app.guard
        app.guard.rebuilders.append(self._rebuild)

    @property
    def is_settled(self) -> bool:
        return not self._frames_owed

    @property
    def is_at_rest(self) -> bool:
        """Whether it is settled, and waits for no task or timer."""
        return self.is_settled and not self.ui.tasks.running and self.ui.due == math.inf

    def point(self, place: tuple[float, float] | None) -> None:
        if place != self._pointer:
            self._pointer, self._has_moved, self._frames_owed = place, True, max(self._frames_owed, 2)
            self.canvas.io.add_mouse_pos_event(*(place or _NOWHERE))

    def click(self, is_down: bool) -> None:
        if is_down and self.keyboard and (name := self._pointed_key()):
            if key := self.keyboard.press(name, self.canvas.io):
                self.canvas.io.add_key_event(key, True)
                self._frame()
                self.canvas.io.add_key_event(key, False)
        else:
            if self._has_moved:
                self._frame()
            self.canvas.io.add_mouse_button_event(0, is_down)
        self._respond()

    def scroll(self, notches: float) -> None:
        self.canvas.io.add_mouse_wheel_event(0, notches)
        self._frames_owed = _SETTLING_FRAMES

    def take_key(self, event: Event) -> bool:
        """Applies a key event, and returns whether that used it up. A release never is, so that no key sticks."""
        was_typing, is_press = self.is_typing, event.kind == "key"
        if event.kind == "text" and was_typing:
            self.canvas.io.add_input_characters_utf8(event.name)
            self._respond()
        elif is_press and event.name == "escape" and self.has_list_open and not was_typing:
            self.release_input()
            return True
        elif event.kind == "release" or (is_press and (was_typing or event.name in _MODIFIERS)):
            self._key(event.name, is_press)
        return was_typing and event.kind in ("key", "text") and event.name not in _MODIFIERS

    def _key(self, name: str, is_down: bool) -> None:
        if name in _KEYS and is_down != (name in self._held_keys):
            (self._held_keys.add if is_down else self._held_keys.discard)(name)
            self.canvas.io.add_key_event(_KEYS[name], is_down)
            self._respond()

    def release_input(self) -> None:
        """Ends any drag or typing, and shuts any list."""
        self.click(False)
        self.point(None)
        for name in list(self._held_keys):
            self._key(name, False)
        self.click(True)
        self.click(False)

    def update(self) -> bool:
        """Draws the panel if anything that it shows has changed, and returns whether it did."""
        ui, saver, room = self.ui, self.ui.document.saver, self.ui.shared_room
        has_news = ui.tasks.collect()
        seen = (without_viewpoint(ui.value), ui.live.scene, ui.compiler.status, ui.document.history.can_undo, ui.file)
        saved = (saver.conflict, saver.earlier_work, saver.is_unsaved, saver.is_at_risk) if saver else None
        people = (room.replica.people, room.replica.exit_reason, room.leader) if room else None
        now = (seen, saved, people, ui.context.gpu.selection_version, self.size, self.ratio)
        if has_news or now != self._seen:
            self._seen, self._frames_owed = now, max(self._frames_owed, 2)
        is_repeating = self.is_typing and self._held_keys & {"backspace", "delete", "left", "right"}
        if not (self._frames_owed or is_repeating or time.perf_counter() >= ui.due):
            return False
        self._frames_owed = max(self._frames_owed - 1, 1 if is_repeating else 0)
        self._frame()
        self.canvas.paint(self.size, self.ratio)
        return True

    def _rebuild(self) -> None:
        self.canvas.move_to(self._guard.gpu)
        self._frames_owed = _SETTLING_FRAMES

    def _respond(self) -> None:
        """Handles input at once, so that quick clicks and keys are all seen, and in order."""
        self._frame()
        self._frame()
        self._frames_owed = _SETTLING_FRAMES

    def _frame(self) -> None:
        ui = self.ui
        if self._theme != ui.spec.theme:
            self._theme = ui.spec.theme
            self.canvas.make_current()
            ui.colors = apply_style(self._theme, in_hand=self.keyboard is not None)
        ui.due, self._has_moved = math.inf, False
        if ui.widget_boxes:
            ui.widget_boxes.clear()
        if isinstance(error := attempt(self._guard.run, self._draw_and_act), DeviceLostError):
            raise error
        if error:  # even a fault of ours is no reason to lose the scene
            ui.actions.clear()
            ui.report(error)

    def _draw_and_act(self) -> None:
        self.canvas.frame(self.size, self.ratio, self._draw)
        self.is_typing = self.canvas.io.want_text_input
        while self.ui.actions:
            self.ui.actions.pop(0)()

    def _pointed_key(self) -> str | None:
        return self.keyboard.key_at(*self._pointer) if self.keyboard and self.is_typing and self._pointer else None

    def _draw(self) -> None:
        ui, flags = self.ui, imgui.WindowFlags_
        size = ImVec2(self.size[0] / self.ratio, self.size[1] / self.ratio - (keyboard.HEIGHT if self.keyboard else 0))
        imgui.get_main_viewport().size = imgui.get_main_viewport().work_size = size  # lists keep off the keyboard
        imgui.set_next_window_pos(ImVec2(0, 0))
        imgui.set_next_window_size(size)
        imgui.begin("panel", None, flags.no_decoration | flags.no_move | flags.no_scroll_with_mouse)
        file.draw_bar(ui)
        if tab := ui.tabs(list(dict.fromkeys(each.tab for each in SECTIONS)), self.tab):
            self.tab, ui.tab_clicks = tab, ui.tab_clicks + 1
        imgui.set_cursor_pos_x(0)
        imgui.push_style_var(imgui.StyleVar_.window_padding, ImVec2(12, 2))
        imgui.begin_child(self.tab, ImVec2(size.x, 0), imgui.ChildFlags_.always_use_window_padding)
        imgui.pop_style_var()
        for section in SECTIONS:
            if section.tab == self.tab and section.applies(ui):
                self._draw_section(section)
        imgui.end_child()
        imgui.end()
        self.has_list_open = imgui.is_popup_open("", imgui.PopupFlags_.any_popup)
        if self.keyboard and self.is_typing:
            self.keyboard.draw(ui.colors, self._pointed_key())

    def _draw_section(self, section: Section) -> None:
        imgui.dummy(ImVec2(0, 2))
        imgui.push_style_color(imgui.Col_.text, self.ui.colors.accent)
        imgui.separator_text(section.title)
        imgui.pop_style_color()
        with self.ui.scope(section.title):
            section.draw(self.ui)
