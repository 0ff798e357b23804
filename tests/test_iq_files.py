"""`osa.sense` on IQ as recorders write it."""

import gzip
import io
import struct

import numpy as np
import pytest
import surveys
from gnuradio.osa import InputError, read_trace
from gnuradio.osa.formats.raw_iq import tuning_from_name
from gnuradio.osa.surveying import sense
from surveys import CENTER, RATE, SLOT, USUAL, chunk, piped, sigmf_meta, stored, wav, with_gap

GRID = {"channels": 4, "slot_samples": SLOT, "pfa": 1e-7}
AUXI = chunk(b"auxi", bytes(32) + struct.pack("<II", CENTER, RATE) + bytes(124))
XML = chunk(b"auxi", f'<?xml version="1.0"?><D RadioCenterFreq="{CENTER}"/>'.encode("utf-16-le"))
HALF = 60 * SLOT


@pytest.fixture
def sensed(tmp_path):
    def run(name, content, meta=None, **options):
        (tmp_path / name).write_bytes(content)
        if meta:
            (tmp_path / name).with_suffix(".sigmf-meta").write_bytes(meta)
        return sense(tmp_path / name, **GRID | options)

    return run


def said(result):
    return "\n".join(result.warnings)


FILES = {
    "a.complex16s": lambda: stored("i1"),
    "a.complex16u": lambda: stored("u1"),
    "a.complex32s": lambda: stored("<i2"),
    "a.cf64": lambda: stored("<f8"),
    "a.cs16.gz": lambda: gzip.compress(stored("<i2"), mtime=0),
    "8-bit.wav": lambda: wav("u1"),
    "24-bit.wav": lambda: wav("i3"),
    "float.wav": lambda: wav("<f4"),
    "rf64.wav": lambda: wav(mark=b"RF64"),
    "tagged.wav": lambda: wav(after=chunk(b"LIST", bytes(4000))),
    "wav-by-content.dat": wav,
}
TUNED = {
    "gqrx_20240501_120000_433920000_1000000_fc.raw": lambda: stored("<f4"),
    "g001_433.92M_1000k.cu8": lambda: stored("u1"),
    "SDRSharp_20240501_120000Z_433920000Hz_IQ.wav": wav,
    "auxi.wav": lambda: wav(before=AUXI),
    "auxi-last.wav": lambda: wav(after=AUXI),
    "console.wav": lambda: wav(before=XML),
    "a.sigmf": surveys.sigmf_archive,
    "a.sigmf.gz": lambda: gzip.compress(surveys.sigmf_archive(), mtime=0),
}


@pytest.mark.parametrize("name", FILES | TUNED)
def test_each_recorders_file_gives_the_usual(sensed, name):
    result = sensed(name, (FILES | TUNED)[name]())
    assert result.trace.tolist() == USUAL.tolist()
    assert (result.warnings, result.unused_samples) == ([], 0)
    if name in TUNED:
        assert result.centers_hz[0] == pytest.approx(433.545e6)


@pytest.mark.parametrize("kind", ["FLAC", "W64"])
def test_libsndfile_reads_the_other_sound_files(sensed, kind):
    soundfile = pytest.importorskip("soundfile")
    content = io.BytesIO()
    soundfile.write(content, surveys.iq().view("f4").reshape(-1, 2), 48_000, "PCM_24", format=kind)
    assert sensed("a.audio", content.getvalue()).trace.tolist() == USUAL.tolist()


@pytest.mark.parametrize(
    ("name", "rate", "center"),
    [
        ("HackRF-20240501_120000-433_92MHz-2MSps-2MHz.complex16s", 2e6, 433.92e6),
        ("HDSDR_20240501_120000Z_7100kHz_RF.wav", None, 7.1e6),
        ("baseband_100300000Hz_12-00-00_01-05-2024.wav", None, 100.3e6),
        ("sigdigger_20240501_120000Z_250000_433920000_float32_iq.raw", 250e3, 433.92e6),
        ("wifi_2.437G_20M.cs8", 20e6, 2.437e9),
        ("first_100k.cf32", None, None),
    ],
)
def test_a_name_gives_what_it_plainly_says(name, rate, center):
    assert tuning_from_name(name) == pytest.approx((rate, center))


