"""Opens the stock sources and sinks, and explains what to do when that fails."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError, RunError
from ..formats.settings import Scenario
from .feeders import LENGTH_TAG
from .virtual import device_arguments, virtual_air

_ROLES = {"tx": "transmitter", "sensor": "sensor", "rx": "receiver"}
_LISTING = {"usrp": "uhd_find_devices", "hackrf": "SoapySDRUtil --find"}
_TUNING_TOLERANCE_HZ = 1e3


def _remedy(radio: str, arguments: str) -> str:
    driver = re.search(r"driver=(\w+)", arguments)
    if radio == "hackrf":
        install = f"apt-get install soapysdr-module-{driver[1] if driver else 'all'}"
    elif "type=soapy" in arguments:
        install = "apt-get install uhd-soapysdr"
    else:
        install = "apt-get install uhd-host, then uhd_images_downloader"
    return (
        f"Check that it is plugged in, not in use, and listed by `{_LISTING[radio]}`, and that "
        f"its driver is installed ({install}). --virtual runs without a radio"
    )


@dataclass(frozen=True)
class Devices:
    """One kind of radio in its three roles: tx, sensor and rx."""

    radio: str
    scenario: Scenario
    air: virtual_air | None = None
    faults: Mapping[str, float] = field(default_factory=dict)

    def arguments(self, role: str) -> str:
        if self.air:
            return device_arguments(self.radio, role, self.faults)
        settings = self.scenario.radio
        named: str = getattr(settings, f"{role}_args")
        if self.radio == "usrp" and role != "rx":
            if len({settings.tx_args, settings.sensor_args} - {""}) > 1:
                raise InputError("timed bursts need the sensor's clock: give one USRP, in tx_args")
            named, role = settings.tx_args or settings.sensor_args, "tx"
        # Empty arguments would search the network, and open whichever radio answered first.
        if not named.strip():
            raise InputError(
                f"no device is named as the {_ROLES[role]}: give --{role}-args, such as "
                f"{'serial=31AB2C4' if self.radio == 'usrp' else 'driver=hackrf,serial=2c4f'}, or "
                f"{role}_args under [radio]. `{_LISTING[self.radio]}` lists devices; if it finds "
                "none, run `osa doctor`. --virtual runs without a radio"
            )
        return named

    @contextlib.contextmanager
    def _opening(self, role: str) -> Iterator[str]:
        arguments = self.arguments(role)
        try:
            yield arguments
        except (RuntimeError, ValueError, LookupError, ImportError) as error:
            cause = " ".join(str(error).split()).rstrip(".")
            raise RunError(
                f"the {_ROLES[role]} ({arguments}) cannot be opened: {cause}. "
                + _remedy(self.radio, arguments)
            ) from None

    def open(self, role: str) -> Any:
        plan, settings = self.scenario.plan(), self.scenario.radio
        sends = role == "tx"
        rate = plan.sample_rate * ((settings.tx_oversampling or 1) if sends else 1)
        hz = plan.center_hz + settings.rx_offset_hz * (role == "rx")
        gain = settings.tx_gain_db if sends else settings.rx_gain_db
        with self._opening(role) as arguments:
            opener = _open_uhd if self.radio == "usrp" else _open_soapy
            block, got_rate, got_hz = opener(arguments, sends, rate, hz, gain)
        # Drivers settle for the nearest value, which would put bursts in the wrong place.
        if abs(got_rate / rate - 1) > 1e-6 or abs(got_hz - hz) > _TUNING_TOLERANCE_HZ:
            raise InputError(
                f"the {_ROLES[role]} cannot run at {rate:.10g} S/s and {hz:.10g} Hz; "
                f"the nearest it offers is {got_rate:.10g} S/s and {got_hz:.10g} Hz"
            )
        return block


def _open_uhd(
    arguments: str, sends: bool, rate: float, hz: float, gain: float
) -> tuple[Any, float, float]:
    from gnuradio import uhd  # Only users of a USRP need it.

    stream = uhd.stream_args("fc32")
    block = (
        uhd.usrp_sink(arguments, stream, LENGTH_TAG)
        if sends
        else uhd.usrp_source(arguments, stream)
    )
    block.set_samp_rate(rate)
    block.set_center_freq(hz, 0)
    block.set_gain(gain, 0)
    return block, block.get_samp_rate(), block.get_center_freq(0)


def _open_soapy(
    arguments: str, sends: bool, rate: float, hz: float, gain: float
) -> tuple[Any, float, float]:
    from gnuradio import soapy  # Only users of a Soapy radio need it.

    block = (soapy.sink if sends else soapy.source)(arguments, "fc32", 1, "", "", [""], [""])
    block.set_sample_rate(0, rate)
    block.set_frequency(0, hz)
    block.set_gain(0, gain)
    return block, block.get_sample_rate(0), block.get_frequency(0)
