"""A picture that has yet to be drawn, here or by another process. This module needs no Matplotlib."""

import io
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Sketch(NamedTuple):
    """A call of the `function` in a `module` of this package. It is drawn from so many `cells`."""

    module: str
    function: str
    arguments: tuple[Any, ...]
    cells: int = 0

    def figure(self) -> "Figure":
        return getattr(import_module(f"{__package__}.{self.module}"), self.function)(*self.arguments)

    def png(self) -> bytes:
        from fevar.io.pictures.style import save

        save(self.figure(), buffer := io.BytesIO())
        return buffer.getvalue()


Drawing = Callable[[Sequence[Sketch]], Callable[[], list[bytes]]]
"""It takes sketches, and gives the function that waits for their PNG files."""


def drawn_here(sketches: Sequence[Sketch]) -> Callable[[], list[bytes]]:
    return lambda: [sketch.png() for sketch in sketches]