@pytest.mark.parametrize("size", [0, 36864, 0xFFFFFFFF, 10**6])
def test_a_wav_is_read_to_its_end_whatever_its_header_claims(sensed, size):
    result = sensed("a.wav", wav(size=size))
    assert result.trace.tolist() == USUAL.tolist()
    assert "read to its end" in said(result)


@pytest.mark.parametrize(
    ("content", "name"),
    [(lambda: stored("<i2"), "cs16"), (wav, None), (surveys.sigmf_archive, None)],
)
def test_a_pipe_loses_nothing(tmp_path, content, name):
    with piped(tmp_path, content()) as path:
        assert sense(path, format=name, **GRID).trace.tolist() == USUAL.tolist()


@pytest.mark.parametrize(
    ("component", "named", "true"),
    [
        ("i1", "cu8", "cs8"),
        ("u1", "cs8", "cu8"),
        ("<i2", "cs8", "cs16"),
        ("i1", "cs16", "cs8"),
        ("<f4", "cs16", "cf32"),
        ("<i2", "cf32", "cs16"),
    ],
)
def test_samples_of_another_type_are_named(sensed, component, named, true):
    try:
        message = said(sensed(f"a.{named}", stored(component)))
    except InputError as error:
        message = str(error)
    assert f"--format {true}" in message


def test_samples_without_a_telling_name_get_advice(sensed):
    with pytest.raises(InputError, match="look like cs16: give --format"):
        sensed("usrp_samples.dat", stored("<i2"))


@pytest.mark.parametrize(("slot", "value"), [(0, np.nan), (50, np.inf), (119, 1e30)])
def test_a_bad_sample_costs_only_its_mini_slot(sensed, slot, value):
    samples, expected = surveys.iq(), USUAL.copy()
    samples[slot * SLOT + 3] = value
    expected[slot] = -1
    result = sensed("a.cf32", samples.tobytes())
    assert result.trace.tolist() == expected.tolist()
    assert f"sample {slot * SLOT + 3} is" in said(result)


@pytest.mark.parametrize("name", ["a.cs16", "a.wav", "a.sigmf"])
def test_a_cut_recording_gives_the_rest_and_accounts_for_every_byte(sensed, name):
    whole = {"a.cs16": stored("<i2"), "a.wav": wav(), "a.sigmf": surveys.sigmf_archive()}[name]
    result = sensed(name, whole[: whole.index(stored("<i2")) + 4 * (100 * SLOT + 9) + 3])
    assert result.trace.tolist() == USUAL[:100].tolist()
    assert result.unused_samples == 9
    assert "last 3 byte(s)" in said(result)


@pytest.mark.parametrize(
    ("key", "first", "second", "gap"),
    [
        ("datetime", "2024-05-01T23:59:59.990000Z", "2024-05-02T00:00:00.030960Z", 100),
        ("datetime", "2024-05-01T12:00:00.000Z", "2024-05-01T12:00:00.016Z", 0),
        ("global_index", 1000, 1000 + HALF + 7 * SLOT, 7),
    ],
)
def test_time_between_captures_is_unknown(sensed, tmp_path, key, first, second, gap):
    meta = sigmf_meta([{"sample_start": 0, key: first}, {"sample_start": HALF, key: second}])
    result = sensed("a.sigmf-data", stored("<i2"), meta, out=tmp_path / "trace.csv")
    assert result.trace.tolist() == with_gap(gap).tolist()
    assert read_trace(tmp_path / "trace.csv").tolist() == result.trace.tolist()


def test_each_captures_header_is_passed_over(sensed):
    data, cut = stored("<i2"), HALF + 100
    captures = [{"sample_start": start, "header_bytes": 7} for start in (0, cut)]
    content = b"header!" + data[: 4 * cut] + b"header!" + data[4 * cut :] + b"end"
    result = sensed("a.sigmf-data", content, sigmf_meta(captures, trailing_bytes=3))
    assert (result.trace.tolist(), result.warnings) == (USUAL.tolist(), [])


