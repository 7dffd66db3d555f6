"""Nothing is lost, tested with real terminals, processes and signals."""

import json
import os
import re
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from tests.lab_support import command, refusal
from tests.support import fit
from tests.workbench.tui.screens import SMALL, until, until_shown
from workbench.runs.store import Run, saved_runs
from workbench.study.study import load_study, write_study
from workbench.tui.app import Workbench

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's terminals and limits")
WORKBENCH = [sys.executable, "-m", "workbench"]
SLOW = ["options.covariance=bootstrap", "options.replications=800"]


def environment(**changes):
    return os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "TERM": "xterm"} | changes


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Terminal:
    def __init__(self, *arguments, launcher=(), **variables):
        self.end, line = os.openpty()
        self.process = subprocess.Popen(
            ["setsid", "--ctty", *launcher, *WORKBENCH, *arguments],
            **dict.fromkeys(("stdin", "stdout", "stderr"), line),
            env=environment(COLUMNS="80", LINES="24", **variables),
        )
        os.close(line)
        self.shown = b""

    def read(self, seconds):
        before = len(self.shown)
        while select.select([self.end], [], [], seconds)[0] and len(self.shown) < before + 100_000:
            self.shown += os.read(self.end, 65536)
            seconds = 0
        return len(self.shown) - before

    def until(self, text):
        deadline = time.monotonic() + 180
        while text not in self.shown:
            assert time.monotonic() < deadline, (text, self.shown[-3000:])
            self.read(0.05)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.process.kill()
        self.process.wait()


def start_slow_fit(tmp_path):
    write_study(load_study("mroz-tobit", SLOW), tmp_path / "slow.toml", tmp_path / "tax.toml")
    terminal = Terminal("slow.toml")
    terminal.until(b"Equations")
    os.write(terminal.end, b"\r")
    terminal.until(b"of 800 done")
    return terminal, psutil.Process(terminal.process.pid).children(), saved_runs()[0]


@pytest.mark.parametrize("ending", ["closed", pytest.param("killed", marks=pytest.mark.slow)])
async def test_a_fit_outlives_its_screen_and_the_next_start_shows_it(ending, tmp_path):
    terminal, workers, run = start_slow_fit(tmp_path)
    with terminal:
        for worker in workers:
            worker.suspend()  # so that the fit is sure to be unfinished
        os.close(terminal.end) if ending == "closed" else terminal.process.kill()
        terminal.process.wait(60)
    assert run.status() == "running"
    async with Workbench().run_test(size=SMALL) as pilot:
        await until_shown(pilot, "1 run running")
        await pilot.press("right")
        await until_shown(pilot, f"running {run.folder.name}")
        await pilot.press("enter")
        await until_shown(pilot, "Bootstrap")
        for worker in workers:
            if not has_ended(worker):
                worker.resume()
        await until_shown(pilot, "bootstrap errors")
    wait_for(lambda: all(map(has_ended, workers)))


async def test_a_killed_worker_leaves_a_run_that_resumes_from_its_last_iterate(tmp_path):
    terminal, workers, run = start_slow_fit(tmp_path)
    with terminal:
        for worker in workers:
            worker.kill()
        terminal.until(b"The worker process stopped")
    assert run.status() == "interrupted"
    study = run.folder / "study.toml"
    study.write_text(study.read_text().replace("800", "20"))
    async with Workbench().run_test(size=SMALL) as pilot:
        await until_shown(pilot, "1 run interrupted")
        await pilot.press("f7", "enter")
        await until(pilot, lambda: pilot.app.step == "Results")
    record = run.result()
    assert record["iterations"] <= 1
    assert record["log_likelihood"] == pytest.approx(-3819.0946, abs=1e-4)
    assert any("resumed" in note for note in record["notes"])


def test_an_idle_screen_sends_nothing_in_ascii_and_its_workers_go_with_it():
    with Terminal("--ascii", fit("mroz-tobit").save(), NO_COLOR="1") as terminal:
        terminal.until(b"log-likelihood")
        for key, text in ((b"\x1b[15~", b"90% from"), (b"\x1b[18~", b"converged"), (b"\x1bOQ", b"Equations")):
            os.write(terminal.end, key)
            terminal.until(text)
        os.write(terminal.end, b"\x1b[B" * 3)  # into a text field, where a cursor could blink
        wait_for(lambda: not terminal.read(1.5))
        assert not terminal.read(2.5)
        workers = psutil.Process(terminal.process.pid).children()
    assert terminal.shown.isascii()
    assert not re.search(rb"[\[;](3[0-8]|4[0-8]|9[0-7])[;m]", re.sub(rb"\[\d+;\d+H", b"", terminal.shown))
    assert workers
    wait_for(lambda: all(map(has_ended, workers)))


def test_the_screen_ends_with_its_terminal_when_the_hang_up_signal_is_ignored():
    with Terminal(launcher=["sh", "-c", 'trap "" HUP; exec "$@"', "sh"]) as terminal:
        terminal.until(b"5,634 rows")
        workers = wait_for(psutil.Process(terminal.process.pid).children)
        os.close(terminal.end)
        terminal.process.wait(60)
    wait_for(lambda: all(map(has_ended, workers)))


def test_a_full_disk_corrupts_no_run_and_loses_no_result(capsys):
    command(capsys, "fit", "mroz-probit", "--out", "run")
    limited = ["prlimit", "--fsize=3500", *WORKBENCH, "fit", "mroz-tobit", "--out", "run", "--json"]
    full = subprocess.run(limited, env=environment(), capture_output=True, text=True, check=False)
    assert (full.returncode, json.loads(full.stdout)["converged"]) == (2, True)
    assert "Cannot write" in full.stderr
    assert "Traceback" not in full.stderr
    assert Run.find("run.earlier-1").result()["model"] == "participation"
    assert command(capsys, "resume", "run")["model"] == "tobit"


def test_two_workbenches_never_share_a_run(capsys):
    words = [*WORKBENCH, "fit", "mroz-tobit", *(f"--set={change}" for change in SLOW), "--out", "run"]
    with subprocess.Popen(words, env=environment(), stderr=subprocess.DEVNULL) as first:
        wait_for(Path("run/progress.jsonl").exists)
        first.send_signal(signal.SIGSTOP)
        try:
            assert "Another workbench" in refusal(capsys, "fit", "mroz-probit", "--out", "run")
            assert "Another workbench" in refusal(capsys, "resume", "run")
        finally:
            first.kill()
    study = load_study("mroz-probit")
    assert len({Run.create(study).folder for _ in range(3)}) == 3


def test_no_writable_home_and_no_network(tmp_path):
    script = (
        "import sys; from workbench.cli.main import main; "
        "sys.addaudithook(lambda event, _: event.startswith('socket.') and sys.exit(event)); main()"
    )
    homes = dict.fromkeys(
        ("HOME", "XDG_CACHE_HOME", "XDG_DATA_HOME", "NUMBA_CACHE_DIR"), f"{os.devnull}/home"
    )
    variables = environment(**homes, TMPDIR=str(tmp_path), WORKBENCH_RUNS="", PYTHONDONTWRITEBYTECODE="1")
    printed = subprocess.check_output(
        [sys.executable, "-c", script, "fit", "mroz-probit", "--json"], env=variables
    )
    folder = Path(json.loads(printed)["run"])
    assert folder.is_relative_to(tmp_path)
    assert list(tmp_path.rglob("*.nbc")), "the compiled kernels have a private cache"
    assert not folder.stat().st_mode & 0o077
