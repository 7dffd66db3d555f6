"""A fit and a reform under Tax-Calculator, beside a tax file: `python -m benchmarks.calculator`."""

import sys
import time
import warnings
from collections import defaultdict
from functools import partial
from typing import Any
from unittest import mock

import workbench
from benchmarks.timing import best_seconds, timed, verdict
from workbench.calculators.us_federal import UsFederal
from workbench.study.study import load_study

MOST_CALLS, MOST_LINES, MOST_TIME = 8, 300, 1.5
STUDY = "cps91-couples-2022"


def stylised(credit: float) -> dict[str, Any]:
    """Rules of about the same shape as the law of 2022, by the week."""
    children = "max(kidlt6, kidge6)"
    brackets = [[0, 0.1], [395, 0.12], [1607, 0.22], [3426, 0.24], [6540, 0.32]]
    return {
        "income_tax": {"unit": "joint", "allowance": f"498 + 690 * {children}", "brackets": brackets},
        "contribution": [{"rate": 0.062, "ceiling": 2827}, {"rate": 0.0145}],
        "credit": [
            {"phase_in": 0.4, "maximum": f"{credit} * {children}", "threshold": 505, "phase_out": 0.21}
        ],
    }


def fit_and_reform(study: Any, reform: Any) -> int:
    result = workbench.fit(study)
    result.reform(reform)
    return result.n


def main() -> int:
    warnings.simplefilter("ignore")
    lines: dict[str, list[int]] = defaultdict(list)
    theirs = [0.0]

    def clocked(method: Any) -> Any:
        def call(calculator: UsFederal, *arguments: Any) -> Any:
            answer, seconds = timed(partial(method, calculator, *arguments), time.process_time)
            theirs[0] += seconds
            if answer is not None:
                lines["The doubled credit" if calculator.changes else "The law of 2022"].append(len(answer))
            return answer

        return call

    plain = load_study(STUDY).as_dict() | {"tax": stylised(118)}
    under_file = best_seconds(partial(fit_and_reform, plain, stylised(236)), 2, time.process_time)
    own = []
    with (
        mock.patch.object(UsFederal, "net_income", clocked(UsFederal.net_income)),
        mock.patch.object(UsFederal, "__init__", clocked(UsFederal.__init__)),
    ):
        for _ in range(2):  # the first also loads the kernels, and Tax-Calculator compiles its own
            lines.clear()
            theirs[0] = 0.0
            couples, seconds = timed(partial(fit_and_reform, STUDY, "us-2022-credit"), time.process_time)
            own.append(seconds - theirs[0])
    checks = {
        f"{law}: {len(calls)} calls, and {sum(calls) / couples:.0f} lines for each of {couples:,} couples": (
            len(calls) <= MOST_CALLS and sum(calls) <= MOST_LINES * couples
        )
        for law, calls in lines.items()
    }
    text = (
        f"Our own share is {min(own) / under_file:.2f} times that under a tax file ({min(own):.2f} and "
        f"{under_file:.2f} processor seconds; Tax-Calculator took {theirs[0]:.1f})"
    )
    return verdict(checks | {text: min(own) <= MOST_TIME * under_file})


if __name__ == "__main__":
    sys.exit(main())
