"""Shares the band with peers: other secondary links, met only on the air.

A link is alone until its receiver decodes a stranger's packet, or it hears a channel that is idle
in every sensing window and yet in use in every packet part. A link that is alone does two small
things to be found. If whole control slots keep failing, it sometimes dodges (see `dodging`).
And if it has long held the only idle channel, it pauses.

Among peers, a link keeps a channel that works, and takes none on which a peer has just sent. Each
channel is offered to the links one after another, in the order of their addresses, so that no two
take it at once. Where a peer has no channel, links take turns.
"""

from collections.abc import Sequence

import numpy as np

from ..model.arrays import IDLE, LOUD, Flags, Ints, States
from ..model.occupancy import Listening, Occupancy
from ..model.packets import Outcome
from .dodging import Dodging

# A peer is forgotten so many mini-slots after it was last heard.
PEER_MEMORY_SLOTS = 600
_MAX_PEERS = 64
# So many packet parts in a row, heard on a channel that is quiet between them, are a peer's.
# Random traffic hardly does that even once in a million mini-slots.
_PEER_RUN_SLOTS = 12
# Alone: the first pause and each later one come after so many packets on the only idle channel.
_FIRST_PAUSE_SLOTS = 100
_PAUSE_EVERY_SLOTS = 400
# Time for a waiting link to hear the pause, wait its turn, and send once.
_LONE_PAUSE_SLOTS = 3
# Among peers: the packets in one turn, and the pause after it.
_TURN_SLOTS = 16
_PAUSE_SLOTS = 2


def _has_run(flags: Flags, length: int) -> bool:
    counts = np.cumsum(np.insert(flags, 0, False, axis=0), axis=0)
    return bool(np.any(counts[length:] - counts[:-length] == length))


def only_dodges(state: States, heard_during: Flags, heard_before: Flags) -> bool:
    """Whether a link with no peer is sure to do nothing here but dodge, whatever it chooses.

    Arrays are [mini-slot, channel]. Only then may a simulation leave `Coexistence` out, so this
    must cover every other thing that a lone link does, and look back 512 mini-slots at most.
    """
    idle = state == IDLE
    claimed = idle & heard_during
    others_free = np.sum(idle[1:] & ~claimed[:-1], axis=1) > 1
    contended = idle[1:].any(axis=1) & ~others_free
    in_step = claimed & ~heard_before
    return not (_has_run(in_step, _PEER_RUN_SLOTS) or _has_run(contended, _FIRST_PAUSE_SLOTS - 1))


