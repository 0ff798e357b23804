"""Lays the captures of a recording out in time. A capture is samples taken without a break."""

from collections.abc import Sequence
from typing import NamedTuple

from ..errors import InputError
from .recording import Segment


class Capture(NamedTuple):
    """`offset` is in bytes. The other fields are None where the file does not give them."""

    offset: int
    samples: int
    center_hz: float | None = None
    # When it began, in seconds from any fixed moment, and how finely that is given.
    time_s: float | None = None
    resolution_s: float = 0.0
    # Its first sample's number in the receiver's own count.
    global_index: int | None = None


def _starts(captures: Sequence[Capture], rate: float | None, warnings: list[str]) -> list[int]:
    """When each capture began, in samples from the first."""
    starts: list[int] = []
    end = 0
    backward = untimed = 0
    counted = timed = None
    for number, capture in enumerate(captures):
        late = slack = 0.0
        if capture.global_index is not None and counted is not None:
            late = (
                starts[counted] + capture.global_index - (captures[counted].global_index or 0) - end
            )
        elif capture.time_s is not None and timed is not None and rate:
            elapsed_s = capture.time_s - (captures[timed].time_s or 0)
            late = starts[timed] + elapsed_s * rate - end
            slack = 1 + rate * max(capture.resolution_s, captures[timed].resolution_s)
        elif capture.time_s is not None and timed is not None:
            untimed += 1
        if not abs(late) < 2**62:
            raise InputError(f"the time of capture {number} is out of all range")
        backward += late < -slack
        starts.append(end + (round(late) if late > slack else 0))
        end = starts[-1] + capture.samples
        counted = counted if capture.global_index is None else number
        timed = timed if capture.time_s is None else number
    if backward:
        warnings.append(f"{backward} capture(s) begin before the last one ends, and are joined on")
    if untimed:
        warnings.append("without a sample rate, gaps between captures are closed: give --rate")
    return starts


def lay_out(
    captures: Sequence[Capture], rate: float | None, chosen: int, warnings: list[str]
) -> tuple[list[int], list[Segment], float | None]:
    """Each capture's start in samples, the segments to sense, and their centre frequency.

    Only the captures that are tuned as number `chosen` is become segments.
    """
    if not 0 <= chosen < len(captures):
        raise InputError(f"--capture is {chosen}, but the captures are 0 to {len(captures) - 1}")
    starts = _starts(captures, rate, warnings)
    # A frequency may first be noted some way into a recording.
    first_known = next((c.center_hz for c in captures if c.center_hz is not None), None)
    captures = [c._replace(center_hz=first_known) if c.center_hz is None else c for c in captures]
    center = captures[chosen].center_hz
    segments = [
        Segment(capture.offset, capture.samples, start)
        for capture, start in zip(captures, starts, strict=True)
        if capture.center_hz == center and capture.samples
    ]
    others = [number for number, capture in enumerate(captures) if capture.center_hz != center]
    if others:
        warnings.append(
            f"{len(others)} capture(s) are tuned elsewhere than capture {chosen}, and their time "
            f"is unknown here; --capture {others[0]} senses the next frequency"
        )
    lost = starts[-1] - sum(capture.samples for capture in captures[:-1])
    if lost:
        warnings.append(f"{lost} samples are missing between captures, and their time is unknown")
    return starts, segments, center
