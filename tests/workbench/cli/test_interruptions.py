import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.lab_support import command, refusal
from workbench.cli import fitting
from workbench.cli.main import run
from workbench.files import CannotWrite
from workbench.runs.store import Run


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
def test_an_experiment_shows_live_tables_and_outlives_its_terminal():
    terminal, line = os.openpty()
    words = [
        sys.executable,
        "-m",
        "workbench",
        "montecarlo",
        "mroz-tobit",
        "--replications",
        "300",
        "--out",
        "lab",
    ]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "TERM": "xterm"}
    with subprocess.Popen(words, stdout=line, stderr=line, env=environment) as process:
        os.close(line)
        shown = b""
        while b"RMSE" not in shown:
            shown += os.read(terminal, 4096)
        assert b"1 of 300 replications" in shown
        os.close(terminal)
        process.send_signal(signal.SIGHUP)
    assert process.returncode == 0
    assert json.loads(Path("lab/summary.json").read_text())["done"] == 300


def test_a_stopped_fit_says_how_to_resume_and_then_gives_the_same_answer(capsys, monkeypatch):
    def stop(event):
        if event["event"] == "iteration" and event["number"] == 2:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(fitting, "Progress", lambda: stop)
        assert run(["fit", "mroz-tobit", "--out", "cut"]) == 130
    assert "workbench resume" in capsys.readouterr().err
    resumed, whole = command(capsys, "resume", "cut"), command(capsys, "fit", "mroz-tobit")
    assert resumed["log_likelihood"] == pytest.approx(whole["log_likelihood"], abs=1e-6)
    assert "nothing to resume" in refusal(capsys, "resume", "cut")
    assert Run.find("cut").has_result()


def test_a_result_that_cannot_be_saved_is_still_printed(capsys, monkeypatch):
    def refuse(*arguments):
        raise CannotWrite("The disk is full.")

    monkeypatch.setattr(Run, "finish", refuse)
    record = command(capsys, "fit", "mroz-tobit", status=2)
    assert (record["converged"], record["run"]) == (True, None)
