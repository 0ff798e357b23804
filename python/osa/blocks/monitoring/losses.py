"""What to check when much is sent and nothing is delivered."""

from ...model.packets import BAD, GOOD, PENDING, TIMEOUT, Row

_PACKETS_DURING_RUN = 100
_PACKETS_AT_END = 20
# By the packets' results, the most telling first.
_ADVICE = {
    BAD: "They arrive damaged: check the gains and the SNR, and try the coded modem",
    TIMEOUT: "The receiver hears nothing of them. Check that it runs, that its 'outcome' comes "
    "back, and that it has the transmitter's plan, modem and link id; then the gains and the "
    "frequency offset",
    PENDING: "They get no verdicts: a fading_estimator must come before the scheduler, with the "
    "transmitter's 'sent' and the receiver's 'outcome' joined to it",
}


class LossWatch:
    """Advises once in a run, and never after a packet has been delivered."""

    def __init__(self) -> None:
        self._sent = 0
        self._results: set[str | None] = set()
        self._is_settled = False

    def add(self, row: Row) -> str | None:
        if self._is_settled or not row.sent:
            return None
        self._sent += 1
        self._results.add(row.result)
        self._is_settled = row.result == GOOD
        return self._advice(_PACKETS_DURING_RUN)

    def conclude(self) -> str | None:
        return self._advice(_PACKETS_AT_END)

    def _advice(self, packets: int) -> str | None:
        if self._is_settled or self._sent < packets:
            return None
        self._is_settled = True
        advice = next((text for result, text in _ADVICE.items() if result in self._results), "")
        return f"{self._sent} packets were sent, and none was delivered. {advice}"
