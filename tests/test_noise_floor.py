"""The detector over long runs, on powers drawn directly."""

import re

import numpy as np
import pytest
from gnuradio import osa
from gnuradio.osa.sensing.calibrating import calibrate
from gnuradio.osa.sensing.detection import Detector, threshold_factor
from gnuradio.osa.sensing.silence import SilenceWatch
from gnuradio.osa.sensing.spectrum import layout
from harness import all_sensed, noise_powers
from scipy import special

PLAN = osa.Plan()


def decide(powers, pfa=0.001, plan=PLAN, gains=None, **options):
    """`gains` maps a mini-slot to the change that is announced in it."""
    detector = Detector(layout(plan), pfa, **options)
    states = []
    for slot, row in enumerate(powers):
        if slot in (gains or {}):
            detector.announce_gain(gains[slot])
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


@pytest.mark.parametrize("step_db", [-20, -1, 1, 6, 20])
@pytest.mark.parametrize("how", [{"agc": True}, {}], ids=["agc", "announced"])
def test_a_gain_step_is_followed_only_when_asked_and_hides_no_signal(step_db, how):
    powers, busy = traffic(2, 3000, 0.6, snr=3)
    powers[1005:] *= 10 ** (step_db / 10)
    states = decide(powers, 0.01, gains=None if how else {1005: step_db}, **how)
    assert not (states[busy] == 0).any()
    assert (states[1020:1300][~busy[1020:1300]] == 0).mean() > 0.95
    assert 0.01 / 1.5 < (states[1100:][~busy[1100:]] == 1).mean() < 0.015


def test_an_announced_gain_does_not_let_a_signal_pass_for_noise():
    powers, _ = traffic(2, 1500, 0)
    powers[500:] *= 10 ** (3 / 10) * 10
    assert (decide(powers, gains={600: 3})[500:] != 0).all()


@pytest.mark.parametrize("plan", [PLAN, all_sensed(4, 256, 5e5)], ids=["long", "short"])
@pytest.mark.parametrize("level_db", [3, 10, 40])
@pytest.mark.parametrize(("on", "off"), [(1, 1), (9, 1), (85, 15), (1400, 1), (1200, 300)])
def test_after_one_quiet_mini_slot_a_whole_band_signal_is_never_idle(plan, level_db, on, off):
    slots = 2 * max(on + off, 500)
    powers = noise_powers(np.random.default_rng(5), plan, slots)
    active = np.arange(slots) % (on + off) < on
    powers[active] *= 1 + 10 ** (level_db / 10)
    first = max(on, 4)
    states, active = decide(powers, plan=plan)[first:], active[first:]
    assert (states[active] == 0).mean() < 0.01
    assert (states[~active] == 0).mean() > 0.98


def test_whole_band_bursts_at_0_db_and_of_any_strength_are_found():
    rng = np.random.default_rng(6)
    for levels in (np.ones(3000), 10 ** rng.uniform(0, 4, 3000)):
        active = rng.random(3000) < 0.8
        states = decide(noise_powers(rng, PLAN, 3000) * (1 + levels * active)[:, None])[50:]
        assert (states[active[50:]] == 0).mean() < 0.01
        assert (states[~active[50:]] == 0).mean() > 0.99


def test_a_signal_that_creeps_up_is_not_followed_far():
    powers, _ = traffic(7, 6000, 0)
    states = decide(powers * np.geomspace(1, 10, 6000)[:, None])
    assert (states[2400:] != 0).all()


def test_after_a_dip_in_gain_the_band_is_unknown_rather_than_busy():
    plan = all_sensed(4, 256, 5e5)
    powers = noise_powers(np.random.default_rng(8), plan, 600)
    powers[100:140] /= 3
    states = decide(powers, plan=plan)
    assert (states == 1).mean() < 0.01
    assert (states[140:] == 0).mean() < 0.01
    assert (decide(powers, plan=plan, agc=True)[4:] == 0).mean() > 0.98


def test_a_strong_signal_that_pushes_the_gain_down_leaves_the_floor_alone():
    powers, _ = traffic(9, 600, 0)
    powers[200:206] /= 4
    powers[200:206, 3] = 3000
    states = decide(powers)
    assert (states[200:206] != 0).all()
    assert (states[206:] == 0).mean() > 0.99


def test_a_signal_in_a_gap_counts_against_both_its_channels():
    powers, _ = traffic(10, 600, 0)
    powers[300:, 8 + 6] += 10
    assert (decide(powers)[300:] == 1).mean(axis=0).round(1).tolist() == [0] * 5 + [1, 1, 0]


def receiver_shape():
    """A tilt of 6 dB, a spur in a channel and a spur in a gap."""
    cells = layout(PLAN)
    shape = 10 ** (0.6 * np.array([cell.frequency for cell in cells.channels + cells.gaps]) / 0.8)
    shape[[5, 10]] += 1, 8
    return shape


@pytest.mark.parametrize("drift_db", [-1, 1])
def test_a_calibration_holds_through_tilt_spurs_and_drift(drift_db):
    quiet = noise_powers(np.random.default_rng(11), PLAN, 200) * receiver_shape()
    powers, busy = traffic(12, 3000, 0.3, snr=1)
    busy[:, 2] = True
    powers[:, 2] = noise_powers(np.random.default_rng(13), PLAN, 3000)[:, 2] * 1.6
    powers *= receiver_shape() * np.logspace(0, drift_db / 10, 3000)[:, None]
    states = decide(powers, calibration=calibrate(layout(PLAN), quiet))
    assert (states[4:][~busy[4:]] != 0).mean() < 0.003
    assert (states[busy] == 0).mean() < 0.01
    assert (decide(powers)[~busy] != 0).mean() > 0.1


def test_a_calibration_sees_a_whole_band_signal_that_never_stops():
    calibration = calibrate(layout(PLAN), noise_powers(np.random.default_rng(14), PLAN, 200))
    assert (decide(traffic(15, 1500, 0)[0] * 2, calibration=calibration) != 0).all()


def test_a_wandering_gain_and_a_jittery_receiver_raise_few_false_alarms():
    powers, _ = traffic(16, 3000, 0)
    wander_db = 0.5 * np.sin(2 * np.pi * np.arange(3000) / 200)
    for gain_db in (wander_db, np.random.default_rng(17).normal(0, 0.5, 3000)):
        assert (decide(powers * 10 ** (gain_db[:, None] / 10))[100:] != 0).mean() < 0.005


def test_the_user_is_told_why_nothing_is_idle():
    detector = Detector(layout(PLAN), 0.001)
    watch = SilenceWatch(detector, 0.01)
    powers, _ = traffic(18, 450, 0)
    powers[100:] *= 10
    reasons = []
    for row in powers:
        reasons.append(watch.observe(detector.decide(row)[0], row))
        detector.adapt()
    (reason,) = filter(None, reasons)
    assert re.search(r"whole band is (9\.\d|10\.\d) dB above.*gain", reason)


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
