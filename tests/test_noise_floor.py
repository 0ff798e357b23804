"""The detector over long runs, on powers drawn directly."""

import numpy as np
import pytest
from gnuradio import osa
from gnuradio.osa.sensing.detection import Detector, threshold_factor
from gnuradio.osa.sensing.spectrum import layout
from harness import noise_powers
from scipy import special

PLAN = osa.Plan()


def decide(powers, pfa, plan=PLAN):
    detector = Detector(layout(plan), pfa, 0, None)
    states = []
    for row in powers:
        states.append(detector.decide(row)[0])
        detector.adapt()
    return np.array(states)


def traffic(seed, slots, duty, snr=10, plan=PLAN):
    rng = np.random.default_rng(seed)
    powers, busy = noise_powers(rng, plan, slots), rng.random((slots, plan.channels)) < duty
    powers[:, : plan.channels] *= 1 + snr * busy
    return powers, busy


def test_the_threshold_for_a_known_floor_is_the_textbook_one():
    threshold = 32 * threshold_factor(np.array(32.0), np.array(1e7), 0.1)
    assert threshold == pytest.approx(39.4298, abs=1e-3)
    assert special.gammaincc(32, threshold / (1 + 10**-0.5)) == pytest.approx(0.622, abs=1e-3)


@pytest.mark.parametrize("pfa", [0.1, 0.01, 0.001])
def test_false_alarms_hold_with_channels_busy_most_of_the_time(pfa):
    powers, busy = traffic(1, max(5000, round(70 / pfa)), 0.8)
    states = decide(powers, pfa)
    assert pfa / 1.5 < (states[~busy] == 1).mean() < pfa * 1.5
    assert not (states[busy] == 0).any()


@pytest.mark.parametrize("step_db", [-20, -6, -1, 1, 6, 20])
@pytest.mark.parametrize("duty", [0.2, 0.7])
def test_a_gain_step_is_followed_and_hides_no_signal(step_db, duty):
    powers, busy = traffic(2, 6000, duty, snr=3)
    powers[1005:] *= 10 ** (step_db / 10)
    states = decide(powers, 0.01)
    assert not (states[busy] == 0).any()
    assert (states[1100:1300][~busy[1100:1300]] == 0).mean() > 0.95
    assert 0.01 / 1.5 < (states[1100:][~busy[1100:]] == 1).mean() < 0.015


@pytest.mark.parametrize("channels", [1, 2, 8])
def test_every_channel_turning_busy_for_good_is_no_gain_step(channels):
    plan = osa.Plan(channels)
    powers, _ = traffic(3, 4000, 0, plan=plan)
    powers[500:, :channels] *= 4
    assert (decide(powers, 0.001, plan)[500:] == 1).all()


def test_slow_drift_is_tracked():
    powers, busy = traffic(4, 20000, 0.3)
    states = decide(powers * np.geomspace(1, 10**0.1, len(powers))[:, None], 0.01)
    assert 0.01 / 1.5 < (states[~busy] == 1).mean() < 0.015
