"""The pieces of HTML that the report and the survey share."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape

from matplotlib.figure import Figure


def image(figure: Figure, description: str) -> str:
    """The figure, held in the page itself. `description` is not escaped."""
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=150)
    encoded = base64.b64encode(picture.getvalue()).decode()
    return f'<img alt="{description}" src="data:image/png;base64,{encoded}">'


def table(rows: Iterable[Sequence[object]], columns: Sequence[str] = ()) -> str:
    """Every cell is escaped."""

    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    return "<table>" + line("th", columns) + "\n".join(line("td", row) for row in rows) + "</table>"
