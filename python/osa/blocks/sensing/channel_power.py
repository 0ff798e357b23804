"""From wideband IQ to the power in each channel."""

from ... import _native
from ...model.plan import Plan
from ...sensing.spectrum import Cell, Layout, layout, listening_layouts
from ..checks.wiring import enrol


def native_bins(cells: list[Cell]) -> list[object]:
    return [_native.bin_range(cell.first_bin, cell.bins, cell.scale) for cell in cells]


def native_part(part: Layout) -> object:
    return _native.slot_part(part.window.tolist(), part.frame_starts, native_bins(part.channels))


class channel_power(_native.channel_power):
    """Measures each channel's power over the sensing window of every mini-slot.

    Input: wideband IQ. Outputs: per mini-slot, a vector of channel powers, and one of the powers
    in the gaps at their edges. Set `live` behind a radio: it ties mini-slots to the host's clock,
    which gives grants their deadlines. The rest of each mini-slot is listened to as well, and those
    powers reach the detector as a tag on the next vector.
    """

    def __init__(self, plan: Plan, live: bool = False) -> None:
        sensing = layout(plan)
        parts = [native_part(part) for part in (sensing, *listening_layouts(plan).values())]
        gaps = native_bins(sensing.gaps)
        super().__init__(parts, gaps, plan.slot_samples, plan.sample_rate, live)
        enrol(self, "channel_power", plan=plan, live=live)
