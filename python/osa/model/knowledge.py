"""What the loop is told about the band."""

from dataclasses import dataclass

from .channel import Channel


@dataclass(frozen=True)
class Knowledge:
    """With `learn`, any `channels` are only a starting point. Without, they are taken as true."""

    count: int
    channels: tuple[Channel, ...] | None = None
    learn: bool = True
