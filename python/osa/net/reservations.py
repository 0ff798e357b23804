"""Keeps the links of one server off each other's channels.

The links' mini-slots need not line up, so a channel is held from the schedule that names it until
its link's next schedule. When there are too few channels, links take turns. One that got nothing
joins a queue. A holder that has had its turn finds its channel promised to the head of the queue,
and the promise lasts until that link has had the chance to take it.

A fast gate keeps to a schedule until a newer one has reached it, so its channels stay closed to the
others for longer: until it has reported that they are out of use.
"""

from dataclasses import dataclass

# Control slots that a link may send in a row while another waits. A handover wastes up to one.
TURN_CONTROL_SLOTS = 4


@dataclass
class _Hold:
    """A link's channel, and the control slots for which it has sent in a row."""

    channel: int
    control_slots: int = 0


class Reservations:
    """For each mini-slot of a link, call `closed_to` before its choice and `claim` after it.

    `first` says whether the mini-slot begins one of that link's control slots.
    """

    def __init__(self) -> None:
        self._holds: dict[int, _Hold] = {}
        self._queue: list[int] = []
        # The link that each of these channels is kept for.
        self._promises: dict[int, int] = {}
        self._in_use: dict[int, set[int]] = {}

    def keep_closed(self, link: int, channels: set[int]) -> None:
        """The channels that a link's fast gate may still use, whatever the link holds now."""
        self._in_use[link] = channels

    def closed_to(self, link: int, first: bool) -> set[int]:
        """The channels that `link` must not choose."""
        hold = self._holds.get(link)
        if first and hold and hold.control_slots >= TURN_CONTROL_SLOTS and self._queue:
            self._promises[hold.channel] = self._queue.pop(0)
            hold.control_slots = 0
        promised = {channel for channel, owner in self._promises.items() if owner != link}
        return promised | self._held_by_others(link)

    def claim(self, link: int, channel: int | None, first: bool) -> bool:
        """Records the link's schedule, None being none. Returns whether it may be used."""
        taken = self._held_by_others(link)
        if first:
            self._promises = {
                promised: owner
                for promised, owner in self._promises.items()
                if owner != link or (channel is None and promised in taken)
            }
        if channel is None or channel in taken:
            self._holds.pop(link, None)
            if first and taken and link not in (*self._queue, *self._promises.values()):
                self._queue.append(link)
            return False
        hold = self._holds.setdefault(link, _Hold(channel))
        hold.channel = channel
        if first:
            hold.control_slots += 1
        if link in self._queue:
            self._queue.remove(link)
        return True

    def forget(self, link: int) -> None:
        """The link has gone."""
        self._holds.pop(link, None)
        self._in_use.pop(link, None)
        self._queue = [waiting for waiting in self._queue if waiting != link]
        self._promises = {c: owner for c, owner in self._promises.items() if owner != link}

    def _held_by_others(self, link: int) -> set[int]:
        held = {hold.channel for other, hold in self._holds.items() if other != link}
        return held.union(*(used for other, used in self._in_use.items() if other != link))
