"""Against made-up control groups, laid out as Linux lays them out."""

import os
import sys

import psutil
import pytest

from engines import allowance
from engines.errors import InputError
from engines.memory import memory_limit, require_memory
from engines.numerics.pool import thread_count

JOB = "slurm/uid_7/job_42"
FIRST_VERSION = f"9:memory:/{JOB}/step_0\n4:cpu,cpuacct:/{JOB}/step_0\n1:name=systemd:/other\n0::/\n"
NO_LIMIT = 9223372036854771712


@pytest.fixture(autouse=True)
def groups(monkeypatch, tmp_path):
    def lay_out(own, files):
        for name, text in {"own": own, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    for variable in (
        "WORKBENCH_THREADS",
        "NUMBA_NUM_THREADS",
        "WORKBENCH_MEMORY_GB",
        *allowance._CORE_VARIABLES,
    ):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setattr(allowance, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(allowance, "_ALL_GROUPS", tmp_path)
    for cached in ("_core_quotas", "_memory_quotas"):
        monkeypatch.setattr(allowance, cached, getattr(allowance, cached).__wrapped__)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(16), raising=False)
    return lay_out


@pytest.mark.parametrize(
    ("own", "files"),
    [
        (FIRST_VERSION, {
            f"memory/{JOB}/step_0/memory.limit_in_bytes": NO_LIMIT,
            f"memory/{JOB}/memory.limit_in_bytes": 300_000_000,
            "memory/other/memory.limit_in_bytes": 1000,
            f"cpu,cpuacct/{JOB}/step_0/cpu.cfs_quota_us": -1,
            f"cpu,cpuacct/{JOB}/step_0/cpu.cfs_period_us": 100_000,
            f"cpu,cpuacct/{JOB}/cpu.cfs_quota_us": 250_000,
            f"cpu,cpuacct/{JOB}/cpu.cfs_period_us": 100_000,
        }),
        ("5:memory:/docker/abc\n3:cpuacct,cpu:/docker/abc", {
            "memory/memory.limit_in_bytes": 300_000_000,
            "cpu/cpu.cfs_quota_us": 150_000,
            "cpu/cpu.cfs_period_us": 50_000,
        }),
        ("0::/jobs/job:42/task", {
            "jobs/job:42/task/memory.max": "max",
            "jobs/job:42/task/cpu.max": "max 100000",
            "jobs/job:42/memory.max": 300_000_000,
            "jobs/job:42/cpu.max": "300000 100000",
            "jobs/cpu.max": "800000 100000",
        }),
        ("0::/", {"memory.max": 300_000_000, "cpu.max": "300000 100000"}),
    ],
    ids=["v1 job", "v1 container", "v2 job", "v2 container"],
)  # fmt: skip
def test_a_control_groups_limits_are_honoured(groups, own, files):
    groups(own, files)
    assert (memory_limit(), thread_count()) == (300_000_000, 3)
    with pytest.raises(InputError, match=r"limit here is 0\.30 GB"):
        require_memory(4e8, "This", "")


@pytest.mark.parametrize(
    ("variables", "threads"),
    [
        ({}, 16),
        ({"SLURM_CPUS_PER_TASK": "4"}, 4),
        ({"NSLOTS": "64"}, 16),
        ({"NSLOTS": "6", "OMP_NUM_THREADS": "2,8"}, 2),
        ({"NSLOTS": "6", "OMP_NUM_THREADS": "0", "SLURM_CPUS_PER_TASK": "many"}, 6),
        ({"WORKBENCH_THREADS": "8", "OMP_NUM_THREADS": "1"}, 8),
    ],
)
def test_a_schedulers_cores_are_honoured_unless_the_user_chooses(monkeypatch, variables, threads):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert thread_count() == threads


def test_a_system_without_the_calls_of_unix_still_knows_its_size(monkeypatch):
    monkeypatch.delattr(os, "sysconf", raising=False)
    monkeypatch.delattr(os, "sched_getaffinity")
    monkeypatch.setattr(os, "cpu_count", lambda: 12)
    monkeypatch.setitem(sys.modules, "resource", None)
    assert (memory_limit(), thread_count()) == (psutil.virtual_memory().total, 12)
