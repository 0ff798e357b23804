"""What one run of a command is asked to do."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Job:
    """What a run carries and keeps. `slots` of 0 sets no limit."""

    slots: int = 0
    seed: int = 0
    send: Path | None = None
    receive: Path | None = None
    udp_in: int | None = None
    udp_out: int | None = None
    log: Path | None = None
    record: Path | None = None
    # What the log says the run was.
    title: str = ""
    # Which of the links that share a simulated air this is, from 0.
    link: int = 0