def test_captures_at_two_frequencies_stay_apart(sensed):
    tunings = [(0, CENTER), (80 * SLOT, 868e6)]
    meta = sigmf_meta([{"sample_start": start, "frequency": hz} for start, hz in tunings])
    first = sensed("a.sigmf-data", stored("<i2"), meta)
    assert first.trace.tolist() == USUAL[:80].tolist()
    assert "--capture 1" in said(first)
    second = sensed("a.sigmf-data", stored("<i2"), meta, capture=1)
    assert second.trace.tolist() == [[-1] * 4] * 80 + USUAL[80:].tolist()
    assert second.centers_hz[0] == pytest.approx(867.625e6)


def test_one_of_several_receivers_must_be_chosen(sensed):
    both = stored("<i2", np.column_stack([surveys.iq().conj(), surveys.iq()]).ravel())
    meta = sigmf_meta(num_channels=2)
    with pytest.raises(InputError, match=r"core:num_channels is 2.*--stream"):
        sensed("a.sigmf-data", both, meta)
    assert sensed("a.sigmf-data", both, meta, stream=1).trace.tolist() == USUAL.tolist()


def test_a_negative_frequency_and_an_overlong_annotation_are_no_error(sensed):
    notes = [{"sample_start": 0, "sample_count": 120 * SLOT + 1}]
    meta = sigmf_meta([{"sample_start": 0, "frequency": -1e6}], notes)
    result = sensed("a.sigmf-data", stored("<i2"), meta)
    assert (result.trace.tolist(), result.warnings) == (USUAL.tolist(), [])


def test_our_own_bursts_are_left_out_but_other_annotations_are_not(sensed):
    edges = {"freq_lower_edge": CENTER - 250e3, "freq_upper_edge": CENTER}
    notes = [
        {"sample_start": 40 * SLOT, "sample_count": 10 * SLOT, "generator": "gr-osa", **edges},
        {"sample_start": 50 * SLOT, "sample_count": 10 * SLOT, "label": "LoRa", **edges},
    ]
    expected = USUAL.copy()
    expected[40:50, 1] = -1
    result = sensed("a.sigmf-data", stored("<i2"), sigmf_meta(annotations=notes))
    assert result.trace.tolist() == expected.tolist()


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize("gap", [0, 100])
def test_gnu_radios_metadata_files_give_rate_frequency_and_gaps(tmp_path, detached, gap):
    surveys.write_gr_metadata(tmp_path / "a.dat", detached, gap * SLOT / RATE)
    result = sense(tmp_path / "a.dat", **GRID)
    assert result.trace.tolist() == with_gap(gap).tolist()
    assert result.centers_hz[0] == pytest.approx(433.545e6)
    assert len(result.warnings) == (1 if gap else 0)


def test_a_plan_may_lie_off_the_recordings_centre(sensed, tmp_path):
    with_dc = wav(before=AUXI).replace(stored("<i2"), stored("<i2", surveys.iq() + np.float32(0.1)))
    plan = {"channels": 3, "spacing_hz": 200e3, "center_hz": CENTER + 75e3}
    result = sensed("a.wav", with_dc, **plan)
    assert result.trace.tolist() == USUAL[:, 1:].tolist()
    scenario = tmp_path / "plan.toml"
    scenario.write_text(
        f"[band]\ncenter_hz = {CENTER + 75e3}\n[timing]\nmini_slot_s = 256e-6\n"
        "[[channel]]\ncount = 3"
    )
    again = sense(tmp_path / "a.wav", scenario=scenario, pfa=1e-7)
    assert again.trace.tolist() == result.trace.tolist()


def test_with_no_options_the_mini_slot_is_a_millisecond(tmp_path):
    (tmp_path / "a.wav").write_bytes(wav())
    result = sense(tmp_path / "a.wav")
    assert (result.mini_slot_s, result.mini_slots, result.unused_samples) == (1e-3, 30, 720)
    assert [row["duty"] > 0.2 for row in result.rows()] == [i in (2, 3) for i in range(8)]
