"""Learns, by listening, the chance that a packet would meet a primary user.

Each mini-slot that a channel begins idle is a trial: was anything heard during its packet part?
Trials are counted by channel and by idle age. On the channel that we are sending on, that cannot be
heard, but its edges can: the turnaround, the guard and the next sensing window. So trials are also
split by which edge was busy. The chance of a busy edge comes from all trials, and the chance
of a meeting, given the edges, from the trials that could be heard. Sparse counts lean on their
channel and on the band, by as much as the counts show the channels and ages to be alike.
"""

from typing import NamedTuple

import numpy as np

from ..model.arrays import BUSY, IDLE, LOUD, UNKNOWN, Floats, Ints, States
from ..model.occupancy import Listening, Occupancy

MEMORY_SLOTS = 4000
_BATCH_SLOTS, _UNCAPPED_BATCH_SLOTS = 32, 128
# The youngest idle age of each bin.
_BIN_AGES = np.array([0, 1, 2, 4, 8, 16, 32, 64, 128])
_BIN_OF_AGE = np.searchsorted(_BIN_AGES, np.arange(_BIN_AGES[-1] + 1), "right") - 1
# The least that like groups are taken to differ by, as a relative variance.
_LEAST_VARIANCE = 0.02
# A cautious estimate counts so many meetings that have not happened, in each channel.
_CAUTION = 0.5
_LEAST_PACE = 0.002
# What a packet's edges held: nothing; a user in the next sensing window alone; or one in the
# turnaround or the guard, which is the likeliest to have met it.
_QUIET, _RETURNED, _TOUCHED = range(3)
# A channel that has been heard less often is too seldom idle to judge the band by.
_FEWEST_TRIALS = 20


class _Trial(NamedTuple):
    """One mini-slot, an entry per channel: how it began, the rest of it, the next sensing window,
    and the channel that we sent on, or -1."""

    state: States
    age: Ints
    heard_before: States
    heard_during: States
    heard_after: States
    following: States
    sent_on: int


def _edges(before: int, after: int, following: int) -> int:
    """What a packet's edges held, from the states of its turnaround, guard and next window."""
    return _TOUCHED if max(before, after) > IDLE else _QUIET if following == IDLE else _RETURNED


# The same, to be indexed by arrays of states. The code for unknown indexes the last entry.
_STATES = (IDLE, BUSY, LOUD, UNKNOWN)
_EDGES = np.vectorize(_edges)(*np.ix_(_STATES, _STATES, _STATES))


def _bin_of(age: int) -> int:
    return int(_BIN_OF_AGE.item(min(age, len(_BIN_OF_AGE) - 1)))


def _age_bin(ages: Ints) -> Ints:
    return np.asarray(_BIN_OF_AGE.take(ages, mode="clip"))


def _ratios(events: Floats, expected: Floats) -> Floats:
    """Events over those expected, each drawn towards one by as much as chance explains the
    differences between them."""
    # Poisson counts scatter by their own number; any more is a true difference. The ones are a
    # first guess, that the groups differ by as much as their mean.
    weight = 1 / (expected + 1)
    excess = np.sum(weight * ((events - expected) ** 2 - events))
    variance = (excess + 1) / (np.sum(weight * expected**2) + 1)
    # Groups that differ much do so by factors, so a quiet one has little to learn from the mean.
    prior = 1 / max(variance * (1 + 4 * abs(variance)), _LEAST_VARIANCE)
    return np.asarray((events + prior) / (expected + prior))


def _rates(events: Floats, trials: Floats, highest: float = 1) -> Floats:
    """The chance of an event by [channel, age bin]: the band's, times a ratio for the channel, one
    for the age, and one for the two together."""
    rates = np.full(events.shape, (events.sum() + 0.001) / (trials.sum() + 0.002))
    # Channels first: only quiet ones reach old ages, which would make age seem to matter.
    for axis in (1, 0):
        expected = (rates * trials).sum(axis, keepdims=True)
        rates = rates * _ratios(events.sum(axis, keepdims=True), expected)
    return np.minimum(rates * _ratios(events, rates * trials), highest)


