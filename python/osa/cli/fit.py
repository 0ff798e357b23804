from pathlib import Path
from typing import Any

import click
import numpy as np

from ..analysis.fit import Survey, survey
from ..errors import InputError
from ..files import located, require_writable
from ..formats.scenario import save_scenario
from ..formats.settings import Scenario
from ..formats.tables.scheduling import Scheduling
from ..formats.trace import read_trace
from ..model.arrays import Ints
from . import common


def _distribution(periods: Ints) -> dict[str, float | None]:
    if not len(periods):
        return {"periods": 0, **dict.fromkeys(("mean", "median", "p90", "longest"))}
    median, p90, longest = np.percentile(periods, [50, 90, 100]).tolist()
    mean = float(periods.mean())
    return {"periods": len(periods), "mean": mean, "median": median, "p90": p90, "longest": longest}


def _describe(channel: Survey) -> dict[str, Any]:
    return {
        "duty": channel.duty,
        "idle": _distribution(channel.periods[0]),
        "busy": _distribution(channel.periods[1]),
        "law": channel.best,
        "held_out": channel.held_out,
        "fits": {name: vars(law) for name, law in channel.laws.items()},
    }


def _print(trace: Path, channels: list[dict[str, Any]]) -> None:
    def lengths(periods: dict[str, Any]) -> str:
        return (
            "{mean:.1f} / {median:g} / {longest:g}".format(**periods) if periods["periods"] else "-"
        )

    common.print_table(
        f"{trace}: periods in mini-slots, as mean / median / longest",
        ("Channel", "Duty", "Idle periods", "Busy periods"),
        [
            (f"ch{i}", f"{c['duty']:.1%}", lengths(c["idle"]), lengths(c["busy"]))
            for i, c in enumerate(channels)
        ],
    )
    common.print_table(
        "Held-out log-likelihood per mini-slot (nearer zero is better; `age` is the paper's law)",
        ("Channel", *channels[0]["held_out"], "Chosen"),
        [
            (f"ch{i}", *(f"{s:.4f}" for s in c["held_out"].values()), c["law"])
            for i, c in enumerate(channels)
        ],
    )


@click.command()
@click.argument("trace", type=common.FILE)
@click.option("--out", type=common.FILE, help="Write the fitted laws as a scenario.")
@common.plot_option
@common.json_option
def command(trace: Path, out: Path | None, plot: Path | None, as_json: bool) -> None:
    """Survey a trace, and find the occupancy law that fits each channel."""
    common.require_distinct(trace, out, plot)
    require_writable(out, plot)
    states = read_trace(trace)
    try:
        channels = survey(states)
    except InputError as error:
        raise located(error, trace, 0) from None
    if plot:
        from ..analysis import plots  # Matplotlib is slow to import.

        plots.save(plots.fits(channels, str(trace)), plot)
    if out:
        fitted = tuple(channel.channel for channel in channels)
        save_scenario(Scenario(fitted, scheduler=Scheduling(model="known")), out)
    described = [_describe(channel) for channel in channels]
    if as_json:
        common.print_json({"mini_slots": len(states), "channels": described})
    else:
        _print(trace, described)
