"""A user at the screen, by Textual's pilot. It waits for the machine's state, never for a time."""

import asyncio
import functools
import gc
from contextlib import asynccontextmanager

from textual import events
from textual.keys import _character_to_key

from nova.console.tui.app import ConsoleApp


def synchronous(test):
    @functools.wraps(test)
    def run(**fixtures):
        gc.disable()  # drawing makes so many objects that collecting is much of the time
        try:
            asyncio.run(test(**fixtures))
        finally:
            gc.enable()

    return run


class User:
    def __init__(self, app, pilot):
        self.app, self.pilot = app, pilot

    async def until(self, condition, *, pause=True):
        async with asyncio.timeout(60):
            while not condition():
                await asyncio.sleep(0.005)
        if pause:
            await self.pilot.pause()

    def strike(self, key):
        name = _character_to_key(key) if len(key) == 1 else key
        self.app.post_message(events.Key(name, key if len(key) == 1 else None))

    async def press(self, *keys):
        for key in keys:  # in one burst, which is quicker than the pilot's pauses
            self.strike(key)
        taken = asyncio.Event()
        if self.app.call_later(taken.set):
            await taken.wait()
        await self.until(lambda: not self.app.keys._unfinished_tasks or self.app._exit, pause=False)
        await self.until(lambda: self.app.operator.waiting or not self.app.operator.is_running)

    async def enter(self, text):
        self.app.focused.value = text
        await self.pilot.pause()
        await self.press("enter")

    async def sees(self, *texts):
        try:
            await self.until(lambda: all(text in self.screen for text in texts))
        except TimeoutError:
            raise AssertionError(f"{texts} never showed:\n{self.screen}") from None

    @property
    def screen(self):
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())


@asynccontextmanager
async def console(sitting, size=(80, 24), **options):
    app = ConsoleApp(sitting.workbench, **options)
    async with app.run_test(size=size, notifications=True) as pilot:
        user = User(app, pilot)
        await user.press()
        yield user
