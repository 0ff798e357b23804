"""Opens the stock sources and sinks, and explains what to do when that fails."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gnuradio import blocks, gr

from ..errors import InputError, RunError
from ..formats.settings import Scenario
from . import transport
from .feeders import LENGTH_TAG
from .gains import checked_gain, transmit_note
from .tuning import choose_lo_offset
from .virtual import device_arguments, virtual_air

_ROLES = {"tx": "transmitter", "sensor": "sensor", "rx": "receiver"}
_LISTING = {"usrp": "uhd_find_devices", "hackrf": "SoapySDRUtil --find"}
_TUNING_TOLERANCE_HZ = 1e3
# Without this, a B2xx or N2xx sends the tail of a late burst.
_DROP_LATE_BURSTS = "underflow_policy=next_burst"
_RTL_SDR_MOST_RATE = 3.2e6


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


class _Wanted(NamedTuple):
    """What a device is to be set to. `gain_key` names the setting behind `gain_db`."""

    sends: bool
    rate: float
    hz: float
    lo_offset_hz: float
    gain_db: float | str
    gain_key: str
    # For a UHD source.
    stream_args: str


class _Opened(NamedTuple):
    """A block, what its device settled for, and the device's greatest gain."""

    block: Any
    rate: float
    hz: float
    most_gain_db: float


class _WithoutTimestamps(gr.hier_block2):
    """A Soapy source without its `rx_time` tags: an RTL-SDR's are wrong after an overflow."""

    def __init__(self, source: Any) -> None:
        stream = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "sensor", gr.io_signature(0, 0, 0), stream)
        gate = blocks.tag_gate(gr.sizeof_gr_complex, False)
        gate.set_single_key("rx_time")
        self.connect(source, gate, self)


@dataclass(frozen=True)
class Devices:
    """One kind of radio in its three roles: tx, sensor and rx."""

    radio: str
    scenario: Scenario
    air: virtual_air | None = None
    faults: Mapping[str, float] = field(default_factory=dict)
    # What the user should know of the devices that have been opened.
    notes: list[str] = field(default_factory=list)

    def arguments(self, role: str) -> str:
        settings = self.scenario.radio
        if self.air:
            slow = self.scenario.plan().sample_rate <= _RTL_SDR_MOST_RATE
            rtl_sdr = slow and "rtlsdr" in getattr(settings, f"{role}_args")
            return device_arguments(self.radio, role, self.faults, rtl_sdr)
        named: str = getattr(settings, f"{role}_args")
        if self.radio == "usrp" and role != "rx":
            if len({settings.tx_args, settings.sensor_args} - {""}) > 1:
                raise InputError("timed bursts need the sensor's clock: give one USRP, in tx_args")
            named, role = settings.tx_args or settings.sensor_args, "tx"
        # Empty arguments would search the network, and open whichever radio answered first.
        if not named.strip():
            example = "type=b200" if self.radio == "usrp" else "driver=hackrf"
            raise InputError(
                f"no device is named as the {_ROLES[role]}: give --{role}-args, such as "
                f"{example},serial=31AB2C4, or "
                f"{role}_args under [radio]. `{_LISTING[self.radio]}` lists devices; if it finds "
                "none, run `osa doctor`. --virtual runs without a radio"
            )
        return transport.device_args(named, role) if settings.gate == "native" else named

    def require_distinct_transmitter(self) -> None:
        """Refuses Soapy arguments under which the sensor or receiver could open as transmitter."""
        if self.air or self.radio == "usrp":
            return
        ours = transport.pairs(self.arguments("tx"))
        for role in ("sensor", "rx"):
            theirs = transport.pairs(getattr(self.scenario.radio, f"{role}_args"))
            if theirs and all(ours[key] == theirs[key] for key in ours.keys() & theirs.keys()):
                raise InputError(
                    f"the transmitter ({self.arguments('tx')}) and the {_ROLES[role]} "
                    f"({self.arguments(role)}) could be one device: give each its own serial, "
                    "such as --tx-args driver=hackrf,serial=2c4f"
                )

    @contextlib.contextmanager
    def _opening(self, role: str) -> Iterator[str]:
        arguments = self.arguments(role)
        try:
            yield arguments
        except InputError:
            raise
        except (RuntimeError, ValueError, LookupError, ImportError) as error:
            cause = " ".join(str(error).split()).rstrip(".")
            raise RunError(
                f"the {_ROLES[role]} ({arguments}) cannot be opened: {cause}. "
                + _remedy(self.radio, arguments)
            ) from None

    def _stream_args(self, role: str) -> str:
        if self.scenario.radio.gate != "native":
            return ""
        return transport.stream_args(self.scenario.plan(), self.arguments(role), role)

    def _wanted(self, role: str) -> _Wanted:
        plan, settings = self.scenario.plan(), self.scenario.radio
        gain_key = f"{role}_gain_db"
        if getattr(settings, gain_key) is None:
            gain_key = "rx_gain_db"
        sends = role == "tx"
        return _Wanted(
            sends=sends,
            rate=plan.sample_rate * ((settings.tx_oversampling or 1) if sends else 1),
            hz=plan.center_hz + (0 if sends else getattr(settings, f"{role}_offset_hz")),
            lo_offset_hz=choose_lo_offset(plan, settings, self.radio) if sends else 0,
            gain_db=getattr(settings, gain_key),
            gain_key=gain_key,
            stream_args=self._stream_args(role),
        )

    def open(self, role: str) -> Any:
        """The source or sink for a role, once the device has taken every setting."""
        wanted = self._wanted(role)
        with self._opening(role) as arguments:
            opened = (_open_uhd if self.radio == "usrp" else _open_soapy)(arguments, wanted)
        # Drivers settle for the nearest value, which would put bursts in the wrong place.
        if abs(opened.rate / wanted.rate - 1) > 1e-6:
            raise InputError(
                f"the {_ROLES[role]} cannot run at {wanted.rate:.10g} S/s; the nearest it offers "
                f"is {opened.rate:.10g} S/s. Set band.sample_rate to a rate that it can make"
            )
        if abs(opened.hz - wanted.hz) > _TUNING_TOLERANCE_HZ:
            advice = ". Try a smaller radio.lo_offset_hz" if wanted.lo_offset_hz else ""
            raise InputError(
                f"the {_ROLES[role]} cannot run at {wanted.hz:.10g} Hz; "
                f"the nearest it offers is {opened.hz:.10g} Hz{advice}"
            )
        if wanted.sends:
            self.notes.append(transmit_note(self.radio, float(wanted.gain_db), opened.most_gain_db))
        if role == "rx" and self.scenario.radio.gate == "native":
            opened.block.set_min_output_buffer(transport.RECEIVER_BUFFER_SAMPLES)
        if self.radio == "hackrf" and role == "sensor":
            return _WithoutTimestamps(opened.block)
        return opened.block


