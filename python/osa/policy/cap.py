"""Keeps the share of packets that meet a primary user within a cap.

Risks are learned by listening (see `learning.risk`), and a mini-slot may be used if its risk is no
higher than the `allowance` permits. Our own channel cannot be heard while we send, so some
mini-slots are passed up to listen to it: more, while its risk is close to the cap.
"""

import math

import numpy as np

from ..learning.forecast import Forecast
from ..learning.risk import RiskLearner
from ..model.arrays import IDLE, UNKNOWN, Flags, Floats, Ints, States
from ..model.occupancy import Listening, Occupancy
from .allowance import Allowance

_LISTENING_WHEN_SURE = 0.02
_LISTENING_IN_DOUBT = 0.06
# Predictions are checked against so many packets, and trusted as much as so many collisions.
_HINDSIGHT_PACKETS = 1000
_TRUST = 3.0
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
        self._allowance = Allowance()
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
        edges = self._learner.observe(last, listening, sent_on, occupancy.state)
        self._allowance.forget()
        if sent_on is not None:
            self._judge_packet(sent_on, last.age.item(sent_on), edges)
        elif self.limit < 1:
            self._rehearse(last, listening.heard_during)

    def _judge_packet(self, channel: int, age: int, edges: int | None) -> None:
        met = risk = self._learner.risk(channel, age)
        if edges is not None:
            met = self._learner.hindsight(channel, age, edges)
        kept = 1 - 1 / _HINDSIGHT_PACKETS
        self._predicted = kept * self._predicted + risk
        self._judged = kept * self._judged + met
        self._packets = kept * self._packets + 1
        if self.limit < 1:
            self._allowance.add_packet(self.limit, met)

    def _rehearse(self, occupancy: Occupancy, heard_during: States) -> None:
        """Judges the packet that would have gone on the safest idle channel."""
        if not (highest := self._allowance.rehearsed_risk(self.limit)):
            return
        risk = self._learner.cautious(occupancy.age[:, None])[:, 0]
        risk[(occupancy.state != IDLE) | (heard_during == UNKNOWN)] = np.inf
        if risk.min() <= highest:
            self._allowance.add_rehearsal(self.limit, float(heard_during[risk.argmin()] > IDLE))

    def upkeep(self) -> None:
        self._learner.learn(is_capped=self.limit < 1)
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

    def safety(self, ages: Ints, stay: Floats, forecast: Forecast) -> Floats:
        """By channel and coming mini-slot: 0 if the cap forbids it, else the chance of a clear
        packet. `stay` is the forecast for these idle ages."""
        if not self.listens:
            # The margin lets a cap of 0.05 admit a stay probability of 0.95.
            return (forecast.risk(ages, stay) <= self.limit + 1e-12).astype(float)
        risk = self._learner.cautious(ages[:, None] + np.arange(stay.shape[1]))
        allowed = risk <= self._allowance.highest_risk(self.limit)
        return np.where(allowed, np.maximum(1 - risk, 1e-6), 0)

    def listening_slots(self, channel: int, count: int) -> Flags:
        """Which of `count` mini-slots, from the one observed last, to pass up so as to hear it."""
        if not self.listens or self._last is None:
            return np.zeros(count, dtype=bool)
        age = self._last.age.item(channel)
        margin = self.limit - self._learner.risk(channel, age)
        sure = margin > self._learner.error(channel, age)
        return self._rng.random(count) < (_LISTENING_WHEN_SURE if sure else _LISTENING_IN_DOUBT)

    def spend(self, channel: int) -> float | None:
        """A packet is granted in the mini-slot observed last. Returns its risk, if known."""
        self._sent_on = channel
        if not self.listens or self._last is None:
            return None
        risk = self._learner.risk(channel, self._last.age.item(channel))
        # The channel that looks safest is in part just lucky, which hindsight shows.
        return min(risk * (self._judged + _TRUST) / (self._predicted + _TRUST), 1)
