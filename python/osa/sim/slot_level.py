"""The loop against an air without samples: sensing is perfect, and any overlap loses a packet."""

import functools
import itertools
from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from ..formats.settings import Scenario
from ..learning.feedback import Feedback
from ..link.addresses import link_id_for
from ..model.arrays import BUSY, States
from ..model.occupancy import Listening
from ..policy.gate import Grant
from ..policy.loop import Loop
from ..policy.protocol import PolicyFactory, View
from ..policy.scheduler import Scheduler
from ..registry import find_policy, rules_of
from .moments import Moment, moments
from .oracles import ORACLES, Oracle
from .results import BATCHES, Result
from .score import PrimaryHits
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
        scenario, knowledge = world.scenario, world.scenario.knowledge
        if isinstance(policy, str) and policy in ORACLES:
            policy = functools.partial(ORACLES[policy], channels=scenario.channels)
        self.link_id = link_id_for(scenario.link.id, world.link, world.seed)
        rules = rules_of(scenario, world.seed, self.link_id, estimating=False)
        self.loop = Loop(
            knowledge.count,
            Feedback(knowledge, timeout_slots=1, slotted=scenario.slotted),
            Scheduler(knowledge, rules, find_policy(policy)),
        )
        self.peers: Sequence[SlotLink] = ()
        self.world = world
        self.slot = -1
        self._slots = slots
        self._mini_slots = scenario.timing.mini_slots
        self._moments = moments(world.stretches() if stretches is None else stretches)
        # From this mini-slot to the end of its control slot.
        self._coming: deque[Moment] = deque()
        # The channel sent on, by mini-slot, for as long as a peer can overlap it.
        self._recent: deque[tuple[int, int]] = deque(maxlen=3)
        self._channel: int | None = None
        self._used_in_stretch: list[int] = []
        self._hits = PrimaryHits()
        self._counts = np.zeros((min(BATCHES, slots), len(Result._fields)))

    def sense(self) -> View | None:
        """Ends the mini-slot before, and begins the next. Returns as `Loop.observe` does."""
        listening = self._end_slot() if self._coming else None
        self.slot += 1
        if not self._coming:
            self._coming.extend(itertools.islice(self._moments, self._mini_slots))
        if isinstance(policy := self.loop.scheduler.policy, Oracle):
            policy.coming = self._coming
        state = self._with_peers(self._coming[0].state, 0, self.world.windows.sense_end)
        return self.loop.observe(self.slot, state, None, listening)

    def send(self, grant: Grant) -> None:
        self._channel = grant.channel
        if grant.channel is not None:
            self._recent.append((self.slot, grant.channel))
        self.loop.upkeep()

    def result(self) -> Result:
        """Call once, after the last mini-slot."""
        self._end_slot()
        return Result(*self._counts.T)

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

    def _end_slot(self) -> Listening:
        """Scores the mini-slot, tells the loop of its packet, and returns what was heard in it."""
        moment = self._coming.popleft()
        channel = self._channel
        edges = (*self.world.windows, 1.0)
        heard = moment.heard
        counts = self._counts[self.slot * len(self._counts) // self._slots]
        counts[0] += 1
        peers_on = []
        if self.peers:
            spans = zip(heard, itertools.pairwise(edges), strict=True)
            heard = Listening(*(self._with_peers(state, *span) for state, span in spans))
            peers_on = [used for used, _ in self._peers_in(*edges[1:3])]
            self._decode_strangers(moment)
        if channel is not None:
            collided = bool(moment.heard.heard_during[channel])
            met_peer = channel in peers_on
            good = bool(moment.good[channel]) and not (collided or met_peer)
            self.loop.report(self.slot, channel, good)
            if isinstance(policy := self.loop.scheduler.policy, Oracle):
                policy.report(self.slot, moment)
            counts[1:5] += 1, good, collided, met_peer
        self._used_in_stretch.append(-1 if channel is None else channel)
        if len(self._used_in_stretch) == len(moment.stretch.state) or self.slot + 1 == self._slots:
            used, self._used_in_stretch = np.array(self._used_in_stretch), []
            counts[5:] += self._hits.add_stretch(self.world, moment.stretch, used)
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


def simulate_links(
    scenario: Scenario,
    policy: str | PolicyFactory,
    slots: int,
    seed: int,
    trace: States | None = None,
    fading_trace: States | None = None,
    links: int = 1,
) -> list[Result]:
    """The draws depend on the seed alone, so every policy, and the IQ loopback, meets the same."""
    worlds = [
        World(scenario, seed, trace, fading_trace, link, link * scenario.air.link_offset % 1)
        for link in range(links)
    ]
    return run([SlotLink(world, policy, slots) for world in worlds], slots)


def simulate(
    scenario: Scenario,
    policy: str | PolicyFactory,
    slots: int,
    seed: int,
    trace: States | None = None,
) -> Result:
    """One link alone."""
    return simulate_links(scenario, policy, slots, seed, trace)[0]
