"""Works the panel's real widgets, by the mouse's events or by a hand's ray."""

import time

import numpy as np

from immviz.plan.pose import aimed, compose
from immviz_viewer.hosts.immersion import Immersion
from immviz_viewer.input.navigation import Event
from immviz_viewer.input.pointer import InputPointer
from immviz_viewer.ui.panel.docked import DockedPanel


class User:
    """Finds widgets by the ends of their names, and scrolls to them."""

    def settle(self):
        deadline = time.perf_counter() + 120
        self.step()
        while not self.panel.is_at_rest or self.app.live.is_stale:
            assert time.perf_counter() < deadline, "timed out"
            time.sleep(0.002)
            self.step()
        assert "internal error" not in self.app.notices.current, self.app.notices.current

    def box(self, name):
        self.settle()
        spots = self.panel.ui.widget_boxes
        found = [box for key, box in spots.items() if key == name or key.endswith(f"/{name}")]
        assert found, f"no {name} among {list(spots)}"
        return spots.get(name) or found[-1]

    def find(self, name, share=0.5):
        for _ in range(40):
            left, top, right, bottom = self.box(name)
            if bottom < self.height - 4 and (top > 72 or name in self.panel.ui.widget_boxes):
                return left + (right - left) * share, (top + bottom) / 2
            self.move(6, 300)
            self.scroll(-1 if top > 72 else 1)
        raise AssertionError(f"{name} can't be scrolled to")

    def click(self, *names):
        for name in names:
            self.click_at(*self.find(name))

    def click_at(self, x, y):
        self.move(x, y)
        self.button(True)
        self.button(False)
        self.settle()

    def pick(self, name, option):
        self.click(name, f"{name}/{option}")

    def drag(self, *places):
        self.move(*places[0])
        self.button(True)
        for place in places[1:]:
            self.move(*place)
            self.step()
        self.button(False)
        self.settle()


class MouseUser(User):
    def __init__(self, app, size=(1280, 720)):
        self.app, self.size, self.height = app, size, size[1]
        self.docked = DockedPanel(app, lambda: None, str, print)
        self.docked.fit(size, 1.0)
        self._place = (0, 0)
        self.send("key", "tab")
        self.panel = self.docked.panel
        self.panel.ui.widget_boxes = {}

    def send(self, kind, name="", amount=0.0):
        return self.docked.route(Event(kind, name, *self._place, amount))

    def step(self):
        self.app.sync(1)
        return self.docked.update()

    def move(self, x, y):
        self._place = ((x - self.size[0] / 2) / self.size[1], 0.5 - y / self.size[1])
        self.send("move")
        self.step()

    def button(self, is_down):
        self.send("press" if is_down else "release", "mouse1")

    def scroll(self, notches):
        self.send("scroll", amount=notches)

    def write(self, name, text):
        self.click(name)
        self.send("text", text)
        self.send("key", "enter")
        self.send("release", "enter")
        self.settle()


class HandUser(User):
    height = 520
    head = compose((0, 1.6, 0))

    def __init__(self, app, device="touch", stick=(0, 0)):
        self.app = app
        self.left, self.right = (InputPointer(name, device, tracked=True, stick=stick) for name in ("left", "right"))
        self.left.grip = self.left.aim = compose((-0.1, 1.3, -0.35), (0, 10, 0))
        self.immersion = Immersion(app, [self.left, self.right])
        self.aim_at((3, 1.5, -1))

    @property
    def panel(self):
        panel = self.immersion.panel.panel
        if panel.ui.widget_boxes is None:
            panel.ui.widget_boxes = {}
            panel.ui.again_in(0)
        return panel

    def step(self):
        self.immersion.update(self.head, 0.1)

    def aim_at(self, point):
        hand = np.array([0.15, 1.35, -0.15])
        self.right.grip = self.right.aim = aimed(hand, np.array(point) - hand)
        self.step()

    def move(self, x, y):
        self.aim_at(self.immersion.panel.in_room(x, y))

    def button(self, is_down):
        self.right.select = is_down
        self.step()

    def push(self, hand, forward):
        for hand.stick in ((0, forward), (0, 0)):
            self.step()

    def scroll(self, notches):
        self.push(self.right, notches)
