"""Keys through a real terminal: a burst leaves the state that the same keys leave one by one."""

import json
import os
import random
import select
import subprocess
import sys
import time
from pathlib import Path

import pytest
from textual._xterm_parser import XTermParser

import workbench.tui.keys  # noqa: F401
from tests.support import fit, sample_frame

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a pty")

CODES = {
    "up": "\x1b[A", "down": "\x1b[B", "right": "\x1b[C", "left": "\x1b[D", "home": "\x1b[H", "end": "\x1b[F",
    "pageup": "\x1b[5~", "pagedown": "\x1b[6~", "tab": "\t", "shift+tab": "\x1b[Z", "enter": "\r", "esc": "\x1b",
    "backspace": "\x7f", "space": " ", "^u": "\x15", "^s": "\x13", "^t": "\x14", "^l": "\x0c", "^n": "\x0e",
    "^x": "\x18", "^p": "\x10", "f1": "\x1bOP", "f2": "\x1bOQ", "f4": "\x1bOS", "f6": "\x1b[17~", "f7": "\x1b[18~",
    "f9": "\x1b[20~", "f12": "\x1b[24~",
}  # fmt: skip

# The screen, with one more key that writes down its state.
WATCHED = """
import json, os, sys
from textual.binding import Binding
from textual.widgets import DataTable, Input, OptionList
from workbench.tui.app import Workbench
from workbench.tui.opening import find_opening
from workbench.tui.widgets.choice import Choice
from workbench.tui.widgets.form import Form

class Watched(Workbench):
    CSS_PATH = os.path.join(os.path.dirname(sys.modules[Workbench.__module__].__file__), "app.tcss")
    BINDINGS = [Binding("f12", "write", priority=True)]

    def action_write(self):
        nodes = [node for screen in self.screen_stack for node in screen.walk_children()]
        edited = [node for node in nodes if isinstance(node, Input | Choice | OptionList)]
        state = {
            "step": self.step,
            "screens": [type(screen).__name__ for screen in self.screen_stack],
            "focus": edited.index(self.focused) if self.focused in edited else type(self.focused).__name__,
            "cursor": getattr(self.focused, "cursor_position", None),
            "values": [node.highlighted if isinstance(node, OptionList) else node.value for node in edited],
            "form": self.model_page.form.values,
            "fitted": [fit.run.study().as_dict() for fit in [self.estimate_page.fit] if fit],
        }
        with open("state.part", "w") as file:
            json.dump(state, file)
        os.replace("state.part", "state.json")

Watched(find_opening(sys.argv[1])).run()
"""


def state_after(reference, keys, pause):
    terminal, line = os.openpty()
    root = str(Path(__file__).parents[3])
    settings = os.environ | {"COLUMNS": "80", "LINES": "24", "TERM": "xterm-256color", "PYTHONPATH": root}
    Path("watched.py").write_text(WATCHED)
    process = subprocess.Popen(
        [sys.executable, "watched.py", reference], stdin=line, stdout=line, stderr=line, env=settings
    )
    os.close(line)
    written, drawn = Path("state.json"), bytearray()

    def read_until(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline and process.poll() is None, drawn[-3000:].decode(
                errors="replace"
            )
            if select.select([terminal], [], [], 0.01)[0]:
                drawn.extend(os.read(terminal, 65536))

    try:
        read_until(lambda: b"Runs" in drawn)
        codes = [CODES.get(key, key) for key in (*keys, "f12")]
        for code in codes if pause else ["".join(codes)]:
            os.write(terminal, code.encode())
            # A terminal's Esc is known to stand alone only once nothing has followed it for a while.
            due = time.monotonic() + (0.3 if code == "\x1b" else pause)
            read_until(lambda due=due: time.monotonic() > due)
        read_until(written.exists)
        return json.loads(written.read_text())
    finally:
        process.kill()
        process.wait()
        os.close(terminal)
        written.unlink(missing_ok=True)


def seeded_keys(seed, count):
    """Without Enter, which would start work that ends in its own time."""
    draw = random.Random(seed)
    common = ["down"] * 6 + ["up", "up", "right", "right", "left", "tab", "^u", "backspace", *"aged1+"]
    rare = ["home", "end", "pageup", "pagedown", "shift+tab", "space", "f1 f2", "f7 f2", "f9 esc", "esc f2"]
    rare += [
        "^s a esc",
        "^t down 1 esc",
        "^l a down esc",
        "^n down space esc",
        "^x right down 1 esc",
        "^p g o esc",
    ]
    runs = [draw.choice(rare if draw.random() < 0.25 else common) for _ in range(count)]
    return " ".join(runs).split()


def test_a_burst_edits_the_fields_that_it_names_and_all_of_it_is_fitted():
    keys = "down down down ^u h o u r s > 0 down down ^u e d right + a g e f9 esc + c i t y enter"
    (study,) = state_after("mroz-probit", keys.split(), pause=0)["fitted"]
    assert study["columns"] == {"works": "hours>0"}
    assert study["equations"] == {"participation": "educ+age+city"}


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 9))])
def test_seeded_keys_give_one_state_in_a_burst_and_one_by_one(seed):
    sample_frame("mroz").to_csv("own.csv", index=False)
    reference, first = [
        ("own.csv", ["enter"]),
        ("mroz-couples", []),
        (str(fit("mroz-tobit").save()) if seed % 3 == 2 else "", ["x", "a", "esc", "f6", "down", "7", "f2"]),
    ][seed % 3]
    keys = first + seeded_keys(seed, 120 if seed else 30)
    assert state_after(reference, keys, pause=0) == state_after(reference, keys, pause=0.08)


@pytest.mark.parametrize(
    ("chunks", "keys"),
    [
        (["\x1b2a\x1b[B"], ["escape", "2", "a", "down"]),
        (["\x1b", "\r"], ["escape", "enter"]),
        (["\x1b\x1b\x1bOP"], ["escape", "escape", "f1"]),
        (["\x1b", "[A"], ["up"]),
        (["\x1bb"], ["ctrl+left"]),
    ],
)
def test_escape_stays_a_key_of_its_own(chunks, keys):
    parser = XTermParser()
    assert [event.key for chunk in chunks for event in parser.feed(chunk)] == keys
