"""Tables I and II of Wang, Murugesan and Zhang (arXiv:1204.0776), computed and as printed."""

from decimal import Decimal
from typing import Any

from ..model.channel import Channel, Start
from ..model.fading import Fading
from ..model.laws import AgeLaw
from ..solver.exact import Problem, Solver
from ..solver.genie import genie_value

COLUMNS = ("genie_gap", "genie_gap_percent", "random_gap", "random_gap_percent")
# By δ = p - r, and by u. Kept as text, since the number of digits is the precision.
_PRINTED: dict[str, dict[float, tuple[str, ...]]] = {
    "I": {
        0.8: ("0.0077", "0.3", "0.372", "14.5"),
        0.4: ("0.0068", "0.29", "0.2827", "9.42"),
        0.2: ("0.0023", "9.8e-4", "0.1915", "8.23"),
        0.1: ("0.0006", "2.4e-4", "0.1836", "7.93"),
    },
    "II": {
        1: ("0.0088", "0.35", "0.3273", "12.66"),
        3: ("0.006", "0.26", "0.2201", "9.59"),
        5: ("0.0043", "0.2", "0.1839", "8.28"),
    },
}


def paper_problem(u: float = 1, delta: float = 0.8, ages: tuple[int, int] = (10, 5)) -> Problem:
    """The paper gives only δ; p and r at 0.5 ± δ/2, and stopping when all is busy, are inferred."""
    law, fading = AgeLaw(u, 1, 2), Fading(0.5 + delta / 2, 0.5 - delta / 2)
    starts = [Start(False, age, belief) for age, belief in zip(ages, (0.4, 0.7), strict=True)]
    return Problem([Channel(law, fading, start) for start in starts], 2, 6, 0.9, stop=True)


def _agrees(value: float, printed: str) -> bool:
    """To within the last printed digit."""
    return abs(value - float(printed)) <= 10 ** int(Decimal(printed).as_tuple().exponent)


def _explain(row: dict[str, Any], column: str, printed: dict[str, str]) -> str:
    if _agrees(row[column] / 100, printed[column]):
        return "a fraction printed as a percentage"
    percent = f"{column}_percent"
    if percent not in printed or not _agrees(row[percent], printed[percent]):
        return "unexplained"
    cause = f"the row's own {printed[percent]}% agrees with the computed value"
    if _agrees(row["genie"] - row["random"], printed[column]):
        return f"genie - random was printed instead; {cause}"
    return f"a misprint; {cause}"


def _row(label: str, problem: Problem, cells: tuple[str, ...]) -> dict[str, Any]:
    solver = Solver(problem)
    optimal, random, genie = solver.optimal()[0], solver.value(None), genie_value(problem)
    gaps = (
        genie - optimal,
        100 * (1 - optimal / genie),
        optimal - random,
        100 * (1 - random / optimal),
    )
    row: dict[str, Any] = {"row": label, "optimal": optimal, "genie": genie, "random": random}
    row |= dict(zip(COLUMNS, gaps, strict=True))
    printed = dict(zip(COLUMNS, cells, strict=True))
    differs = {c: _explain(row, c, printed) for c in COLUMNS if not _agrees(row[c], printed[c])}
    return row | {"printed": {c: float(text) for c, text in printed.items()}, "differs": differs}


def paper_tables() -> dict[str, list[dict[str, Any]]]:
    return {
        "I": [_row(f"delta={d}", paper_problem(delta=d), c) for d, c in _PRINTED["I"].items()],
        "II": [_row(f"u={u}", paper_problem(u, ages=(0, 1)), c) for u, c in _PRINTED["II"].items()],
    }
