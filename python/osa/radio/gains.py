"""Gains, which mean something different on every radio."""

from ..errors import InputError
from ..formats.tables.radio import AUTO

# From this transmit gain up, SoapyHackRF switches the 14 dB amplifier in.
HACKRF_AMPLIFIER_DB = 24
# Half of a HackRF's receive range would switch its amplifier in, which is easily overloaded.
_MOST_STARTING_GAIN_DB = {"usrp": 45.0, "hackrf": 32.0}


def checked_gain(radio: str, key: str, wanted: float | str, low: float, high: float) -> float:
    """The gain to set on a device whose range is `low` to `high`; for "auto", about half of it.

    UHD would clip a gain out of range, and gr-soapy ignore it. `key` names the setting.
    """
    if isinstance(wanted, str):
        return max(low, min((low + high) / 2, _MOST_STARTING_GAIN_DB[radio]))
    if not low <= wanted <= high:
        advice = "" if key == "tx_gain_db" else f', or "{AUTO}"'
        raise InputError(
            f"[radio]: {key} is {wanted:g}, but this device takes {low:g} to {high:g}{advice}"
        )
    return wanted


def transmit_note(radio: str, gain_db: float, most_db: float) -> str:
    note = f"tx_gain_db = {gain_db:g} is {most_db - gain_db:g} dB below this device's full power"
    if radio == "hackrf" and gain_db >= HACKRF_AMPLIFIER_DB:
        note += ", and switches its amplifier on"
    return note
