import os
import subprocess
import sys
from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engines.numerics.pool import in_order, share_out


@given(st.integers(0, 3000), st.integers(0, 300), st.integers(0, 1000))
def test_blocks_are_even_and_hold_every_row_in_order(count, least, most):
    rows = 3 * np.arange(count)
    blocks = share_out(rows, least, most)
    assert [row for block in blocks for row in block] == rows.tolist()
    lengths = [len(block) for block in blocks]
    assert all(max(lengths) - 1 <= length <= max(most, 1) and length for length in lengths)


@pytest.mark.parametrize("first", ["pass", "import engines.startup; engines.startup.prepare_process()"])
def test_a_blas_that_is_loaded_late_is_serial_too(first):
    script = (
        f"import sys; sys.path[:0] = {sys.path}; {first}\n"
        "from engines.numerics.pool import serial_blas\n"
        "with serial_blas():\n"
        "    import scipy.linalg, threadpoolctl\n"
        "    print({p['num_threads'] for p in threadpoolctl.threadpool_info() if p['user_api'] == 'blas'} - {1})"
    )
    variables = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    assert subprocess.check_output([sys.executable, "-c", script], env=variables, text=True) == "set()\n"


@pytest.mark.parametrize("threads", "124")
def test_answers_and_errors_come_in_order_though_work_starts_more_work(threads, monkeypatch):
    def work(number):
        if number in (50, 51):
            raise ValueError(number)
        return sum(in_order(abs, range(number)))

    monkeypatch.setenv("WORKBENCH_THREADS", threads)
    answers = in_order(work, range(100))
    assert list(islice(answers, 50)) == [sum(range(number)) for number in range(50)]
    with pytest.raises(ValueError, match="50"):
        next(answers)
