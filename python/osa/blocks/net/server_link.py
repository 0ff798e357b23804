"""A transmitter's conversation with a spectrum server, whichever gate it has."""

import secrets
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...formats.trace import states_text
from ...link.addresses import UNADDRESSED
from ...model.occupancy import Occupancy
from ...model.packets import Verdict
from ...model.plan import Plan
from ...net import wire
from ...net.sockets import Connection
from ..messages import Message


class ServerLink:
    """Sends reports, and keeps what the replies say besides their schedules.

    `answered` is the newest mini-slot that has had a reply. `link` is the address that packets are
    to carry, or None to leave that to the transmitter. Every report tells of the last
    `repeated` packets.
    """

    def __init__(
        self,
        plan: Plan,
        address: str,
        keys: str | Path,
        link_id: int,
        warn: Callable[[str], None],
        repeated: int = wire.REPEATED,
    ) -> None:
        self._plan = plan
        self._link_id = link_id
        self._connection = Connection(address, keys, warn)
        self._session = secrets.token_hex(8)
        self._packets: deque[list[Any]] = deque(maxlen=repeated)
        self._passed_on: deque[Verdict] = deque(maxlen=2 * repeated)
        self._reported = -1
        self._verdicts: list[Verdict] = []
        self._ack: bytes | None = None
        self.answered = -1
        self.link: int | None = link_id or None
        self.belief: list[float] | None = None
        self.risk: float | None = None

    def close(self) -> None:
        self._connection.close()

    def note_sent(self, slot: int, channel: int) -> None:
        self._packets.append([slot, channel, False])

    def note_unsent(self, slot: int) -> None:
        for packet in self._packets:
            if packet[0] == slot:
                packet[2] = True

    def report(self, occupancy: Occupancy, message: Message, **more: Any) -> bool:
        """`message` may say what was listened to. Returns whether the report is on its way."""
        self._reported = occupancy.slot
        heard = {key: message.get(key) for key in wire.LISTENING}
        report = wire.encode(
            "report",
            session=self._session,
            slot=occupancy.slot,
            mini_slots=self._plan.mini_slots,
            state=states_text(occupancy.state),
            age=occupancy.age.tolist(),
            censored=occupancy.censored.nonzero()[0].tolist(),
            doubtful=occupancy.doubtful.nonzero()[0].tolist(),
            packets=list(self._packets),
            link=self._link_id,
            **{key: states_text(states) for key, states in heard.items() if states is not None},
            **more,
        )
        return self._connection.send(report)

    def next_reply(self, until: float) -> dict[str, Any] | None:
        """A schedule newer than any before, waited for until this time on the host's clock."""
        while reply := self._connection.receive(["schedule"], until):
            if (
                reply["session"] == self._session
                and self.answered < reply["slot"] <= self._reported
            ):
                self._take(reply)
                return reply
        return None

    def news(self) -> tuple[list[Verdict], bytes | None]:
        """The verdicts, and the newest acknowledgement, that have come since the last call."""
        news = self._verdicts, self._ack
        self._verdicts, self._ack = [], None
        return news

    def _take(self, reply: dict[str, Any]) -> None:
        self.answered = reply["slot"]
        self.risk = reply.get("risk")
        if self._link_id == UNADDRESSED:
            # A server of gr-osa 0.1.0 names no link, and its receivers expect no address.
            self.link = reply.get("address") if "link" in reply else UNADDRESSED
        self.belief = reply["belief"] if len(reply["belief"]) == self._plan.channels else None
        verdicts = [Verdict(*row) for row in reply["verdicts"]]
        fresh = [verdict for verdict in verdicts if verdict not in self._passed_on]
        self._passed_on.extend(fresh)
        self._verdicts += fresh
        self._ack = bytes.fromhex(reply["ack"]) or self._ack
