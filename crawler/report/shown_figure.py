"""A figure that a notebook can show. Importing this loads matplotlib."""

import io

from matplotlib.figure import Figure


class ShownFigure(Figure):
    """Jupyter learns to show a plain figure only once pyplot has drawn one."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=100)
        return buffer.getvalue()
