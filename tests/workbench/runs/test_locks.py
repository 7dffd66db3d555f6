"""Runs on file systems that refuse locks, and on a system that has no `flock`."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from engines import locks
from engines.errors import InputError
from engines.locks import Lock
from tests.lab_support import command, refusal
from workbench import files
from workbench.runs.store import Run
from workbench.study.study import load_study

fcntl = pytest.importorskip("fcntl")
HOLDER = """
import fcntl, pathlib, sys
from engines.locks import Lock
if sys.argv[2] != "working":
    sys.modules["fcntl"] = None
lock = Lock(pathlib.Path(sys.argv[1]))
print(lock.acquire(0), flush=True)
input()
"""


@pytest.fixture(params=["working", "ENOLCK", "ENOSYS", "absent"])
def system(request, monkeypatch):
    def refuse(*arguments):
        raise OSError(getattr(errno, request.param), "No locks")

    if request.param == "absent":
        monkeypatch.setitem(sys.modules, "fcntl", None)
    elif request.param != "working":
        monkeypatch.setattr(fcntl, "flock", refuse)
    return request.param


@pytest.fixture
def run():
    """One that has begun, and that nobody holds."""
    begun = Run.create(load_study("mroz-probit"), Path("run"))
    begun.progress.append({"event": "started"})
    begun.release()
    return begun


def age(folder, seconds):
    for mark in folder.glob("lock.*"):
        os.utime(mark, (time.time() - seconds,) * 2)


def test_fits_and_experiments_work_and_leave_no_mark(system, capsys):
    for _ in range(2):
        assert command(capsys, "fit", "mroz-probit", "--out", "run")["converged"]
        assert command(capsys, "montecarlo", "mroz-probit", "--replications", 2, "--out", "lab")["done"] == 2
    assert Run.find("run.earlier-1").status() == "converged"
    assert not list(Path().rglob("*@*"))


def test_a_running_fit_is_told_from_a_killed_one(system, run, capsys, monkeypatch):
    words = [sys.executable, "-c", HOLDER, run.folder / "lock", system]
    variables = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=variables) as holder:
        assert holder.stdout.readline() == b"True\n"
        assert run.status() == "running"
        assert "Another workbench" in refusal(capsys, "resume", "run")
        with monkeypatch.context() as patch:  # as after a long sleep
            patch.setattr(locks, "_SILENCE_SECONDS", 0)
            assert run.status() == "running"
        holder.send_signal(signal.SIGKILL)
    assert run.status() == "interrupted"
    assert command(capsys, "resume", "run")["converged"]
    assert not list(run.folder.glob("lock.*"))


def test_a_fit_on_another_machine_counts_as_running_until_it_falls_silent(system, run):
    (run.folder / "lock.1-0123abcd@node-7").touch()
    age(run.folder, 100)
    assert run.status() == "running"
    with pytest.raises(InputError, match="Another workbench"):
        run.delete()
    age(run.folder, 130)
    assert run.status() == "interrupted"
    run.delete()
    assert not run.folder.exists()


def test_a_later_process_with_the_holders_number_is_not_the_holder(system, run):
    (run.folder / f"lock.{os.getpid()}-0123abcd@{locks._machine()}").touch()
    age(run.folder, time.time() - psutil.Process().create_time() + 200)
    assert run.status() == "interrupted"


def test_a_holder_keeps_its_mark_fresh(run, monkeypatch):
    monkeypatch.setattr(locks, "_TOUCH_SECONDS", 0.01)
    run.hold()
    age(run.folder, 1000)
    monkeypatch.setattr(locks, "_machine", lambda: "login-node")
    monkeypatch.setattr(fcntl, "flock", lambda *arguments: None)  # locks that stay on their own machine
    assert any(time.sleep(0.02) or run.is_active() for _ in range(3000))
    run.release()
    assert not run.is_active()


def test_rivals_take_turns(system, tmp_path):
    count = tmp_path / "count"
    count.write_text("0")

    def add(_):
        lock = Lock(tmp_path / "lock")
        assert lock.acquire(60)
        before = int(count.read_text())
        time.sleep(0.002)
        count.write_text(str(before + 1))
        lock.release()

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(add, range(30)))
    assert count.read_text() == "30"


def test_no_folder_is_renamed_or_removed_with_a_file_open(run, monkeypatch, tmp_path):
    moved = []

    def checked(step):
        def check(folder, *arguments, **options):
            assert not [f for f in psutil.Process().open_files() if Path(f.path).is_relative_to(tmp_path)]
            moved.append(folder.name)
            return step(folder, *arguments, **options)

        return check

    monkeypatch.setattr(Path, "rename", checked(Path.rename))
    monkeypatch.setattr(shutil, "rmtree", checked(shutil.rmtree))
    Run.create(run.study(), run.folder).discard()
    run.renamed("other").delete()
    assert moved == ["run", "run", "run.earlier-1", "run", "other"]


def test_windows_is_given_time_to_let_go_of_a_file(monkeypatch):
    refusals, replace = [PermissionError] * 2, Path.replace

    def reluctant(path, target):
        if refusals:
            raise refusals.pop()
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", reluctant)
    monkeypatch.setattr(sys, "platform", "win32")
    files.write_whole(Path("result"), "whole")
    assert Path("result").read_text() == "whole"
