"""What the public functions return has this in common. Its DataFrames load on first use."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bidadj.errors import InputError
from bidadj.report.stored import Stored, read_stored
from bidadj.report.text.parts import NOTEBOOK_ROWS

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from bidadj.report.figures.canvas import Plot
    from bidadj.report.text.parts import Part


class Shown:
    """It displays in a notebook as the terminal shows it."""

    def _parts(self) -> list[Part]:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        from bidadj.report.pages.html import fragment

        return fragment(self._parts())


class Plotted(Shown):
    def _plots(self) -> tuple[list[Plot], dict[str, str]]:
        """Return its figures, and the units that its scenario gives."""
        raise NotImplementedError

    @property
    def figures(self) -> list[str]:
        """The names that `plot` takes."""
        return [plot.name for plot in self._plots()[0]]

    def plot(
        self,
        name: str | None = None,
        ax: Any = None,
        *,
        title: str | None = None,
        size: tuple[float, float] | None = None,
        units: Mapping[str, str] | None = None,
    ) -> Figure:
        """Draw a figure, by default the first: on its own, or on `ax`, one axes or a list of them.

        `size` is in inches, and `units` may have a power, a price and a money.
        """
        from bidadj.report.figures.canvas import Look, drawn, named_plots

        plots, own_units = self._plots()
        if not plots:
            raise InputError("this result has no figure, because nothing was found to draw.")
        (chosen,) = named_plots(plots, [name]) if name else plots[:1]
        return drawn(chosen, Look(title, size, dict(units or {})).over(own_units), ax)


class Results(Plotted):
    """A result: `summary` as in summary.json, and its `folder` if it has one."""

    def __init__(self, stored: Stored) -> None:
        self._stored = stored
        self.summary, self.folder = stored.document, stored.folder

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.summary['name']!r} in {self.folder or 'memory'}>"

    def _parts(self) -> list[Part]:
        return self._stored.described(NOTEBOOK_ROWS)

    def _plots(self) -> tuple[list[Plot], dict[str, str]]:
        return self._stored.plots, self._stored.units

    def _table(self, name: str, columns: Iterable[str]) -> pd.DataFrame:
        """Return a table, which has these columns even if it has no rows."""
        return self._stored.table(name).reindex(columns=[*columns])


def read_results(folder: str | os.PathLike[str]) -> Any:
    """Open the folder that a command wrote. A run that was killed opens as interrupted."""
    stored = read_stored(Path(folder))
    return stored.kind.results(stored)