class Coexistence:
    """In each mini-slot call `observe`, then `narrow` if choosing, `gives_way` if about to send,
    and `sent`. `rng` must differ between links."""

    def __init__(
        self, channels: int, mini_slots: int, link_id: int, rng: np.random.Generator
    ) -> None:
        self._link_id = link_id
        self._mini_slots = mini_slots
        self._rng = rng
        self.dodging = Dodging(mini_slots, rng)
        self._nowhere = np.zeros(channels, dtype=bool)
        self._slot = -1
        self._idle = set(range(channels))
        self._listens = False
        # By address, the mini-slot in which each peer was last decoded.
        self._peers: dict[int, int] = {}
        self._peers_until = -1
        self._decoded_on: set[int] = set()
        # The channels on which a peer may have sent in the mini-slot before, and for how long.
        self._claimed: set[int] = set()
        self._claimed_slots: dict[int, int] = {}
        # Our channel in the mini-slot before, and our failed packets since the last good one.
        self._sent_on: int | None = None
        self._failures: list[Outcome] = []
        self._contended_packets = 0
        self._pause_after = _FIRST_PAUSE_SLOTS
        self._silent_until = -1
        # While waiting among peers: when we last tried, and for how long each channel was free.
        self._tried_at = -2
        self._seen_free = np.zeros(channels, dtype=np.int64)
        self._last_in_line_until = -1

    @property
    def has_peers(self) -> bool:
        return self._slot < self._peers_until

    def hear_stranger(self, channel: int, link_id: int | None) -> None:
        """The receiver has decoded a packet of another link."""
        self._peers_until = self._slot + PEER_MEMORY_SLOTS
        self._decoded_on.add(channel)
        if link_id is not None and (link_id in self._peers or len(self._peers) < _MAX_PEERS):
            self._peers[link_id] = self._slot

    def observe(
        self, occupancy: Occupancy, listening: Listening | None, outcomes: Sequence[Outcome]
    ) -> list[int]:
        """Returns the mini-slots of failed packets that turn out to have met a peer's."""
        self._listens = listening is not None
        self._note_claims(listening)
        self._slot = occupancy.slot
        self._idle = {c for c, state in enumerate(occupancy.state.tolist()) if state == IDLE}
        for outcome in outcomes:
            self._failures = [] if outcome.good else [*self._failures[-63:], outcome]
            self.dodging.failures = 0 if outcome.good else self.dodging.failures + 1
        if not self.has_peers:
            self._peers = {}
            return []
        excused = [failure.slot for failure in self._failures if failure.channel in self._claimed]
        if excused:
            self.dodging.failures = 0
            self._failures = []
        return excused

    def _note_claims(self, listening: Listening | None) -> None:
        decoded_on, self._decoded_on = self._decoded_on, set()
        if listening is None:
            self._claimed = decoded_on
            return
        during = listening.heard_during.tolist()
        if self._sent_on is not None and during[self._sent_on] == LOUD:
            # Our own loud burst is heard all over the band.
            self._claimed = decoded_on - {self._sent_on}
        else:
            self._claimed = {c for c in self._idle if during[c] > IDLE and c != self._sent_on}
        self._claimed_slots = {
            channel: self._claimed_slots.get(channel, 0) + 1
            for channel in self._claimed
            if listening.heard_before[channel] <= IDLE
        }
        if max(self._claimed_slots.values(), default=0) >= _PEER_RUN_SLOTS:
            self._peers_until = self._slot + PEER_MEMORY_SLOTS

    def _addresses(self) -> list[int]:
        """Of the links heard lately, and our own, in order."""
        self._peers = {
            link: slot
            for link, slot in self._peers.items()
            if self._slot - slot < PEER_MEMORY_SLOTS
        }
        return sorted({self._link_id, *self._peers})

    def narrow(self, usable: Flags) -> Ints:
        """The channels among `usable` that a policy may choose from."""
        if not self.has_peers:
            return self.dodging.narrow(self._slot, usable.nonzero()[0])
        return self._left_by_peers(usable).nonzero()[0]

    def _left_by_peers(self, usable: Flags) -> Flags:
        usable = usable.copy()
        usable[list(self._claimed)] = False
        if self._slot < self._silent_until or not usable.any():
            return self._nowhere
        numbers = np.arange(len(usable))
        if self._sent_on is not None and usable[self._sent_on] and not self._failures:
            return np.asarray(numbers == self._sent_on)
        addresses = self._addresses()
        if len(addresses) == 1:
            return np.asarray(numbers == self._rng.choice(numbers[usable]))
        # Each channel has a first choice of link, a second, and so on, a mini-slot apart.
        delay = (addresses.index(self._link_id) - numbers) % len(addresses)
        if self._slot < self._last_in_line_until:
            delay += len(addresses)
        if self._tried_at != self._slot - 1 or self._sent_on is not None:
            self._seen_free = np.zeros(len(usable), dtype=np.int64)
        self._tried_at = self._slot
        self._seen_free = (self._seen_free + 1) * usable
        return np.asarray(self._seen_free > delay)

    def gives_way(self, channel: int) -> bool:
        """Whether to give this channel up now, although it is granted."""
        if self._slot < self._silent_until:
            return True
        if self._idle - self._claimed - {channel} or not self._listens:
            self._contended_packets = 0
        if not self.has_peers:
            # Giving way ends the control slot, so the pause is put at its end.
            at_end = (self._slot + _LONE_PAUSE_SLOTS) % self._mini_slots == 0
            due = at_end and self._contended_packets >= self._pause_after
            return self._pause_if(due, _LONE_PAUSE_SLOTS)
        if channel in self._claimed:
            return True
        last = self._failures[-1] if self._failures else None
        if last and last.channel == channel == self._sent_on and self._rng.random() < 0.5:
            return self._pause_if(True, 1)
        peers = max(len(self._addresses()) - 1, 1)
        unheard = any(self._slot - slot > _TURN_SLOTS // 2 for slot in self._peers.values())
        turn_slots = _TURN_SLOTS if unheard or not self._peers else self._pause_after
        if self._contended_packets < turn_slots:
            return False
        self._last_in_line_until = self._slot + round((peers - 0.5) * _TURN_SLOTS)
        return self._pause_if(True, _PAUSE_SLOTS)

    def _pause_if(self, due: bool, slots: int) -> bool:
        if due:
            self._silent_until = self._slot + slots
            self._contended_packets = 0
            self._pause_after = _PAUSE_EVERY_SLOTS
        return due

    def sent(self, channel: int | None) -> None:
        """The channel granted in this mini-slot, if any."""
        self._sent_on = channel
        self._contended_packets = 0 if channel is None else self._contended_packets + 1