class RiskLearner:
    """Works in batches that fall on fixed mini-slots, so a run can be repeated exactly."""

    def __init__(self, channels: int) -> None:
        # Indexed [channel, age bin, edges]: all trials, those that could be heard, and those
        # in which something was.
        self._trials, self._heard, self._met = np.zeros((3, channels, len(_BIN_AGES), 3))
        self._channels = np.arange(channels)
        self._batch: list[_Trial] = []
        self._seen = 0
        self._estimate()

    def observe(
        self, before: Occupancy, heard: Listening, sent_on: int | None, following: States
    ) -> int | None:
        """One mini-slot: its sensing, the rest of it, our channel in it, and the next sensing.

        Returns what the edges of our packet held, for `hindsight`; None if they could not be heard.
        """
        if sent_on is not None and heard.heard_during.item(sent_on) == LOUD:
            # Our own burst spills over the band, and hides or mimics other users.
            return None
        ours = -1 if sent_on is None else sent_on
        self._batch.append(_Trial(before.state, before.age, *heard, following, ours))
        self._seen += 1
        if sent_on is None:
            return None
        edges = heard.heard_before, heard.heard_after, following
        return _edges(*[states.item(sent_on) for states in edges])

    def learn(self, is_capped: bool) -> None:
        """The slow part of observing, to be called between mini-slots. Where no cap rests on the
        estimates, they are renewed less often."""
        longest = _BATCH_SLOTS if is_capped else _UNCAPPED_BATCH_SLOTS
        if len(self._batch) < min(longest, 4 + self._seen // (16 if is_capped else 4)):
            return
        state, age, before, heard, after, following, sent_on = map(
            np.array, zip(*self._batch, strict=True)
        )
        self._batch = []
        heard[np.equal.outer(sent_on, self._channels)] = UNKNOWN
        edge = _EDGES[tuple(part.clip(UNKNOWN, LOUD) for part in (before, after, following))]
        shape = self._trials.shape
        flat = np.ravel_multi_index((self._channels, _age_bin(age), edge), shape)
        # What was heard of a channel fades only as more is heard, or sending would wear it away.
        fading = 1 - np.sum(heard != UNKNOWN, axis=0)[:, None, None] / MEMORY_SLOTS
        for counts, kept, chosen in (
            (self._trials, 1 - len(state) / MEMORY_SLOTS, True),
            (self._heard, fading, heard != UNKNOWN),
            (self._met, fading, heard > IDLE),
        ):
            counts *= kept
            counts += np.bincount(flat[(state == IDLE) & chosen], None, counts.size).reshape(shape)
        self._estimate()

    def _estimate(self) -> None:
        trials, heard, met = self._trials, self._heard, self._met
        edge = _rates(trials[..., _RETURNED:].sum(axis=2), trials.sum(axis=2))
        # Bursts that fit between the edges tend to be as frequent as those that touch one.
        pace = -np.log1p(-0.99 * edge) + _LEAST_PACE
        hidden = np.minimum(pace * _rates(met[..., _QUIET], pace * heard[..., _QUIET], np.inf), 1)
        shown = _rates(met[..., _RETURNED:].sum(axis=2), heard[..., _RETURNED:].sum(axis=2))
        by_edge = [_rates(met[..., kind], heard[..., kind]) for kind in (_RETURNED, _TOUCHED)]
        self._given_edge = np.stack([hidden, *by_edge], axis=-1)
        self._risk = (1 - edge) * hidden + edge * shown
        listened = heard.sum(axis=(1, 2))[:, None]
        # Ages that look safer than their channel as a whole are picked for their luck too, so they
        # must show it by two standard errors.
        by_age = trials.sum(axis=2)
        overall = np.sum(self._risk * by_age, 1, keepdims=True) / (by_age.sum(1, keepdims=True) + 1)
        self._by_channel = overall.ravel()
        luck = 2 * np.sqrt(overall / (by_age.sum(axis=0) + 1))
        doubted = np.clip(overall, self._risk, self._risk + luck)
        self._cautious = np.minimum(doubted + _CAUTION / (listened + _CAUTION), 1)
        self._error = np.sqrt(
            (hidden + 1 / (listened + 1)) / (listened + 1)
            + self._risk / (trials.sum(axis=(1, 2))[:, None] + 1)
        )

    def cautious(self, ages: Ints) -> Floats:
        """For idle ages with a row per channel: the risk, raised where little has been heard."""
        return np.asarray(self._cautious[self._channels[:, None], _age_bin(ages)])

    def risk(self, channel: int, age: int) -> float:
        """The chance that a packet sent now, on this idle channel, meets a primary user."""
        return float(self._risk.item(channel, _bin_of(age)))

    def least_risk(self) -> float:
        """A lower bound, by two standard errors, on the risk of the safest channel as a whole."""
        listened = self._heard.sum(axis=(1, 2))
        known = listened >= _FEWEST_TRIALS
        risk = self._by_channel[known]
        lowest = risk - 2 * np.sqrt(risk * (1 - risk) / listened[known])
        return float(lowest.min()) if known.any() else 0.0

    def error(self, channel: int, age: int) -> float:
        """The standard error of `risk`."""
        return float(self._error.item(channel, _bin_of(age)))

    def hindsight(self, channel: int, age: int, edges: int) -> float:
        """The same chance as `risk`, once the packet's edges have been heard."""
        return float(self._given_edge.item(channel, _bin_of(age), edges))
