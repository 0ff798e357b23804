"""What the results of the Python interface share: a table, and where it came from."""

import csv
import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..files import replacing

# A spreadsheet would take text that begins so for a formula.
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def _cell(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def describe_settings(settings: Mapping[str, Any]) -> str:
    """Scenario keys and their values, on one line."""
    return ", ".join(f"{key} = {value}" for key, value in settings.items())


def simulation_origin(result: Any, seed: int | str) -> dict[str, Any]:
    """The columns that say what a simulated `result` was run on."""
    return {
        "scenario": result.scenario.name,
        "settings": describe_settings(result.settings),
        "trace": result.trace,
        "fading_trace": result.fading_trace,
        "seed": seed,
    }


class Tabular:
    """A result whose `rows` go to CSV or pandas, each with the result's provenance."""

    version: str

    def rows(self) -> list[dict[str, Any]]:
        """Flat rows, which all have the same keys."""
        raise NotImplementedError

    def _origin(self) -> dict[str, Any]:
        """The inputs and the seed, as columns."""
        raise NotImplementedError

    def _table(self) -> list[dict[str, Any]]:
        origin = self._origin() | {"version": self.version}
        return [row | origin for row in self.rows()]

    def to_csv(self, path: str | Path | None = None) -> str:
        """Returns the table as CSV, and writes it to `path` if that is given."""
        table, text = self._table(), io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(_cell, table[0]))
        writer.writerows(map(_cell, row.values()) for row in table)
        if path is not None:
            with replacing(Path(path)) as partial:
                partial.write_text(text.getvalue(), encoding="utf-8", errors="backslashreplace")
        return text.getvalue()

    def to_pandas(self) -> Any:
        """The table as a `pandas.DataFrame`."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError(
                "to_pandas needs pandas: apt-get install python3-pandas, or pip install pandas"
            ) from error
        return pandas.DataFrame(self._table())
