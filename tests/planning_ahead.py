"""The slot-level simulation, with schedules made a mini-slot ahead for the ranked gate."""

import numpy as np
from gnuradio.osa.model.packets import Outcome
from gnuradio.osa.policy.ahead import Lookahead
from gnuradio.osa.policy.gate import Grant
from gnuradio.osa.policy.ranked import RankedGate
from gnuradio.osa.registry import rules_of
from gnuradio.osa.sim.slot_level import SlotLink
from gnuradio.osa.sim.world import World


class AheadLink(SlotLink):
    """Plans in one mini-slot of every `every`, as a host does that is behind. If `prompt`, an
    outcome comes before the next sensing window ends, as it does in a `SlotLink`."""

    def __init__(self, world, policy, slots, every, prompt):
        super().__init__(world, policy, slots)
        self.lookahead = Lookahead(self.loop, rules_of(world.scenario, world.seed))
        self.gate = RankedGate(world.channels, world.scenario.timing.mini_slots)
        self.prompt = prompt
        self.every, self.schedule, self.own = every, None, None
        self.claimed = np.zeros(world.channels, dtype=bool)

    def _end_slot(self, moment):
        heard = super()._end_slot(moment)
        self.claimed = (heard.heard_during > 0) & (np.arange(self.world.channels) != self.own)
        if self.prompt and self.own is not None:
            amended = self.lookahead.amend(Outcome(self.slot, self.own, self.delivered))
            self.schedule = amended or self.schedule
        return heard

    def step(self):
        self.sense()
        idle = self.loop.occupancy.state == 0
        decision = self.gate.step(self.slot, idle, self.claimed, self.schedule)
        self.own = decision.held if decision.granted else None
        self.lookahead.follow(decision)
        if self.slot % self.every == 0:
            self.schedule = self.lookahead.plan()
        self.send(Grant(None, self.own))


def simulate_ahead(scenario, policy, slots, seed, trace=None, links=1, every=1, prompt=True):
    """As `simulate_links`, and on the same draws."""
    worlds = [World(scenario, seed, trace, None, link, 0) for link in range(links)]
    running = [AheadLink(world, policy, slots, every, prompt) for world in worlds]
    for link in running:
        link.peers = [peer for peer in running if peer is not link]
    for _ in range(slots):
        for link in running:
            link.step()
    return [link.result() for link in running]
