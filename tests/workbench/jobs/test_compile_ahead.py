"""The screen compiles the likely model in the background."""

import os
import sys
from contextlib import suppress

import psutil
import pytest

from engines.models.registry import MODELS
from tests.workbench.jobs.test_processes import Terminal, has_ended, wait_for
from tests.workbench.tui.screens import SMALL, until, until_shown
from workbench.jobs.compile_ahead import FIRST_FIT, Compiler, stand_in
from workbench.study.study import load_study
from workbench.tui.app import Workbench

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's terminals and processes")


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.delenv("WORKBENCH_COMPILE_AHEAD")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))
    return tmp_path / "cache" / "kernels"


def compilers(screen):
    found = []
    for child in psutil.Process(screen).children():
        with suppress(psutil.NoSuchProcess):  # it has ended since it was listed
            found += [child] if "compile_ahead" in "".join(child.cmdline()) else []
    return found


def compile_probit(then=lambda compiler: None):
    compiler = Compiler()
    compiler.expect("participation", None, "")
    then(compiler)
    (child,) = compiler._children
    wait_for(lambda: child.returncode is not None)
    assert child.returncode == 0


def test_each_model_has_a_stand_in_that_calls_no_calculator():
    assert all(load_study(stand_in(model, None, "mine")).model == model for model in MODELS)
    assert stand_in(*FIRST_FIT) == FIRST_FIT[2]
    assert stand_in("discrete-choice", "sml", "cps91-couples-2022") == "cps91-couples"
    assert stand_in("wage-hours", "mss2", "mine") == "wives85-scores"


def test_it_stops_when_told_fills_the_cache_otherwise_and_then_does_nothing(cache):
    compile_probit(Compiler.stop)
    assert not list(cache.glob("*.done"))
    compile_probit()
    assert list(cache.glob("*.probit-*.nbc")) and list(cache.glob("mroz-probit-*.done"))
    before = cache.stat().st_mtime_ns  # loading a kernel would try a file there
    compile_probit()
    assert cache.stat().st_mtime_ns == before


def test_it_has_a_low_priority_and_ends_with_a_screen_that_is_killed(cache):
    with Terminal() as terminal:
        terminal.until(b"Samples")
        (child,) = wait_for(lambda: compilers(terminal.process.pid))
        wait_for(lambda: child.nice() > psutil.Process().nice() or child.nice() == 19)
    wait_for(lambda: has_ended(child))
    assert not list(cache.glob("*.done"))


async def test_the_screen_expects_the_model_in_its_form_until_a_fit_starts(monkeypatch):
    asked = []
    monkeypatch.setattr(Compiler, "expect", lambda _, *wanted: asked.append(wanted))
    monkeypatch.setattr(Compiler, "stop", lambda _: asked.append("stop"))
    async with Workbench().run_test(size=SMALL) as pilot:
        await until_shown(pilot, "5,634 rows")
        await pilot.press("enter")
        await until(pilot, lambda: len(asked) > 1)
        assert set(asked) == {FIRST_FIT}
        await pilot.app.open_reference("mroz-probit")
        assert asked[-1] == ("participation", None, "mroz-probit")
        await pilot.press("enter")
        await until(pilot, lambda: asked[-1] == "stop")


def test_a_variable_turns_it_off(monkeypatch):
    monkeypatch.setenv("WORKBENCH_COMPILE_AHEAD", "0")
    compiler = Compiler()
    compiler.expect(*FIRST_FIT)
    assert not compiler._children
