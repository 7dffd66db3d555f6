"""The main screens, character for character. UPDATE_SNAPSHOTS=1 rewrites them after an intended change."""

import os
import re
from pathlib import Path

import pytest

from tests.support import fit
from tests.workbench.tui.screens import LARGE, SMALL, screen_text, until, until_shown
from workbench.tui.app import Workbench


@pytest.mark.parametrize("size", [SMALL, LARGE], ids=["80x24", "160x48"])
async def test_main_screens(size):
    shots = []

    async def shoot(text):
        await until_shown(pilot, text)
        await until(pilot, lambda: not pilot.app.is_busy)
        await pilot.pause(0.3)
        # What holds a temporary folder's name differs from run to run.
        shots.append(re.sub(r"(?s)(Repeat it with:|─\n +/).*\n(?=.*\Z)", r"\1\n", screen_text(pilot.app)))

    async with Workbench().run_test(size=size) as pilot:
        await shoot("5,634 rows")
        await pilot.app.open_reference(
            str(fit("mroz-wives").save(Path(os.environ["WORKBENCH_RUNS"]) / "wives"))
        )
        await shoot("Converged")
        for keys, text in (
            (["right"], "observed"),
            (["f5"], "90% from"),
            (["f2"], "Columns"),
            (["f6"], "replications"),
            (["f7"], "log-lik."),
        ):
            await pilot.press(*keys)
            await shoot(text)
    path, seen = Path(__file__).with_name("snapshots") / "{}x{}.txt".format(*size), "\n\n".join(shots) + "\n"
    if os.environ.get("UPDATE_SNAPSHOTS"):
        path.write_text(seen, encoding="utf-8")
    assert seen == path.read_text(encoding="utf-8")
