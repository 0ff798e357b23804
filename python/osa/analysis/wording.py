"""A run's figures in words, for the terminal and the report."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..model.plan import Plan

CHANNEL_COLUMNS = ("Channel", "MHz", "Sensed busy", "Sent", "Delivered")

# A line is shown if the run has its first key; those marked rare, only if that is not zero.
_RARE = ("late", "overruns", "withheld", "underflows", "gaps", "image_hits", "carrier_hits")
_LINES = {
    "mini_slots": ("Mini-slots", "{mini_slots}"),
    "throughput": ("Throughput", "{throughput:.4f} packets per mini-slot"),
    "goodput_bps": ("Goodput", "{goodput_bps:,.0f} bit/s"),
    "sent": ("Packets", "{delivered} delivered of {sent} sent, in {granted} grants"),
    "collisions": ("Collisions", "{collisions} ({collision_rate:.2%} of packets)"),
    "estimated_collision_rate": (
        "Collisions expected",
        "{estimated_collision_rate:.2%} of packets",
    ),
    "primary_hit": ("Primary users hit", "{primary_hit:.2%} of {primary_periods} busy periods"),
    "image_hits": ("Hits by the IQ image", "{image_hits}"),
    "carrier_hits": ("Hits by the carrier", "{carrier_hits}"),
    "false_alarms": ("False alarms", "{false_alarms} ({false_alarm_rate:.2%} of idle)"),
    "misses": ("Misses", "{misses} ({miss_rate:.2%} of busy)"),
    "late": ("Late bursts", "{late}"),
    "overruns": ("Overruns", "{overruns} may have left after their mini-slot"),
    "withheld": ("Withheld", "{withheld}, for their image or carrier"),
    "underflows": ("Underflows", "{underflows}"),
    "gaps": ("Gaps in sensing", "{gaps}"),
    "truncation_error": ("Truncation error", "{truncation_error:.2g}"),
    "good": ("Packets", "{good} good, {bad} bad"),
    "reports": ("Reports", "{reports} taken, {dropped} dropped, {schedules} answered"),
    "feedback": ("Feedback messages", "{feedback}"),
    "invalid": ("Refused", "{invalid} messages, {refused_keys} keys"),
}


def figures(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for key, (name, text) in _LINES.items():
        if summary.get(key) is not None and (summary[key] or key not in _RARE):
            yield name, text.format(**summary)
    if measured := summary.get("turnaround"):
        median, p99, longest = (1e3 * measured[key] for key in ("median_s", "p99_s", "max_s"))
        yield "Turnaround", f"median {median:.2f} ms, 99% {p99:.2f} ms, longest {longest:.2f} ms"
    if advised := summary.get("advised_turnaround_s"):
        yield "Advice", f"turnaround_s = {advised:g}"
    if transfer := summary.get("transfer"):
        size = "an unknown number of" if transfer["size"] is None else transfer["size"]
        state = "complete" if transfer["complete"] else "INCOMPLETE"
        yield "File", f"{transfer['bytes']} of {size} bytes, {state}"
    if datagrams := summary.get("datagrams"):
        yield "Datagrams", ", ".join(f"{count} {name}" for name, count in datagrams.items())
    for index, link in enumerate(summary.get("links", ())):
        shared = "{throughput:.4f} packets per mini-slot, {peer_collision_rate:.2%} met a peer's"
        yield f"Link {index}", shared.format(**link)


def channel_rows(summary: Mapping[str, Any], plan: Plan) -> list[tuple[object, ...]]:
    frequencies = plan.centers_hz / 1e6
    return [
        (f"ch{i}", f"{frequencies[i]:.3f}", f"{use['duty']:.1%}", use["sent"], use["delivered"])
        for i, use in enumerate(summary["channels"])
    ]
