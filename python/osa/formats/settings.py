"""A scenario, as the tables in `tables/` make it up."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass

from ..errors import InputError
from ..model.channel import Channel
from ..model.knowledge import Knowledge
from ..model.plan import Plan
from .tables.air import Air
from .tables.band import Band, Timing
from .tables.detection import Detection
from .tables.link import Link
from .tables.primary import Primary
from .tables.radio import Radio
from .tables.scheduling import Scheduling


@dataclass(frozen=True)
class Scenario:
    """Everything that describes a run: the channels, lowest first, and a field per table."""

    channels: tuple[Channel, ...]
    band: Band = Band()
    timing: Timing = Timing()
    scheduler: Scheduling = Scheduling()
    detector: Detection = Detection()
    air: Air = Air()
    link: Link = Link()
    radio: Radio = Radio()
    # The file or built-in name, for messages.
    name: str = "scenario"
    # A saved model for a learning run to start from.
    prior: tuple[Channel, ...] | None = None
    # Primary users off the grid, besides the one on each channel.
    primaries: tuple[Primary, ...] = ()

    @property
    def knowledge(self) -> Knowledge:
        learn = self.scheduler.model == "learned"
        return Knowledge(len(self.channels), self.prior if learn else self.channels, learn)

    def plan(self) -> Plan:
        """Only runs with samples need one, so only they ask that the channels fit the band."""
        count, band = len(self.channels), self.band
        return Plan(
            count,
            Plan.center_hz if band.center_hz is None else band.center_hz,
            band.sample_rate or band.spacing_hz * max(10, 5 * math.ceil(count / 4)),
            band.spacing_hz,
            **vars(self.timing),
        )

    @contextlib.contextmanager
    def naming_errors(self) -> Iterator[None]:
        """Names this scenario in the errors that building from it raises."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None


TABLES: dict[str, type] = {
    "band": Band,
    "timing": Timing,
    "scheduler": Scheduling,
    "detector": Detection,
    "air": Air,
    "link": Link,
    "radio": Radio,
}