def _open_uhd(arguments: str, wanted: _Wanted) -> _Opened:
    from gnuradio import uhd  # Only users of a USRP need it.

    if wanted.sends:
        stream = uhd.stream_args("fc32", args=_DROP_LATE_BURSTS)
        block = uhd.usrp_sink(arguments, stream, LENGTH_TAG)
    else:
        block = uhd.usrp_source(arguments, uhd.stream_args("fc32", args=wanted.stream_args))
    gains = block.get_gain_range(0)
    gain_db = checked_gain("usrp", wanted.gain_key, wanted.gain_db, gains.start(), gains.stop())
    block.set_samp_rate(wanted.rate)
    offset = wanted.lo_offset_hz
    block.set_center_freq(uhd.tune_request(wanted.hz, offset) if offset else wanted.hz, 0)
    block.set_gain(gain_db, 0)
    return _Opened(block, block.get_samp_rate(), block.get_center_freq(0), gains.stop())


def _open_soapy(arguments: str, wanted: _Wanted) -> _Opened:
    from gnuradio import soapy  # Only users of a Soapy radio need it.

    block = (soapy.sink if wanted.sends else soapy.source)(arguments, "fc32", 1, "", "", [""], [""])
    gains = block.get_gain_range(0)
    most_db = gains.maximum()
    gain_db = checked_gain("hackrf", wanted.gain_key, wanted.gain_db, gains.minimum(), most_db)
    # gr-soapy would refuse a rate that is not listed, without saying which are.
    offered = [
        min(max(wanted.rate, rates.minimum()), rates.maximum())
        for rates in block.get_sample_rate_range(0)
    ]
    rate = min(offered, key=lambda offer: abs(offer - wanted.rate), default=wanted.rate)
    if rate != wanted.rate:
        return _Opened(block, rate, wanted.hz, most_db)
    block.set_sample_rate(0, rate)
    block.set_frequency(0, wanted.hz + wanted.lo_offset_hz)
    if not wanted.sends and block.has_gain_mode(0):
        # To the detector, a step of automatic gain is a signal, or hides one.
        block.set_gain_mode(0, False)
    block.set_gain(0, gain_db)
    hz = block.get_frequency(0) - wanted.lo_offset_hz
    return _Opened(block, block.get_sample_rate(0), hz, most_db)
