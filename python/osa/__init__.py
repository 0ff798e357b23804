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
    "burst_receiver": "blocks.modem.burst_receiver",
    "burst_stream": "blocks.air.burst_stream",
    "modem_receiver": "blocks.modem.modem_receiver",
    "modem_transmitter": "blocks.modem.modem_transmitter",
    "secondary_receiver": "blocks.link.secondary",
    "secondary_transmitter": "blocks.link.secondary",
    "spectrum_sensor": "blocks.sensing.spectrum_sensor",
    "usrp_radios": "radio.usrp_radios",
    "burst_transmitter": "blocks.modem.burst_transmitter",
    "channel_power": "blocks.sensing.channel_power",
    "channel_simulator": "radio.simulator",
    "energy_detector": "blocks.sensing.energy_detector",
    "fading_estimator": "blocks.deciding.fading_estimator",
    "fast_client": "blocks.fast.fast_client",
    "fast_detector": "blocks.fast.fast_detector",
    "fast_gate": "radio.fast_gate",
    "fast_scheduler": "blocks.fast.fast_scheduler",
    "file_receiver": "blocks.link.files",
    "file_sender": "blocks.link.files",
    "hackrf_feeder": "radio.feeders",
    "iq_recorder": "blocks.monitoring.iq_recorder",
    "link_display": "blocks.monitoring.link_display",
    "outcome_reporter": "blocks.net.outcome_reporter",
    "pdu_receiver": "blocks.link.pdus",
    "pdu_sender": "blocks.link.pdus",
    "spectrum_client": "blocks.net.spectrum_client",
    "spectrum_server": "blocks.net.spectrum_server",
    "udp_receiver": "blocks.link.datagrams",
    "udp_sender": "blocks.link.datagrams",
    "usrp_feeder": "radio.feeders",
    "virtual_air": "radio.virtual",
    "link_monitor": "blocks.monitoring.link_monitor",
    "occupancy_tracker": "blocks.sensing.occupancy_tracker",
    "scheduler": "blocks.deciding.scheduler",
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
