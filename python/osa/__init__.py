"""Opportunistic spectrum access for GNU Radio.

The names in `__all__` are the public interface. Submodules are private and may change.
"""

import importlib
from typing import Any

__version__ = "0.2.0"

# Imported on first use, so that `osa doctor` runs on a broken install and Qt loads only if needed.
_HOMES = {
    "InputError": "errors",
    "RunError": "errors",
    "Agent": "policy.agent",
    "Plan": "model.plan",
    "Policy": "policy.protocol",
    "Setup": "policy.protocol",
    "View": "policy.protocol",
    "compare": "analysis.compare",
    "fit": "analysis.fitted",
    "loopback": "flowgraphs.looped",
    "sense": "surveying",
    "solve": "analysis.solved",
    "load_scenario": "formats.scenario",
    "read_trace": "formats.trace",
    "burst_receiver": "blocks.burst_receiver",
    "burst_stream": "blocks.burst_stream",
    "modem_receiver": "blocks.modem_receiver",
    "modem_transmitter": "blocks.modem_transmitter",
    "secondary_receiver": "blocks.secondary",
    "secondary_transmitter": "blocks.secondary",
    "spectrum_sensor": "blocks.spectrum_sensor",
    "usrp_radios": "radio.usrp_radios",
    "burst_transmitter": "blocks.burst_transmitter",
    "channel_power": "blocks.channel_power",
    "channel_simulator": "radio.simulator",
    "energy_detector": "blocks.energy_detector",
    "fading_estimator": "blocks.fading_estimator",
    "fast_client": "blocks.fast_client",
    "fast_detector": "blocks.fast_detector",
    "fast_gate": "radio.fast_gate",
    "fast_scheduler": "blocks.fast_scheduler",
    "file_receiver": "blocks.files",
    "file_sender": "blocks.files",
    "hackrf_feeder": "radio.feeders",
    "iq_recorder": "blocks.iq_recorder",
    "link_display": "blocks.link_display",
    "outcome_reporter": "blocks.outcome_reporter",
    "pdu_receiver": "blocks.pdus",
    "pdu_sender": "blocks.pdus",
    "spectrum_client": "blocks.spectrum_client",
    "spectrum_server": "blocks.spectrum_server",
    "udp_receiver": "blocks.datagrams",
    "udp_sender": "blocks.datagrams",
    "usrp_feeder": "radio.feeders",
    "virtual_air": "radio.virtual",
    "link_monitor": "blocks.link_monitor",
    "occupancy_tracker": "blocks.occupancy_tracker",
    "scheduler": "blocks.scheduler",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
    except ImportError as error:
        from .missing import explained

        raise explained(name, error) from error


def __dir__() -> list[str]:
    return __all__
