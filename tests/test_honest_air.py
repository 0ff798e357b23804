"""The simulator's samples hold what its ground truth says, and the run is scored against that."""

import dataclasses
import json

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import osa as module
from gnuradio.osa.analysis.history import History
from gnuradio.osa.blocks.messages import pack
from gnuradio.osa.flowgraphs.job import Job
from gnuradio.osa.flowgraphs.loopback import Loopback
from gnuradio.osa.sim.score import PrimaryHits
from gnuradio.osa.sim.world import World
from harness import Probe, log_rows, noise, post
from scipy import signal, special

NOISE = 1e-4


def scenario_of(tmp_path, text):
    (tmp_path / "s.toml").write_text(text)
    return module.load_scenario(tmp_path / "s.toml")


def quiet(**air):
    settings = {f"air.{key}": value for key, value in {"dc_db": -100, **air}.items()}
    return module.load_scenario(None, settings, 8)


def heard(scenario, slots, tmp_path, burst=None, trace=None, seed=0):
    """The IQ of the sensor and of the receiver, with `burst` sent on ch6 in every mini-slot."""
    air = module.channel_simulator(scenario.plan(), scenario, trace, slots, seed, burst is not None)
    graph, truths = gr.top_block(), Probe()
    sinks = [blocks.file_sink(8, str(tmp_path / name)) for name in "sr"]
    for port, sink in enumerate(sinks):
        graph.connect((air, port), sink)
    graph.msg_connect(air, "truth", truths, "in")
    graph.start()
    if burst is not None:
        samples = pmt.init_c32vector(len(burst), burst.tolist())
        for slot in range(slots + 1):
            truths.next()
            post(air.parts[0], "burst", pmt.cons(pack(slot=slot, channel=6), samples))
    graph.wait()
    for sink in sinks:
        sink.close()
    length = slots * scenario.plan().slot_samples
    return [np.fromfile(tmp_path / name, np.complex64)[:length] for name in "sr"]


def level_db(samples, low_khz, high_khz):
    """The mean density in this range, over that of the air's noise."""
    hz, density = signal.welch(samples, 2e6, nperseg=1024, return_onesided=False, detrend=False)
    inside = (hz >= 1e3 * low_khz) & (hz <= 1e3 * high_khz)
    return 10 * np.log10(density[inside].mean() * 2e6 / NOISE)


def run(scenario, slots, log=None, **options):
    graph = Loopback(scenario, Job(slots, log=log), **options)
    graph.run_until()
    return graph


def test_a_trace_is_rendered_at_its_own_time_scale(tmp_path):
    trace = np.zeros((200, 8), np.int8)
    trace[:, 2] = np.random.default_rng(0).random(200) < 0.4
    sensor, _ = heard(quiet(trace_step_s=7e-4), 14, tmp_path, trace=trace)
    powers = (abs(sensor.reshape(200, 1400)) ** 2).mean(axis=1) / NOISE
    assert powers == pytest.approx(1 + 10 * trace[:, 2], rel=0.15)


def test_users_off_the_grid_have_their_width_and_level(tmp_path):
    users = "[[primary]]\nwidth_hz = 20e6\noffset_hz = 10.33e6\nsnr_db = 10\n"
    users += "[[primary]]\nwidth_hz = 20e3\noffset_hz = -600e3\nsnr_db = 10\n"
    sensor, _ = heard(scenario_of(tmp_path, users), 10, tmp_path)
    assert level_db(sensor, 340, 990) == pytest.approx(10.4, abs=0.3)
    assert level_db(sensor, -605, -595) == pytest.approx(20, abs=0.7)
    for empty in ((-990, -620), (-580, -20), (20, 320)):
        assert level_db(sensor, *empty) == pytest.approx(0, abs=0.3)


def test_a_receiver_has_its_gain_shape_and_drift(tmp_path):
    sensor, _ = heard(quiet(gain_db=4, tilt_db=6, droop_db=2), 20, tmp_path)
    levels = [level_db(sensor, khz - 20, khz + 20) for khz in (-800, 0, 800)]
    assert levels == pytest.approx([4 - 3 - 2, 4, 4 + 3 - 2], abs=0.3)
    sensor, _ = heard(quiet(drift_db=1, drift_period_s=0.4), 40, tmp_path)
    levels = 10 * np.log10((abs(sensor.reshape(40, -1)) ** 2).mean(axis=1) / NOISE)
    assert levels[[0, 10, 30]] == pytest.approx([0, 1, -1], abs=0.15)


def test_the_image_and_the_carrier_are_radiated(tmp_path):
    settings = {"air.image_db": -20, "air.carrier_db": -30, "radio.lo_offset_hz": 100e3}
    scenario = module.load_scenario(None, settings | {"air.snr_db": 40}, 8)
    tone = 0.5 * np.exp(2j * np.pi * 0.25 * np.arange(10_000))
    spectrum = abs(np.fft.fft(heard(scenario, 1, tmp_path, tone)[0][8000:18000]))
    relative_db = 20 * np.log10(spectrum[[-1500, 500]] / spectrum[2500])
    assert relative_db == pytest.approx([-20, -30], abs=0.3)


def test_echoes_have_unit_power_their_delay_spread_and_their_doppler(tmp_path):
    pulses = np.zeros(11_000, np.complex64)
    pulses[100::1000] = 10
    scenario = quiet(delay_spread_s=2e-6, doppler_hz=300, snr_db=60)
    sensor, receiver = (
        iq.reshape(150, -1)[:, 8000:19000] for iq in heard(scenario, 150, tmp_path, pulses)
    )
    responses = receiver.reshape(150, 11, 1000)[..., 80:180] / abs(sensor[0, 100])
    profile, delays = (abs(responses) ** 2).mean(axis=(0, 1)), np.arange(100) / 2e6
    assert profile.sum() == pytest.approx(1, abs=0.1)
    assert np.sqrt(np.cov(delays, aweights=profile, ddof=0)) == pytest.approx(2e-6, rel=0.1)
    # Clarke's model, for pulses 0.5 and 1 ms apart.
    for lag in (1, 2):
        correlation = (responses[:, lag:] * responses[:, :-lag].conj()).mean() / profile.mean()
        assert correlation.real == pytest.approx(special.j0(np.pi * 0.3 * lag), abs=0.07)


