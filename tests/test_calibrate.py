"""`osa calibrate`, and the runs that use its file."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio.osa import InputError, Plan
from gnuradio.osa.cli import main
from gnuradio.osa.formats.calibration import load_calibration
from gnuradio.osa.surveying import sense

SLOT = 1024


def receiver_noise(slots, seed, drift_db=0):
    """Noise with a tilt of 6 dB and two spurs, whose gain drifts steadily."""
    rng, count = np.random.default_rng(seed), slots * SLOT
    noise = rng.normal(size=count) + 1j * rng.normal(size=count)
    noise = np.fft.ifft(np.fft.fft(noise) * 10 ** (6 * np.fft.fftfreq(count) / 20))
    noise += sum(0.7 * np.exp(2j * np.pi * hz * np.arange(count)) for hz in (0.13, -0.36))
    return (0.01 * noise * 10 ** (np.linspace(0, drift_db, count) / 20)).astype(np.complex64)


def calibrate(*arguments):
    return CliRunner().invoke(main, ["calibrate", *map(str, arguments)], standalone_mode=False)


@pytest.fixture
def calibration(tmp_path):
    receiver_noise(300, 0).tofile(tmp_path / "load.cf32")
    plan = ("--channels", 4, "--slot-samples", SLOT)
    assert calibrate(tmp_path / "load.cf32", "--out", tmp_path / "rx.json", *plan).exit_code == 0
    return tmp_path / "rx.json"


def test_a_recorded_floor_holds_through_tilt_spurs_and_drift(tmp_path, calibration):
    samples = receiver_noise(1000, 1, drift_db=1)
    burst = np.arange(400 * SLOT, 450 * SLOT)
    samples[burst] += 0.01 * np.exp(-2j * np.pi * 0.11 * burst)
    samples.tofile(tmp_path / "band.cf32")
    plan = {"channels": 4, "slot_samples": SLOT}
    assert "use `osa calibrate`" in sense(tmp_path / "band.cf32", **plan).warnings[0]
    trace = sense(tmp_path / "band.cf32", calibration=calibration, **plan).trace
    assert (trace[400:450, 1] == 1).all()
    trace[400:450, 1] = 0
    assert (trace != 0).mean() < 0.01


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "needs a newer gr-osa"),
        ({"format": "other"}, "not a file from `osa calibrate`"),
        ({"channels": 8}, "made for 8 channels"),
        ({"level_db": [0]}, "need 9 entries"),
        ({"jitter": ["high"] * 9}, "jitter"),
    ],
)
def test_a_wrong_calibration_is_refused_by_its_cause(calibration, change, cause):
    calibration.write_text(json.dumps(json.loads(calibration.read_text()) | change))
    with pytest.raises(InputError, match=cause):
        load_calibration(calibration, Plan(4, sample_rate=1e6, spacing_hz=250e3))


def test_a_recording_that_holds_traffic_is_refused_and_nothing_is_written(osa):
    samples = receiver_noise(200, 0).reshape(200, SLOT)
    samples[::3] += 0.1 * np.exp(2j * np.pi * 0.11 * np.arange(SLOT))
    samples.tofile(osa.directory / "busy.cf32")
    assert "ch2 does not hold noise alone" in osa.refusal(
        "calibrate", "busy.cf32", "--out", "rx.json", "--channels", 4
    )
    assert not (osa.directory / "rx.json").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "name a recording"),
        (("default", "--channels", 4), "--channels is for calibrating from a recording"),
        (("a.cf32", "--virtual"), "give --radio"),
        (("--radio", "usrp"), "no device is named"),
    ],
)
def test_an_option_that_does_not_apply_is_refused(tmp_path, arguments, cause):
    result = calibrate(*arguments, "--out", tmp_path / "rx.json")
    assert result.exit_code == 2
    assert cause in result.output


def test_a_virtual_radio_with_a_tilt_is_calibrated_and_the_link_uses_it(osa):
    radio = ("--radio", "usrp", "--virtual", "--set", "air.tilt_db=6")
    floors_db = osa.json("calibrate", *radio, "--slots", 40, "--out", "rx.json")["floors_db"]
    assert floors_db[-1] - floors_db[0] == pytest.approx(5.2, abs=0.5)
    (osa.directory / "idle.csv").write_text("ch0,ch1,ch2,ch3,ch4,ch5,ch6,ch7\n0,0,0,0,0,0,0,0\n")
    calibrated = ("--trace", "idle.csv", "--set", "detector.calibration=rx.json")
    run = osa.json("link", *radio, "--slots", 60, *calibrated)
    assert max(channel["duty"] for channel in run["channels"]) < 0.1
    assert run["granted"] > 0


def test_the_simulator_is_calibrated_without_its_primary_users(osa):
    flaws = ("--set", "air.tilt_db=6", "--slots", 150)
    osa.json("calibrate", "default", *flaws, "--out", "rx.json")
    run = osa.json("loopback", *flaws, "--set", "detector.calibration=rx.json")
    assert run["false_alarm_rate"] < 0.01
    assert run["misses"] == 0
