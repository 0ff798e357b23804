"""The scheduling problem by plain memoised recursion. It shares no arithmetic with the solver."""

import functools
import itertools
import math

import numpy as np
from gnuradio.osa.model.channel import Channel, Start
from gnuradio.osa.model.fading import Fading
from gnuradio.osa.model.laws import AgeLaw, HeavyTailLaw, MarkovLaw, TableLaw


class Enumeration:
    """`rule` is optimal, greedy, random or genie."""

    def __init__(self, problem, rule):
        self.problem, self.rule, self.channels = problem, rule, problem.channels
        for name in ("stay", "futures", "value"):
            setattr(self, name, functools.cache(getattr(self, name)))
        self.start = (
            tuple((c.start.busy, c.start.age) for c in self.channels),
            tuple(c.start_belief for c in self.channels),
            problem.horizon,
        )

    def stay(self, channel, busy, age):
        return float(self.channels[channel].occupancy.stay(busy, np.array([age]))[0])

    def drift(self, channel, belief, steps):
        fading = self.channels[channel].fading
        for _ in range(steps):
            belief = belief * fading.p + (1 - belief) * fading.r
        return belief

    def futures(self, channel, state):
        """Chances by the packets that could be sent and the state a control slot later."""
        paths = {(0, True, state): 1.0}
        for _ in range(self.problem.mini_slots):
            longer = {}
            for (sent, unbroken, (busy, age)), chance in paths.items():
                unbroken, stay = unbroken and not busy, self.stay(channel, busy, age)
                for then, odds in (((busy, age + 1), stay), ((not busy, 0), 1 - stay)):
                    key = (sent + unbroken, unbroken, then)
                    longer[key] = longer.get(key, 0) + chance * odds
            paths = longer
        return [(sent, then, chance) for (sent, _, then), chance in paths.items() if chance]

    def reward(self, channel, state, belief):
        return sum(
            chance * sum(self.drift(channel, belief, k) for k in range(sent))
            for sent, _, chance in self.futures(channel, state)
        )

    def next_beliefs(self, channel, belief, sent):
        if not sent:
            return [(self.drift(channel, belief, self.problem.mini_slots), 1)]
        good, steps = self.drift(channel, belief, sent - 1), self.problem.mini_slots - sent + 1
        return [(self.drift(channel, 1, steps), good), (self.drift(channel, 0, steps), 1 - good)]

    def q_value(self, action, states, beliefs, left):
        now = 0 if action is None else self.reward(action, states[action], beliefs[action])
        later = 0
        for joint in (
            itertools.product(*map(self.futures, itertools.count(), states)) if left > 1 else ()
        ):
            sent = 0 if action is None else joint[action][0]
            seen = [
                self.next_beliefs(i, belief, sent if i == action or self.rule == "genie" else 0)
                for i, belief in enumerate(beliefs)
            ]
            then, chance = tuple(path[1] for path in joint), math.prod(path[2] for path in joint)
            for told in itertools.product(*seen):
                following = tuple(round(belief, 14) for belief, _ in told)
                later += (
                    chance
                    * math.prod(odds for _, odds in told)
                    * self.value(then, following, left - 1)
                )
        return now + self.problem.discount * later

    def value(self, states, beliefs, left):
        idle = [i for i, (busy, _) in enumerate(states) if not busy]
        if not idle:
            return 0 if self.problem.stop else self.q_value(None, states, beliefs, left)
        if self.rule == "greedy":
            idle = [max(idle, key=lambda i: round(self.reward(i, states[i], beliefs[i]), 11))]
        values = [self.q_value(i, states, beliefs, left) for i in idle]
        return sum(values) / len(values) if self.rule == "random" else max(values)

    def solve(self):
        return self.value(*self.start)

    def first_q_values(self):
        return [self.q_value(i, *self.start) for i in range(len(self.channels))]


def random_channel(rng):
    law = [
        AgeLaw(rng.uniform(0.3, 3), rng.uniform(0.05, 2), rng.uniform(0.05, 3)),
        MarkovLaw(rng.uniform(0.3, 1), rng.uniform(0, 0.9)),
        HeavyTailLaw(*rng.uniform(0.5, 5, 4)),
        TableLaw(tuple(rng.random(3)), tuple(rng.random(2))),
    ][rng.integers(4)]
    sticky = Fading(rng.uniform(0.85, 1), rng.uniform(0, 0.15))
    fading = sticky if rng.random() < 0.5 else Fading(*rng.random(2))
    return Channel(law, fading, Start(bool(rng.random() < 0.2), int(rng.integers(6)), rng.random()))
