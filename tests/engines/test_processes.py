import subprocess
import sys

import pytest

from engines.processes import Child


@pytest.mark.parametrize("may_leave_job", [True, False])
def test_windows_is_asked_for_a_process_that_outlives_its_console(monkeypatch, may_leave_job):
    started = []

    def start(self, words, creationflags, **options):
        if creationflags & 0x1000000 and not may_leave_job:
            raise PermissionError
        started.append(creationflags)

    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(subprocess.Popen, "__init__", start)
    Child("any", detached=True)
    assert started == [0x9000200 if may_leave_job else 0x8000200]
