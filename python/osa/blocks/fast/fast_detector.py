"""The energy detector beside a fast gate: it judges each mini-slot, and arms the gate."""

import time
from collections import deque
from pathlib import Path

import numpy as np

from ...errors import RunError
from ...model.arrays import IDLE, Floats, States
from ...model.plan import MAX_LIFETIME_SLOTS, Plan
from ...sensing.spectrum import look_layout
from ...sensing.thresholds import Thresholds
from ..base import handler, take_backlog
from ..messages import BadMessage, Message, Pmt, pack
from ..sensing.detecting import Detecting
from .gate_driver import RENEWALS, can_skip

# The host's pace is judged over so many mini-slots, and batching lasts for so many.
_PACE_SLOTS, _BATCHING_SLOTS = 16, 250
# Waking up matters only where mini-slots are short.
_LONGEST_BATCH_S = 0.008


class fast_detector(Detecting):
    """An `energy_detector` for the reports of a `fast_gate`, with the same arguments.

    Inputs: the gate's `sensed`, and the radio's `command`. Outputs: `thresholds` for the gate, and
    `detection`, which also tells what the gate did. The thresholds are withdrawn while the noise
    floor is not known, as after a change of gain. On a host that has fallen behind, some reports
    are passed on unjudged, with only the gate's own `gate_state`.
    """

    def __init__(
        self,
        plan: Plan,
        pfa: float = 0.001,
        calibration_slots: int = 0,
        threshold_db: float | None = None,
        calibration: str | Path = "",
        agc: bool = False,
        gain_db: float | None = None,
    ) -> None:
        super().__init__("fast_detector", ["sensed", "command"], ["detection", "thresholds"])
        self._look = look_layout(plan)
        self._configure(plan, pfa, calibration_slots, threshold_db, calibration, agc, gain_db)

    def reset(self) -> None:
        super().reset()
        self._published: deque[Thresholds] = deque(maxlen=MAX_LIFETIME_SLOTS)
        self._published_revisions = -1
        # The share of recent mini-slots whose schedule was old.
        self._lateness = 0.0
        self._batching_until = -1
        self._batch_s = 0.0

    def set_gain_db(self, gain_db: float | None) -> None:
        """Announces the sensor's new gain. The gate is silent until the floor is found again."""
        super().set_gain_db(gain_db)
        if self._gain_changes:
            self._withdraw()

    @handler
    def on_sensed(self, raw: Pmt) -> None:
        if self._slot < self._batching_until:
            time.sleep(self._batch_s)
        take_backlog(self, "sensed", raw, self._take)

    def _take(self, report: Message, overtaken: bool) -> None:
        self._slot, lifetime = report["slot"], report["lifetime"]
        if overtaken and can_skip(report, self._plan):
            return
        self._watch_pace(report, lifetime)
        if overtaken and self._can_pass_over(report, lifetime):
            self.publish("detection", report)
            return
        channels = self._plan.channels
        powers, listened = report["cell_power"], report.get("listened")
        if len(powers) != 2 * channels + 1 or (
            listened is not None and len(listened) != len(self._parts) * channels
        ):
            raise BadMessage("the gate has another plan")
        state, marginal = self._decide(powers)
        self._announce(report, powers, self._as_gate_saw(report, powers, state), marginal, listened)
        self._detector.adapt()
        self._publish_thresholds(lifetime)

    def _watch_pace(self, report: Message, lifetime: int) -> None:
        """Waking Python's threads costs more than their work. So if the gate's schedules are
        getting old, reports are gathered into batches for a while."""
        used = report.get("schedule_from")
        if used is None or report.get("host_time") is None:
            return
        batching = self._slot < self._batching_until
        is_old = self._slot - used > lifetime // RENEWALS
        self._lateness += (is_old - self._lateness) / _PACE_SLOTS
        if self._slot - used > lifetime * 3 // 4 or (not batching and self._lateness > 0.5):
            self._batching_until = self._slot + _BATCHING_SLOTS
            self._batch_s = min(
                max(lifetime // RENEWALS - 1, 0) * self._plan.mini_slot_s, _LONGEST_BATCH_S
            )
        if batching:
            self._lateness = 0.0

    def _can_pass_over(self, report: Message, lifetime: int) -> bool:
        """In a batch, the gate's own verdicts must do for most mini-slots. Not so under a cap or
        among peers, which need all that was listened to."""
        return (
            self._slot < self._batching_until
            and self._thresholds_age(lifetime) < lifetime // RENEWALS
            and not report.get("careful")
        )

    def _thresholds_age(self, lifetime: int) -> int:
        return self._slot - self._published[-1].slot if self._published else lifetime

    def _withdraw(self) -> None:
        self.publish("thresholds", pack(slot=self._slot))

    def _publish_thresholds(self, lifetime: int) -> None:
        """At once if they have been revised, and else well before the gate's lapse."""
        revisions = self._detector.revisions
        age = self._thresholds_age(lifetime)
        if revisions == self._published_revisions and 0 < age < lifetime // RENEWALS:
            return
        limits = self._detector.thresholds(self._slot, self._look, self._parts.get("heard_during"))
        if limits is not None:
            self._published.append(limits)
            self._published_revisions = revisions
            self.publish("thresholds", pack(**limits._asdict()))
        # Another thread may have announced a change of gain meanwhile.
        if limits is None or self._gain_changes:
            self._withdraw()

    def _as_gate_saw(self, report: Message, powers: Floats, state: States) -> States:
        """The gate's thresholds can be a few mini-slots older than ours. Its own channel is judged
        by those, and the run ends if even they do not bear the gate out."""
        channel = report.get("schedule_channel")
        if channel is None or state[channel] == IDLE:
            return state
        used = report["thresholds_from"]
        limits = next((limits for limits in self._published if limits.slot == used), None)
        if limits is None or not limits.idle(powers, report["look"])[channel]:
            raise RunError(f"the gate took channel {channel} for idle in mini-slot {self._slot}")
        return np.where(np.arange(len(state)) == channel, IDLE, state).astype(np.int8)
