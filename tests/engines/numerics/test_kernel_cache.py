import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from engines.numerics import jit

KERNEL = "engines.models.discrete_choice.reform_kernel"


def test_a_cache_is_named_after_every_compiled_file_that_a_kernel_imports():
    imported = jit._compiled_imports(KERNEL, set())
    assert {"engines.models.discrete_choice.softmax", "engines.numerics.vector_math"} <= imported
    assert "engines.economics.tax_kernel" not in imported


def test_an_administrators_read_only_cache_is_copied(monkeypatch, tmp_path):
    monkeypatch.setattr(jit, "_cache_homes", lambda: iter([tmp_path / "shared", tmp_path / "own"]))
    shared = jit.cache_folder.__wrapped__(KERNEL)
    (shared / "compiled").write_text("code")
    monkeypatch.setattr(
        jit, "is_writable", lambda folder, usual=jit.is_writable: folder != shared and usual(folder)
    )
    own = jit.cache_folder.__wrapped__(KERNEL)
    assert own.parent == tmp_path / "own"
    assert Path(own / "compiled").read_text() == "code"


@pytest.mark.slow
def test_the_compile_command_compiles_every_kernel_once(tmp_path):
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-m", "workbench", "compile"], env=variables, check=True)
    for path in Path(jit.__file__).parents[1].rglob("*.py"):
        for name in re.findall(r"@kernel\ndef (\w+)", path.read_text(encoding="utf-8")):
            # A second version is usually for an array that is not contiguous, and does not vectorise.
            assert len(list(tmp_path.rglob(f"{path.parent.name}_*/{path.stem}.{name}-*.nbc"))) == 1, name
