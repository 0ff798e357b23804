"""`osa sense` on IQ recordings and power logs."""

import csv
import gzip
import json
import os

import numpy as np
import pytest
from gnuradio.osa import read_trace
from harness import all_sensed, gaussian_signal, noise
from scipy.io import wavfile

GRID = ("--channels", 4, "--slot-samples", 1024, "--out", "trace.csv")


def sense(osa, recording, *options):
    result = osa.json("sense", recording, *options, "--out", "trace.csv")
    return result, read_trace(osa.directory / "trace.csv")


def test_every_listed_meter_packet_is_found_in_its_channel(osa, shared_data):
    rate, recording = 2_555_904, shared_data / "iq" / "ert_hopping_a.cu8"
    result, trace = sense(osa, recording, "--rate", rate, "--channels", 16, "--slot-samples", 2048)
    packets = list(csv.DictReader(recording.with_suffix(".bursts.csv").open()))
    assert len(packets) == 14
    for packet in packets:
        start, length, offset = (int(value) for value in packet.values())
        assert (
            trace[-(-start // 2048) : (start + length) // 2048, int(8 + 16 * offset / rate)] == 1
        ).all()
    assert np.mean(result["duty"]) < 0.3


def test_the_26_bursts_of_a_dmr_call_are_found(osa, shared_data):
    _, trace = sense(
        osa, shared_data / "iq" / "dmr_call_48k.sigmf-meta", "--channels", 3, "--slot-samples", 256
    )
    assert (np.diff(trace[:, 1] == 1, prepend=False) & (trace[:, 1] == 1)).sum() == 26


@pytest.mark.parametrize("name", ["a.cf32", "a.cu8", "a.cs8", "a.cs16", "a.wav", "a.sigmf-data"])
def test_every_format_gives_the_same_trace(osa, name):
    rng, path = np.random.default_rng(0), osa.directory / name
    busy = np.arange(100) // 10 % 2
    signal = gaussian_signal(rng, all_sensed(4, 1024, 5e5), 102_400, 2, 15, 0.6)
    values = (0.03 * (noise(rng, 102_400) + signal * busy.repeat(1024))).astype("c8").view("f4")
    words = (values * 32768).astype("<i2")
    stored = {
        ".cf32": values,
        ".cu8": (values * 128 + 128).astype("u1"),
        ".cs8": np.round(values * 128).astype("i1"),
    }
    stored.get(path.suffix, words).tofile(path)
    if name == "a.wav":
        wavfile.write(path, 48_000, words.reshape(-1, 2))
    path.with_suffix(".sigmf-meta").write_text(json.dumps({"global": {"core:datatype": "ci16_le"}}))
    _, trace = sense(osa, name, *GRID[:4], "--pfa", 1e-7)
    assert trace.tolist() == [[0, 0, now, 0] for now in busy]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.cf32", b"", "empty"),
        ("a.cu8", bytes(100), "too short"),
        ("a.cf32", np.full(40_000, np.nan, "f4").tobytes(), "sample 0 is NaN"),
        ("a.cs16", bytes(40_000), "constant"),
        ("a.wav", b"RIFF\x00\x01", "not a WAV"),
        ("a.sigmf-meta", b"{}", "'global' is missing"),
        ("a.iq", bytes(8000), "--format"),
        ("a.txt", b"-90\nloud\n", "line 2"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_recording_is_named_and_nothing_is_written(osa, name, content, cause):
    (osa.directory / name).write_bytes(content)
    message = osa.refusal("sense", name, *(GRID[4:] if name == "a.txt" else GRID))
    assert name in message
    assert cause in message
    assert os.listdir(osa.directory) == [name]


def test_sweeps_are_put_together_from_unordered_rows(osa):
    rng, lines = np.random.default_rng(0), []
    for sweep in range(60):
        for low in (110, 100):
            levels = rng.normal(-80, 1, 10) + 25 * (low == 110) * (sweep % 3 == 0) * (
                np.arange(10) >= 5
            )
            cells = [
                f"2024-01-01, 00:{sweep:02}:{low - 100:02}",
                low * 10**6,
                (low + 10) * 10**6,
                10**6,
                8,
            ]
            lines.append(", ".join(map(str, [*cells, *levels.round(2)])))
    (osa.directory / "log.csv.gz").write_bytes(gzip.compress("\n".join(lines).encode(), mtime=0))
    result, trace = sense(osa, "log.csv.gz", "--channels", 4)
    assert trace.tolist() == [[0, 0, 0, int(sweep % 3 == 0)] for sweep in range(60)]
    assert result["centers_hz"] == pytest.approx([102.5e6, 107.5e6, 112.5e6, 117.5e6])


def test_a_column_of_dbm_gives_the_reference_trace(osa, shared_data):
    _, trace = sense(osa, shared_data / "sweeps" / "tossim_meyer-heavy.txt", "--threshold-db", -90)
    reference = read_trace(shared_data / "occupancy" / "library_wifi_8ch.csv")
    assert trace[: len(reference), 0].tolist() == reference[:, 0].tolist()


@pytest.mark.parametrize(
    "name", ["rtl_power_fm_2h.csv.gz", "rtl_power_24-1024M.csv.gz", "hackrf_sweep_0-6G.csv"]
)
def test_real_sweep_logs_show_both_busy_and_idle_channels(osa, shared_data, name):
    duty = sense(osa, shared_data / "sweeps" / name, "--channels", 100)[0]["duty"]
    assert min(duty) < 0.05
    assert max(duty) > 0.95
