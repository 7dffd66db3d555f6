import os
import re
import subprocess
import sys
from collections import namedtuple
from itertools import combinations
from pathlib import Path

import numba
import numpy as np
import pytest

import engines
from engines.numerics import jit, kernel_cache, vector_math
from engines.numerics.fingerprint import fingerprint

SOURCE = """
@helper
def part(x):
    return x * TABLE[FIRST]

@kernel
def whole(x):
    return part(x) + 1.0
"""


def defined(source=SOURCE, **constants):
    """The kernel as a new process would define it."""
    space = {"TABLE": np.array([2.0, 3.0]), "FIRST": 0} | vars(jit) | constants
    exec(source, space | {"__name__": "engines"}, found := {})
    found["whole"].function.__globals__.update(found)
    return found["whole"]


def run(kernel, argument=1.0):
    """The answer, and whether it had to be compiled."""
    heard = []
    with jit.announcing_compilation(lambda: heard.append(True)):
        return kernel(argument), bool(heard)


@pytest.fixture(autouse=True)
def homes(monkeypatch, tmp_path):
    found = [tmp_path / "own"]
    monkeypatch.setattr(kernel_cache, "_homes", lambda: iter(found))
    monkeypatch.setattr(kernel_cache, "_folders", kernel_cache._folders.__wrapped__)
    return found


def test_a_kernel_is_compiled_again_when_what_it_freezes_changes_and_only_then():
    assert run(defined()) == (3.0, True)
    assert run(defined("\n\nUNUSED = 1  # moves every line\n" + SOURCE)) == (3.0, False)
    assert run(defined(FIRST=1)) == (4.0, True)
    assert run(defined(TABLE=np.array([5.0, 3.0]))) == (6.0, True)
    assert run(defined(SOURCE.replace("x * T", "x - T"))) == (0.0, True)
    assert fingerprint(defined(SOURCE.replace("@helper", "@scalar"))) != fingerprint(defined())


def test_the_order_of_an_arguments_fields_counts():
    source = "@kernel\ndef whole(pair):\n    return pair.a"
    for fields in ("a b", "b a"):
        assert defined(source)(namedtuple("Pair", fields)(**{"a": 1.0, "b": 2.0})) == 1.0


def test_a_constant_read_through_its_module_counts(monkeypatch):
    source = "@kernel\ndef whole(x):\n    return module.ADDED"
    digests = set()
    for value in (1, 2, 2.0):
        monkeypatch.setattr(vector_math, "ADDED", value, raising=False)
        digests.add(fingerprint(defined(source, module=vector_math)))
    assert len(digests) == 3


def test_the_name_of_every_kernel_is_the_same_at_another_path_and_in_another_process(tmp_path):
    script = """
import importlib, pkgutil, engines
from engines.numerics.fingerprint import fingerprint
from engines.numerics.jit import Compiled
for found in pkgutil.walk_packages(engines.__path__, "engines."):
    for name, value in vars(importlib.import_module(found.name)).items():
        if isinstance(value, Compiled):
            print(name, fingerprint(value))
"""
    root = Path(engines.__file__).parent
    (tmp_path / "engines").symlink_to(root)
    printed = [
        subprocess.check_output(
            [sys.executable, "-c", script], cwd=folder, env=os.environ | {"PYTHONHASHSEED": seed}, text=True
        )
        for seed, folder in (("1", root.parent), ("2", tmp_path))
    ]
    assert printed[0] == printed[1] != ""


@pytest.mark.parametrize("damage", [lambda code: b"", lambda code: code[:900] + bytes(64) + code[964:]])
def test_a_damaged_file_is_replaced(damage, tmp_path):
    run(defined())
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert run(defined()) == (3.0, True)
    assert run(defined()) == (3.0, False)


def test_an_administrators_cache_is_read_and_the_rest_goes_to_the_users_own(monkeypatch, homes, tmp_path):
    homes.insert(0, tmp_path / "shared")
    run(defined())
    monkeypatch.setattr(kernel_cache, "is_writable", lambda folder: folder.parent.name != "shared")
    assert run(defined()) == (3.0, False)
    assert run(defined(FIRST=1)) == (4.0, True)
    assert [len(list(home.rglob("*.nbc"))) for home in homes] == [1, 1]


def test_arguments_have_the_same_kind_just_when_numba_gives_them_the_same_type():
    table, pair = np.zeros((4, 6)), namedtuple("Pair", "a b")
    frozen, unaligned = np.broadcast_to(table, table.shape), np.zeros(33, np.uint8)[1:].view(float)
    arrays = [
        table,
        table[:1],
        table.T,
        table[:, ::2],
        table[:, :1],
        table[0],
        table[:0],
        frozen,
        frozen.T,
        unaligned,
    ]
    arrays += [table.astype(kind) for kind in (np.float32, np.int64, np.uint64, bool)]
    numbers = [1, np.int64(2), np.int32(1), 1.0, np.float64(2), True, np.True_]
    values = [
        *arrays,
        *numbers,
        (1, 2),
        (1, 2.0),
        (1, 2, 3),
        ((1, 2), 3),
        pair(1, 2),
        pair(table, 2),
        pair(table.T, 2),
    ]
    for one, other in combinations(values, 2):
        if jit.kinds((one,)) == jit.kinds((other,)) or one is not unaligned is not other:
            assert (jit.kinds((one,)) == jit.kinds((other,))) == (numba.typeof(one) == numba.typeof(other))
    with pytest.raises(TypeError, match="list"):
        defined()([1.0])


@pytest.mark.parametrize("is_self_sufficient", [True, False])
def test_a_cached_kernel_runs_without_numba_which_still_works_afterwards(is_self_sufficient):
    script = f"""
import sys; sys.path[:0] = {sys.path}
import numpy as np
from engines.numerics import loader
from engines.numerics.jit import kernel
loader._IS_SELF_SUFFICIENT &= {is_self_sufficient}

@kernel
def total(x):
    if len(x) > 5:
        raise ValueError("too long")
    return np.exp(x).sum()

print(total(np.zeros(2)), "numba" in sys.modules)
try:
    total(np.zeros(6))
except ValueError as error:
    import numba
    print(error, numba.njit(lambda x: (x + 1).sum())(np.zeros(3)))
"""
    for _ in range(2):  # the first may compile
        printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed == f"2.0 {not (is_self_sufficient and sys.platform == 'linux')}\ntoo long 3.0\n"


@pytest.mark.slow
def test_the_compile_command_compiles_every_kernel_once(tmp_path):
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-m", "workbench", "compile"], env=variables, check=True)
    for path in Path(engines.__file__).parent.rglob("*.py"):
        for name in re.findall(r"@kernel\ndef (\w+)", path.read_text(encoding="utf-8")):
            # A second version is usually for an array that is not contiguous, and does not vectorise.
            assert len(list(tmp_path.rglob(f"*{path.parent.name}.{path.stem}.{name}-*.nbc"))) == 1, name