@pytest.mark.parametrize(("rate", "offset_hz"), [(2e6, 0), (250e3, 450e3), (10e6, -3e6)])
def test_a_background_keeps_its_frequency_and_its_level_over_its_noise(tmp_path, rate, offset_hz):
    count = round(0.03 * rate)
    tone = np.exp(2j * np.pi * (500e3 - offset_hz) / rate * np.arange(count))
    # 20 dB over the recording's noise in 200 kHz.
    recorded = 7 * (noise(np.random.default_rng(0), count) + np.sqrt(100 * 200e3 / rate) * tone)
    recorded.astype(np.complex64).tofile(tmp_path / "b.sigmf-data")
    about = {"core:datatype": "cf32_le", "core:sample_rate": rate, "core:version": "1.0.0"}
    capture = {"core:sample_start": 0, "core:frequency": 1e9 + offset_hz}
    (tmp_path / "b.sigmf-meta").write_text(json.dumps({"global": about, "captures": [capture]}))
    settings = {"air.background": str(tmp_path / "b.sigmf-meta"), "band.center_hz": 1e9}
    sensor, _ = heard(module.load_scenario(None, settings, 8), 6, tmp_path)
    assert level_db(sensor, 400, 600) == pytest.approx(20 - 6, abs=1)
    assert level_db(sensor, 490, 510) == pytest.approx(30 - 6, abs=1)
    assert -0.2 < level_db(sensor, -800, -100) < 1.3
    with pytest.raises(module.InputError, match="outside the band"):
        heard(module.load_scenario(None, settings | {"band.center_hz": 2e9}, 8), 1, tmp_path)


def test_the_monitor_the_log_and_the_slot_level_scorer_agree(tmp_path):
    scenario = module.load_scenario("unslotted", {"radio.lo_offset_hz": 100e3})
    scenario = dataclasses.replace(scenario, primaries=scenario.primaries[:1])
    summary = run(scenario, 400, tmp_path / "log").monitor.summary()
    rows = log_rows(tmp_path / "log")
    used = np.array([rows[slot].get("channel", -1) for slot in range(400)])
    world, hits = World(scenario, 0), PrimaryHits()
    stretch = next(world.stretches())
    hits.add_stretch(world, stretch, used)
    slots = np.flatnonzero(used >= 0)
    # A burst falls a little short of the packet part.
    assert summary["collisions"] == pytest.approx(stretch.packet[slots, used[slots]].sum(), abs=1)
    assert summary["primary_periods"] == hits.periods
    # With the oscillator in ch4, the image of ch1 is on ch7.
    mirrored = slots[used[slots] > 0]
    on_mirror = stretch.packet[mirrored, 8 - used[mirrored]].sum()
    # That of ch0 is above the plan, where only the wide user is.
    assert 0 < on_mirror - 1 <= summary["image_hits"] <= on_mirror + np.sum(used == 0)
    assert summary["carrier_hits"] == pytest.approx(stretch.packet[slots, 4].sum(), abs=1)
    assert summary["primary_hit"] > hits.share > 0
    assert summary["goodput_bps"] == pytest.approx(summary["delivered"] * 84 * 8 / 4)
    assert History(tmp_path / "log").tally.summary().items() <= summary.items()


def test_a_fading_trace_decides_which_packets_arrive(tmp_path):
    quality = (np.random.default_rng(0).random((150, 8)) < 0.5).astype(np.int8)
    run(quiet(), 150, tmp_path / "log", fading_trace=quality)
    sent = [row for row in log_rows(tmp_path / "log").values() if "channel" in row]
    assert len(sent) > 100
    assert all((row["result"] == "good") == quality[row["slot"], row["channel"]] for row in sent)


@pytest.mark.parametrize("offset", [0, 0.1, 0.5])
def test_links_hear_each_other_and_one_seed_gives_one_result(offset):
    settings = {"air.link_offset": offset, "timing.mini_slot_s": 0.005}
    scenario = module.load_scenario(None, settings, 1)
    first, again = (run(scenario, 100, links=2).link_summaries() for _ in range(2))
    assert first == again
    assert [link["mini_slots"] for link in first] == [100, 100]
    if offset == 0.5:
        # Each senses during the other's packet.
        assert max(link["false_alarms"] for link in first) > 10
    else:
        assert first[0]["peer_collisions"] == first[1]["peer_collisions"] > 0
    for link in first:
        assert link["delivered"] <= link["sent"] - 0.9 * link["peer_collisions"]


def test_the_options_reach_the_air(osa):
    (osa.directory / "t.csv").write_text("ch0,ch1\n" + ("0,0\n" * 6 + "1,1\n" + "0,0\n" * 3) * 40)
    noise(np.random.default_rng(0), 5000).tofile(osa.directory / "b.cf32")
    options = "--trace", "t.csv", "--trace-step", 0.001, "--background", "b.cf32", "--links", 2
    result = osa.json("loopback", *options)
    assert result["mini_slots"] == 40 == result["primary_periods"] / 2
    assert result["collision_rate"] == 1
    assert result["primary_hit"] == result["sent"] / 80 > 0
    assert len(result["links"]) == 2
    assert "no ground truth" in result["notes"][0]
