"""Results that are pandas tables, and whose bare `.plot()` draws the picture that suits them."""

from typing import Any

import pandas as pd
from pandas.plotting import PlotAccessor

from srlib.tables import result_html


class _Plot(PlotAccessor):
    """With no argument but `ax`, srlib's picture. With any other, or as `.plot.bar()`, pandas's own."""

    def __call__(self, *args: Any, **options: Any) -> Any:
        from matplotlib.axes import Axes

        from srlib.plots import frames

        if len(args) == 1 and (args[0] is None or isinstance(args[0], Axes)):
            options = {"ax": args[0], **options}
            args = ()
        if args or options.keys() - {"ax"}:
            return super().__call__(*args, **options)
        return getattr(frames, self._parent._picture)(self._parent, options.get("ax"))


class ResultFrame(pd.DataFrame):
    """A data frame that draws itself. Whatever is computed or selected from it is a plain one."""

    _metadata = ["_picture"]  # noqa: RUF012
    plot = property(_Plot)


class ResultSeries(pd.Series):
    """A series that draws itself, and shows as a table."""

    _metadata = ["_name", "_picture"]  # noqa: RUF012
    plot = property(_Plot)

    def _repr_html_(self) -> str:
        return result_html(str(self.name).capitalize(), self.to_frame())


def drawable(table: pd.DataFrame | pd.Series, picture: str) -> Any:
    """The same table, drawn by the function of `srlib.plots.frames` that `picture` names."""
    result = ResultFrame(table) if isinstance(table, pd.DataFrame) else ResultSeries(table)
    result._picture, result.attrs = picture, table.attrs
    return result
