"""A picture of the console, just after example 1."""

import asyncio
import re

from nova.console.tui.app import ConsoleApp
from nova.console.workbench.workbench import PACKAGE_TAPES, Workbench
from nova.files import check_outputs, write_file
from nova.tapp.dialogue import Copy, keystrokes

_FONTS = "DejaVu Sans Mono, Menlo, Consolas, monospace"
_SIZE = (120, 40)
_EXAMPLE_1 = keystrokes(3, 4, 20, Copy.MINIMUM_NORM, threshold=0.001)


def save_screenshot(path: str) -> None:
    check_outputs([path], [])
    write_file(path, asyncio.run(_picture()))


async def _picture() -> str:
    workbench = Workbench()
    for tape in PACKAGE_TAPES:
        workbench.load(tape)
    workbench.do("send", _EXAMPLE_1)
    app = ConsoleApp(workbench)
    async with app.run_test(size=_SIZE) as pilot:
        while not app.operator.waiting:
            await asyncio.sleep(0.01)
        await pilot.pause()
        return picture_of(app)


def picture_of(app: ConsoleApp) -> str:
    """As SVG that fetches no font, and keeps its spaces in any viewer."""
    svg = re.sub(
        r"\s*@font-face \{.*?\}", "", app.export_screenshot(simplify=True), flags=re.DOTALL
    )
    svg = svg.replace("Fira Code, monospace", _FONTS).replace("&#160;", " ")
    return svg.replace("<svg ", '<svg xml:space="preserve" ', 1)
