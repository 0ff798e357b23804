"""The loop against an air without samples: sensing is perfect, and any overlap loses a packet."""

import itertools
from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from ..formats.settings import Scenario
from ..learning.feedback import Feedback
from ..model.arrays import BUSY, States
from ..model.occupancy import Listening
from ..policy.gate import Grant
from ..policy.loop import Loop
from ..policy.protocol import PolicyFactory, View
from .bulk import run_in_bulk
from .deciding import link_id_in, scheduler_in
from .moments import Moment, moments
from .oracles import Oracle
from .results import Counter, Result
from .world import TOUCHING, Stretch, World


class SlotLink:
    """One link's `loop` in `world`, for a run of `slots` mini-slots.

    Each mini-slot is `sense`, then `send` with the loop's grant. Links that are each other's
    `peers` take their turns in the order in which their mini-slots begin.
    """

    def __init__(
        self,
        world: World,
        policy: str | PolicyFactory,
        slots: int,
        stretches: Iterable[Stretch] | None = None,
    ) -> None:
        self.link_id = link_id_in(world)
        feedback = Feedback(world.scenario.knowledge, timeout_slots=1)
        self.loop = Loop(world.channels, feedback, scheduler_in(world, policy))
        self.peers: Sequence[SlotLink] = ()
        self.world = world
        self.slot = -1
        self._slots = slots
        self._moments = moments(world.control_slots(slots) if stretches is None else stretches)
        self._moment: Moment | None = None
        # The channel sent on, by mini-slot, for as long as a peer can overlap it.
        self._recent: deque[tuple[int, int]] = deque(maxlen=3)
        self._channel: int | None = None
        # For each mini-slot of the stretch so far: the channel used or -1, and whether a peer did.
        self._packets: list[tuple[int, bool]] = []
        self._counter = Counter(world, slots)
        # Whether a packet arrived, and whether it met a primary user, in the mini-slot ended last.
        self.delivered = False
        self.collided = False

    def sense(self) -> View | None:
        """Ends the mini-slot before, and begins the next. Returns as `Loop.observe` does."""
        listening = self._end_slot(self._moment) if self._moment else None
        self.slot += 1
        self._moment = moment = next(self._moments)
        if not self._packets and isinstance(policy := self.loop.scheduler.policy, Oracle):
            policy.show(moment.stretch)
        state = self._with_peers(moment.state, 0, self.world.windows.sense_end)
        return self.loop.observe(self.slot, state, None, listening)

    def send(self, grant: Grant) -> None:
        self._channel = grant.channel
        if grant.channel is not None:
            self._recent.append((self.slot, grant.channel))
        self.loop.upkeep()

    def result(self) -> Result:
        """Call once, after the last mini-slot."""
        if self._moment:
            self._end_slot(self._moment)
        return self._counter.result()

    def _peers_in(self, opens: float, closes: float) -> list[tuple[int, int]]:
        """The channel and address of each peer's packet in this part of the mini-slot."""
        _, start, end = self.world.windows
        now = self.slot + self.world.lag
        return [
            (channel, peer.link_id)
            for peer in self.peers
            for slot, channel in peer._recent
            if opens - end + TOUCHING < slot + peer.world.lag - now < closes - start - TOUCHING
        ]

    def _with_peers(self, state: States, opens: float, closes: float) -> States:
        if self.peers and (packets := self._peers_in(opens, closes)):
            state = state.copy()
            state[[channel for channel, _ in packets]] = BUSY
        return state

    def _end_slot(self, moment: Moment) -> Listening:
        """Scores the mini-slot, tells the loop of its packet, and returns what was heard in it."""
        channel = self._channel
        edges = (*self.world.windows, 1.0)
        heard = moment.heard
        peers_on = []
        if self.peers:
            spans = zip(heard, itertools.pairwise(edges), strict=True)
            heard = Listening(*(self._with_peers(state, *span) for state, span in spans))
            peers_on = [used for used, _ in self._peers_in(*edges[1:3])]
            self._decode_strangers(moment)
        met_peer = channel in peers_on
        self.delivered = self.collided = False
        if channel is not None:
            self.collided = bool(moment.heard.heard_during[channel])
            self.delivered = bool(moment.good[channel]) and not (self.collided or met_peer)
            self.loop.report(self.slot, channel, self.delivered)
            if isinstance(policy := self.loop.scheduler.policy, Oracle):
                policy.report(self.slot, moment.stretch)
        self._packets.append((-1 if channel is None else channel, met_peer))
        if len(self._packets) == len(moment.stretch.state) or self.slot + 1 == self._slots:
            self._counter.add(moment.stretch, *map(np.array, zip(*self._packets, strict=True)))
            self._packets = []
        return heard

    def _decode_strangers(self, moment: Moment) -> None:
        """A peer's packet is decoded if it had its channel to itself, and did not fade."""
        for channel, link_id in self._peers_in(self.world.windows.packet_start, 1):
            alone = channel != self._channel and not moment.heard.heard_during[channel]
            others = {link for used, link in self._peers_in(0, 1) if used == channel} - {link_id}
            if alone and not others and moment.good[channel]:
                self.loop.scheduler.coexistence.hear_stranger(channel, link_id)


def run(links: Sequence[SlotLink], slots: int) -> list[Result]:
    """Runs links that share a band, each with its own policy's choices."""
    for link in links:
        link.peers = [peer for peer in links if peer is not link]
    in_turn = sorted(links, key=lambda link: link.world.lag)
    for _ in range(slots):
        for link in in_turn:
            link.sense()
            link.send(link.loop.consult_policy())
    return [link.result() for link in links]


def simulate_policies(
    scenario: Scenario,
    policies: Sequence[str | PolicyFactory],
    slots: int,
    seed: int,
    trace: States | None = None,
    fading_trace: States | None = None,
    links: int = 1,
) -> list[list[Result]]:
    """A result for each policy and link. The draws depend on the seed alone, so every policy, and
    the IQ loopback, meets the same."""
    worlds = [
        World(scenario, seed, trace, fading_trace, link, link * scenario.air.link_offset % 1)
        for link in range(links)
    ]
    if links == 1 and (results := run_in_bulk(worlds[0], policies, slots)):
        return [[result] for result in results]
    return [run([SlotLink(world, policy, slots) for world in worlds], slots) for policy in policies]


def simulate_links(
    scenario: Scenario,
    policy: str | PolicyFactory,
    slots: int,
    seed: int,
    trace: States | None = None,
    fading_trace: States | None = None,
    links: int = 1,
) -> list[Result]:
    """A result for each link, all of which run this policy."""
    return simulate_policies(scenario, [policy], slots, seed, trace, fading_trace, links)[0]


def simulate(
    scenario: Scenario,
    policy: str | PolicyFactory,
    slots: int,
    seed: int,
    trace: States | None = None,
) -> Result:
    """One link alone."""
    return simulate_links(scenario, policy, slots, seed, trace)[0]
