"""Driving and reading the screen in tests."""

import time

SMALL, LARGE = (80, 24), (160, 48)
PATIENCE_SECONDS = 240


async def until(pilot, condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, screen_text(pilot.app)
        await pilot.pause(0.1)
    await pilot.pause()


async def until_shown(pilot, text):
    await until(pilot, lambda: text in " ".join(screen_text(pilot.app).split()))


def screen_text(app):
    return "\n".join(strip.text.rstrip() for strip in app.screen._compositor.render_strips())


def fill(form, fields):
    for key, text in fields.items():
        form.rows[key].editor.value = text
