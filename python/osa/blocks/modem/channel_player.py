"""Cuts a window of wideband IQ into channels, for one demodulator to hear in turn."""

import math

import numpy as np
from scipy import fft

from ...formats.recording import Samples
from ...model.plan import Plan
from ..air.paced_air import rate_ratio


class ChannelPlayer:
    """Takes windows of `window_samples`, which is `least_samples` or a little more."""

    def __init__(self, plan: Plan, modem_rate: float, least_samples: int) -> None:
        ratio = rate_ratio(modem_rate, plan.sample_rate)
        periods = fft.next_fast_len(math.ceil(least_samples / ratio.denominator))
        self.window_samples = periods * ratio.denominator
        bin_hz = plan.sample_rate / self.window_samples
        bins = np.rint(fft.fftfreq(periods * ratio.numerator, 1 / modem_rate) / bin_hz).astype(int)
        centres = np.rint(plan.offsets_hz / bin_hz).astype(int)
        self._bins = (centres[:, None] + bins) % self.window_samples
        in_channel = abs(bins) * bin_hz <= plan.spacing_hz / 2
        self._gains = (in_channel * float(ratio)).astype(np.float32)
        phases = np.random.default_rng(0).random(round(plan.packet_samples * ratio))
        self._noise = np.tile(np.exp(2j * np.pi * phases).astype(np.complex64), (plan.channels, 1))

    def play(self, window: Samples) -> Samples:
        """Each channel as baseband at the modem's rate, one after another.

        A packet's length of faint noise after each lets the demodulator finish with it. Zeros would
        not do: stock synchronisers divide by the power.
        """
        spectrum = fft.fft(window)
        if not np.isfinite(spectrum[0]):
            spectrum[:] = 0
        # A radio's DC would be a tone in the channels beside it, which synchronisers lock on to.
        spectrum[0] = 0
        basebands = fft.ifft(spectrum[self._bins] * self._gains)
        quietest = np.linalg.norm(basebands, axis=1).min() / math.sqrt(len(self._gains))
        return np.hstack([basebands, np.float32(quietest) * self._noise]).ravel()
