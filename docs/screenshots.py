"""Makes the pictures in docs/images from the real screens: `python docs/screenshots.py`."""

import asyncio
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path

from workbench.tui.app import Workbench

IMAGES = Path(__file__).parent / "images"


async def main() -> None:
    app = Workbench()
    async with app.run_test(size=(140, 34)) as pilot:

        async def until(condition: Callable[[], object]) -> None:
            while not condition() or app.is_busy:
                await pilot.pause(0.1)
            await pilot.pause(1.0)

        def shoot(name: str) -> None:
            # Without the web fonts, a reader's browser fetches nothing.
            picture = re.sub(r"(?s)@font-face \{.*?\}", "", app.export_screenshot())
            (IMAGES / f"{name}.svg").write_text(picture, encoding="utf-8")

        await until(lambda: app.data_page.previews)
        await pilot.press("enter")
        await until(lambda: app.model_page.form.rows)
        shoot("model")
        await pilot.press("enter")
        await until(lambda: app.step == "Results")
        shoot("results")
        await pilot.press("enter")
        await until(lambda: app.simulate_page.answers)
        shoot("elasticities")
        await pilot.press("right", "right")
        await until(lambda: app.simulate_page.rules.rows)
        await pilot.press("e", "right")
        await until(lambda: True)
        await pilot.press("enter")
        await until(lambda: "reform" in app.simulate_page.answers)
        shoot("reform")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(WORKBENCH_RUNS=folder, TEXTUAL_THEME="textual-dark")
        IMAGES.mkdir(exist_ok=True)
        asyncio.run(main())
