"""The line of keys at the foot of the screen."""

from textual.widgets import Footer


class KeyFooter(Footer):
    """Textual makes every key again at each move of the focus, even if they are the same."""

    _shown: object = None

    async def recompose(self) -> None:
        if not self.is_attached:
            return
        keys = self.screen.active_bindings.values()
        shown = [(key.binding, key.enabled, key.tooltip) for key in keys if key.binding.show]
        if shown != self._shown:
            self._shown = shown
            await super().recompose()
