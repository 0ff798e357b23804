"""From wideband IQ to the power in each channel."""

from .. import _native
from ..model.plan import Plan
from ..sensing.spectrum import Cell, layout


def _bins(cells: list[Cell]) -> list[object]:
    return [_native.bin_range(cell.first_bin, cell.bins, cell.scale) for cell in cells]


class channel_power(_native.channel_power):
    """Measures each channel's power over the sensing window of every mini-slot.

    Input: wideband IQ. Outputs: per mini-slot, a vector of channel powers, and one of the powers
    in the gaps at their edges. Set `live` behind a radio: it ties mini-slots to the host's clock,
    which gives grants their deadlines.
    """

    def __init__(self, plan: Plan, live: bool = False) -> None:
        window, starts, channels, gaps = layout(plan)
        super().__init__(
            window.tolist(),
            starts,
            _bins(channels),
            _bins(gaps),
            plan.slot_samples,
            plan.sample_rate,
            live,
        )
