"""Takes the keys of a burst one at a time, as if a person had typed them.

Textual hands every key at once to the widget that has the focus, but acts on a binding, such as
Enter's, only when that key has come back up through the widgets. Later keys would overtake it.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress

from textual import events
from textual.app import App
from textual.widgets import Input

from nova.console.tui.operator import Operator
from nova.console.tui.roll import Roll

_ROUNDS = 3  # the key goes up, then the message of its binding, and then a dialog opens or closes
# In seconds.
_LONGEST_WAIT = 0.25  # for a widget that is closing, or for a command that runs the machine
_LOOK = 0.005


async def take_keys(
    keys: asyncio.Queue[events.Event],
    dispatch: Callable[[events.Event], Awaitable[None]],
    app: App[None],
    operator: Operator,
) -> None:
    while True:
        key, job = await keys.get(), operator.job
        is_text = isinstance(key, events.Key) and key.is_printable
        rounds = 0 if is_text and isinstance(app.focused, Input | Roll) else _ROUNDS
        await dispatch(key)
        for _ in range(rounds):
            await _let_messages_pass(app)
        # The next command would take the place of this one, which may need only a moment.
        deadline, begun = time.monotonic() + _LONGEST_WAIT, operator.job
        while begun not in (job, None) and operator.job is begun and time.monotonic() < deadline:
            if keys.empty() or operator.waiting:
                break
            await asyncio.sleep(_LOOK)
        keys.task_done()


async def _let_messages_pass(app: App[None]) -> None:
    for node in (app.focused or app.screen).ancestors_with_self:
        passed = asyncio.Event()
        if node.is_running and node.call_later(passed.set):
            with suppress(TimeoutError):
                async with asyncio.timeout(_LONGEST_WAIT):
                    await passed.wait()
