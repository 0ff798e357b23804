"""Keeps the share of packets that meet a primary user within a cap.

A mini-slot whose risk is within the cap may always be used. Packets that risk less than the cap
earn credit, which lets a few riskier ones go, so it is the mean that keeps to the cap. Risks come
from listening. Our own channel cannot be heard while we send, so some mini-slots are passed up
to listen to it: more, while its risk is within a standard error of the cap. If hindsight shows more
meetings than were predicted, all risks are scaled up.
"""

import math

import numpy as np

from ..learning.forecast import Forecast
from ..learning.risk import RiskLearner
from ..model.arrays import Flags, Floats, Ints
from ..model.occupancy import Listening, Occupancy

_LISTENING_WHEN_SURE = 0.02
_LISTENING_IN_DOUBT = 0.1
# Credit is spent only down to this share of the cap, which leaves room for error.
_SPENT_SHARE = 0.9
# No packet risks more than so many times the cap.
_HIGHEST_RISK = 4
# Credit is spread over so many packets, and no more is kept than so many would earn.
_SPENDING_PACKETS = 50
_MOST_CREDIT_PACKETS = 400
# Hindsight fades over so many packets, or so many mini-slots.
_HINDSIGHT_PACKETS = 1000
_HINDSIGHT_SLOTS = 20_000
# The band is judged every so many mini-slots. Without a lower cap, this risk is too high.
_ADVICE_EVERY_SLOTS = 128
_HIGH_RISK = 0.1
_SHORTER_SLOTS = "Shorten timing.mini_slot_s; `osa fit` recommends a length from a survey"
_NOT_LISTENING = (
    "max_collision rests on the sensing windows alone, as no `detection` tells what was heard "
    "between them. It can be exceeded by users that come and go within a mini-slot"
)


class Cap:
    """`limit` is the cap, and 1 means none. Without `estimating`, an uncapped loop learns no risk.

    Where nothing is listened to, the risk is the chance of the next sensing window being busy.
    """

    def __init__(
        self, channels: int, limit: float, estimating: bool, rng: np.random.Generator
    ) -> None:
        self.limit = limit
        self._estimating = estimating
        self._rng = rng
        self._learner = RiskLearner(channels)
        self.listens = False
        self._last: Occupancy | None = None
        self._sent_on: int | None = None
        self._credit = 0.0
        # Meetings among recent packets, as predicted and as judged in hindsight.
        self._predicted = 0.0
        self._judged = 0.0
        self._packets = 0.0
        self._slots = 0
        # Why the cap or the mini-slot does not suit this band, if it was ever found not to.
        self.advice: str | None = None
        self._advised = False

    def observe(self, occupancy: Occupancy, listening: Listening | None) -> None:
        """`listening` is of the mini-slot before `occupancy`."""
        last, self._last = self._last, occupancy
        sent_on, self._sent_on = self._sent_on, None
        if listening is None or not (self._estimating or self.limit < 1):
            return
        self.listens = True
        if last is None or last.slot + 1 != occupancy.slot:
            return
        edge_busy = self._learner.observe(last, listening, sent_on, occupancy.state)
        kept = 1 - 1 / (_HINDSIGHT_SLOTS if sent_on is None else _HINDSIGHT_PACKETS)
        self._predicted *= kept
        self._judged *= kept
        self._packets *= kept
        if sent_on is not None and edge_busy is not None:
            age = int(last.age[sent_on])
            self._predicted += self._learner.risk(sent_on, age)
            self._judged += self._learner.hindsight(sent_on, age, edge_busy)
            self._packets += 1

    def upkeep(self) -> None:
        self._learner.learn()
        self._slots += 1
        if self._slots % _ADVICE_EVERY_SLOTS == 0:
            self.advice = self._judge_band() or self.advice

    def fresh_advice(self) -> str | None:
        """`advice`, the first time that there is any."""
        fresh = None if self._advised else self.advice
        self._advised = self.advice is not None
        return fresh

    def _judge_band(self) -> str | None:
        if not self.listens:
            return None if self.limit >= 1 else _NOT_LISTENING
        too_short = "the band's gaps are too short for the mini-slot"
        if self.limit < 1 and (least := self._learner.least_risk()) > self.limit:
            return (
                f"{too_short}: on the safest channel {least:.0%} of packets or more would meet a "
                f"primary user, so max_collision = {self.limit:g} lets few go. {_SHORTER_SLOTS}"
            )
        doubt = 2 * math.sqrt(_HIGH_RISK * self._packets)
        if self.limit >= 1 and self._judged > _HIGH_RISK * self._packets + doubt:
            return (
                f"{too_short}: about {self._judged / self._packets:.0%} of packets meet a primary "
                f"user. {_SHORTER_SLOTS}. Or set max_collision"
            )
        return None

    def _correction(self) -> float:
        """How much more often packets have met a user than predicted, beyond chance."""
        return max(1.0, (self._judged - self._judged**0.5 + 1) / (self._predicted + 1))

    def safety(self, ages: Ints, stay: Floats, forecast: Forecast) -> Floats:
        """By channel and coming mini-slot: 0 if the cap forbids it, else the chance of a clear
        packet. `stay` is the forecast for these idle ages."""
        if not self.listens:
            # The margin lets a cap of 0.05 admit a stay probability of 0.95.
            return (forecast.risk(ages, stay) <= self.limit + 1e-12).astype(float)
        risk = self._learner.cautious(ages[:, None] + np.arange(stay.shape[1])) * self._correction()
        highest = self.limit + max(self._credit, 0) / _SPENDING_PACKETS
        allowed = risk <= min(highest, _HIGHEST_RISK * self.limit)
        return np.where(allowed, np.maximum(1 - risk, 1e-6), 0)

    def listening_slots(self, channel: int, count: int) -> Flags:
        """Which of `count` mini-slots, from the one observed last, to pass up so as to hear it."""
        if not self.listens or self._last is None:
            return np.zeros(count, dtype=bool)
        age = int(self._last.age[channel])
        margin = self.limit - self._learner.risk(channel, age)
        sure = margin > self._learner.error(channel, age)
        return self._rng.random(count) < (_LISTENING_WHEN_SURE if sure else _LISTENING_IN_DOUBT)

    def spend(self, channel: int) -> float | None:
        """A packet is granted in the mini-slot observed last. Returns its risk, if known."""
        self._sent_on = channel
        if not self.listens or self._last is None:
            return None
        risk = min(
            self._learner.risk(channel, int(self._last.age[channel])) * self._correction(), 1
        )
        most = _MOST_CREDIT_PACKETS * self.limit
        self._credit = min(max(self._credit + _SPENT_SHARE * self.limit - risk, -most / 10), most)
        return risk
