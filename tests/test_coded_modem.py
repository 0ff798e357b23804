"""The coded modem, through GNU Radio's own channel models."""

import hashlib

import numpy as np
import pmt
import pytest
from gnuradio import osa as module
from gnuradio.osa.link.modems import MODEMS
from harness import gaussian_signal, noise
from stock_air import (
    bursts,
    es_n0_db,
    heard,
    lost,
    noise_and_offsets,
    train,
    two_channels,
    with_doppler,
    with_echoes,
)

PLAN = two_channels()


@pytest.mark.parametrize("offset_hz", [-40e3, 17e3, 45e3])
def test_under_two_percent_lost_six_db_below_the_plain_modem(tmp_path, offset_hz):
    channel = noise_and_offsets(PLAN, 1.7, offset_hz, ppm=40)
    assert lost(PLAN, "coded", *bursts(PLAN, "coded", 200), tmp_path, channel) < 0.02


@pytest.mark.parametrize("name", MODEMS)
def test_about_half_are_lost_at_a_modems_threshold(tmp_path, name):
    modem = MODEMS[name]
    sent = bursts(PLAN, name, 200, modem.capacity(module.Plan()))
    channel = noise_and_offsets(PLAN, modem.threshold_db)
    assert 0.35 < lost(PLAN, name, *sent, tmp_path, channel) < 0.65


@pytest.mark.parametrize(("modem", "least", "most"), [("coded", 0, 0.02), ("plain", 0.2, 1)])
def test_indoor_echoes_on_wide_channels(tmp_path, modem, least, most):
    plan = two_channels(2e6)
    parts, payloads = bursts(plan, modem, 120)
    channel = noise_and_offsets(plan, 30 - es_n0_db(plan, 0), 17e3)
    echoed = with_echoes(plan, parts, 0.5e-6)
    assert least <= lost(plan, modem, echoed, payloads, tmp_path, channel) <= most


def test_the_longest_packet_survives_fading_and_clock_drift(tmp_path):
    parts, payloads = bursts(PLAN, "coded", 10, 2048)
    channel = noise_and_offsets(PLAN, 21, 40e3, ppm=100)
    assert lost(PLAN, "coded", with_doppler(PLAN, parts, 20), payloads, tmp_path, channel) == 0


@pytest.mark.parametrize("size", [0, 1, 2, 13, 14, 28, 29, 255])
def test_every_length_arrives_and_lasts_as_long_as_the_modem_says(tmp_path, size):
    parts, payloads = bursts(PLAN, "coded", 3, size)
    assert 0 <= MODEMS["coded"].airtime(PLAN, size) - len(parts[0]) < PLAN.samples_per_symbol
    assert lost(PLAN, "coded", parts, payloads, tmp_path, noise_and_offsets(PLAN, 100)) == 0


@pytest.mark.parametrize(
    ("modem", "snr_db"), [("coded", 1), ("coded", 15), ("plain", 10), ("plain", 14)]
)
def test_outcomes_carry_the_snr(tmp_path, modem, snr_db):
    samples = train(PLAN, bursts(PLAN, modem, 30)[0])
    receiver = module.burst_receiver(PLAN, modem=modem)
    outcomes = heard(receiver, samples, tmp_path, noise_and_offsets(PLAN, snr_db))["outcome"]
    assert np.mean([m["snr_db"] for m in outcomes]) == pytest.approx(snr_db, abs=0.7)


@pytest.mark.filterwarnings("ignore:invalid value")
def test_garbage_and_other_signals_decode_to_nothing_and_the_receiver_recovers(tmp_path):
    rng = np.random.default_rng(6)
    ours = train(PLAN, bursts(PLAN, "coded", 5)[0])
    others = [
        np.frombuffer(rng.bytes(400_000), dtype=np.complex64),
        np.zeros(20_000),
        np.exp(0.9j * np.arange(50_000)),
        gaussian_signal(rng, PLAN, 100_000, 1, 20, fill=0.2),
        train(PLAN, bursts(PLAN, "plain", 20)[0]),
    ]
    samples = np.concatenate([*others, ours + noise(rng, len(ours), 0.01)])
    messages = heard(module.burst_receiver(PLAN, modem="coded"), samples, tmp_path)
    assert [(m["slot"], m["good"]) for m in messages["outcome"]] == [(n, True) for n in range(5)]
    assert messages["stranger"] == []


@pytest.mark.parametrize(
    ("modem", "digest"), [("plain", "e097064182fc"), ("coded", "d5d437b29806")]
)
def test_the_symbols_on_the_air_do_not_change(modem, digest):
    """Receivers in the field depend on them."""
    burst = MODEMS[modem].modulate(PLAN).burst(77, 5, 1, b"addressed", 0, 1, 123456)
    step = PLAN.samples_per_symbol
    centres = np.array(pmt.c32vector_elements(burst))[4 * step : -4 * step : step]
    assert hashlib.sha256((centres.copy().view(float) < 0).tobytes()).hexdigest()[:12] == digest


def test_a_file_crosses_a_loopback_that_is_too_weak_for_the_plain_modem(osa):
    (osa.directory / "in").write_bytes(data := np.random.default_rng(0).bytes(1500))
    weak = "--set=air.snr_db=1.7", "--set=air.carrier_offset_hz=17e3", "--set=link.modem=coded"
    summary = osa.json("loopback", *weak, "--send=in", "--receive=out", "--slots=600")
    assert summary["transfer"]["complete"]
    assert (osa.directory / "out").read_bytes() == data
