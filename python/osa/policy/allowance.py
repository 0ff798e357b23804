"""Turns the collisions that hindsight shows into the highest risk that the next packet may take.

Each packet earns the cap, and pays the chance that it met a primary user. The balance sets the
highest risk: above the cap while in credit, and below it, down to nothing, while in debt. So the
mean keeps to the cap even where risks are predicted wrongly. A link in debt works it off without
sending, by rehearsals: it listens to the mini-slots that it would have used.
"""

import math

# The balance, in collisions. At the first the highest risk is the cap, and it changes by a whole
# cap with every `_SPAN` more or less.
_PAR = -1.0
_SPAN = 4.0
_STARTING_BALANCE = -2.0
_LEAST_BALANCE = -8.0
_MOST_BALANCE = 11.0
# With more credit than one span, a packet earns only this share, which leaves room for error.
_SPENT_SHARE = 0.95
_MEMORY_SLOTS = 20_000


class Allowance:
    """`limit` is the cap. It is given with each call, as it can change during a run."""

    def __init__(self) -> None:
        self._balance = _STARTING_BALANCE
        # Of packets that were really sent: the collisions that the cap allows, and those met.
        self._allowed = 0.0
        self._met = 0.0

    def _standing(self) -> float:
        """The balance, less a fine for real collisions that exceed the cap by half a standard
        error. So a link that is let out by luck again and again must prove ever more."""
        excess = self._met - self._allowed - math.sqrt(self._allowed) / 2
        return self._balance - 2 * max(excess, 0)

    def highest_risk(self, limit: float) -> float:
        return limit * (1 + (self._standing() - _PAR) / _SPAN)

    def rehearsed_risk(self, limit: float) -> float:
        """The highest risk that is worth a rehearsal; 0 if there is no debt to work off."""
        return limit * (1 - _PAR / _SPAN) if self._standing() < 0 else 0.0

    def add_rehearsal(self, limit: float, met: float) -> None:
        earned = limit * (_SPENT_SHARE if self._balance > _SPAN else 1)
        self._balance = min(max(self._balance + earned - met, _LEAST_BALANCE), _MOST_BALANCE)

    def add_packet(self, limit: float, met: float) -> None:
        """`met` is the chance, in hindsight, that the packet met a primary user."""
        self.add_rehearsal(limit, met)
        self._allowed += limit
        self._met += met

    def forget(self) -> None:
        """Call once in each mini-slot."""
        self._allowed *= 1 - 1 / _MEMORY_SLOTS
        self._met *= 1 - 1 / _MEMORY_SLOTS
