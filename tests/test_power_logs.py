"""`osa.sense` on power logs: floors, time, damage, and each recorder's format."""

import gzip

import numpy as np
import pytest
from gnuradio.osa import InputError
from gnuradio.osa.analysis.fitted import fit
from gnuradio.osa.surveying import sense
from surveys import USUAL, fftw_lines, hackrf_rows, piped, rtl_rows, sweep_levels, with_gap


@pytest.fixture
def sensed(tmp_path):
    def run(lines, channels=4, **options):
        path = tmp_path / "log.csv"
        path.write_bytes(lines if isinstance(lines, bytes) else "\n".join(lines).encode())
        return sense(path, channels=channels, **options)

    return run


def said(result):
    return "\n".join(result.warnings)


def columns(levels, style="{:.1f}"):
    return [",".join(map(style.format, row)) for row in levels]


WRITERS = {
    "rtl_power": rtl_rows,
    "cropped by 20%": lambda: rtl_rows(crop=0.2),
    "cropped by 30%": lambda: rtl_rows(sweep_levels(bins=64), crop=0.3),
    "month names": lambda: rtl_rows(dates="%d-%b-%Y, %H:%M:%S"),
    "month first, in words": lambda: rtl_rows(dates='"%B %d, %Y", %I:%M:%S %p'),
    "day first": lambda: rtl_rows(dates="%d/%m/%y, %H:%M:%S"),
    "month first": lambda: rtl_rows(dates="%m/%d/%Y, %H:%M:%S"),
    "decimal commas": lambda: [row.replace(",", ";").replace(".", ",") for row in rtl_rows()],
    "rtl_power_fftw": fftw_lines,
    "linear powers": lambda: fftw_lines(linear=True),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_each_recorders_log_gives_the_usual_across_midnight(sensed, writer):
    result = sensed(WRITERS[writer]())
    assert result.trace.tolist() == USUAL.tolist()
    assert result.mini_slot_s == pytest.approx(10)
    assert result.centers_hz == pytest.approx(433.5e6 + 1e6 * np.arange(4), abs=32e3)
    assert result.floors_db == pytest.approx([-40] * 4, abs=0.1)
    assert result.warnings == []


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_pipe_loses_nothing(tmp_path, pack):
    with piped(tmp_path, pack("\n".join(rtl_rows()).encode())) as path:
        assert sense(path, channels=4).trace.tolist() == USUAL.tolist()


@pytest.mark.parametrize("duty", [0.3, 0.7, 0.9, 0.97])
@pytest.mark.parametrize("signal_spread_db", [1, 6])
def test_a_mostly_busy_column_keeps_its_floor(sensed, duty, signal_spread_db):
    rng = np.random.default_rng(0)
    busy = rng.random(1000) < duty
    levels = np.where(busy, rng.normal(-60, signal_spread_db, 1000), rng.normal(-95, 1, 1000))
    result = sensed(columns(levels[:, None]), 1)
    assert (result.trace[busy] == 1).all()
    assert result.duty[0] == pytest.approx(busy.mean(), abs=0.01)
    assert ("rests on under" in said(result)) == (busy.mean() > 0.9)


@pytest.mark.parametrize("averaged", [1, 4, 30])
def test_noise_meets_the_false_alarm_rate_however_it_was_averaged(sensed, averaged):
    noise = 10 * np.log10(np.random.default_rng(0).gamma(averaged, size=(2000, 10))) - 100
    result = sensed(columns(noise), 10, pfa=0.01)
    assert np.mean(result.duty) < 0.015
    exact_db = np.percentile(noise, 99)
    assert result.thresholds_db == pytest.approx([exact_db] * 10, abs=2)


def test_one_level_throughout_is_said_to_be_ambiguous(sensed):
    result = sensed(columns(np.random.default_rng(0).normal(-60, 0.3, (200, 1))), 1)
    assert "steady signal" in said(result)


def test_a_sloping_floor_is_followed_and_reported(sensed):
    result = sensed(rtl_rows(sweep_levels() + np.array([0, 0, 2, 4])[:, None]))
    assert result.trace.tolist() == USUAL.tolist()
    assert result.floors_db == pytest.approx([-40, -40, -38, -36], abs=0.1)
    assert "higher floor: ch2 to ch3" in said(result)


@pytest.mark.parametrize("rise_db", [[0, 0, 0, 4], [20, 0, 20, 20]])
def test_a_steady_signal_is_busy_unless_the_named_option_makes_it_a_floor(sensed, rise_db):
    rows = rtl_rows(sweep_levels() + np.array(rise_db)[:, None])
    result = sensed(rows)
    assert result.duty == [1 if rise else 0.25 * (i == 1) for i, rise in enumerate(rise_db)]
    assert "--own-floors" in said(result)
    assert sensed(rows, own_floors=True).trace.tolist() == USUAL.tolist()


def test_a_weak_station_is_busy_but_a_spur_is_not(sensed):
    levels = sweep_levels(bins=64)
    levels[:, 2, 20:26] += 8
    levels[:, 3, 32] += 12
    assert sensed(rtl_rows(levels)).duty == [0, 0.25, 1, 0]


@pytest.mark.parametrize("text", ["nan", "-nan", "-1.#J", "-nan(ind)"])
@pytest.mark.parametrize("width", [1, 3])
def test_overflowed_bins_are_busy_and_a_stray_one_changes_nothing(sensed, text, width):
    levels = sweep_levels(signal_db=0)
    levels[40:70, 1, 7 : 7 + width] = np.nan
    levels[10, 2, 5] = levels[:, 3, 8] = np.nan
    result = sensed([row.replace("nan", text) for row in rtl_rows(levels)])
    assert result.trace.tolist() == USUAL.tolist()
    assert "overflowed in ch1," in said(result)


@pytest.mark.parametrize("step_s", [10, 1, 2.5])
def test_a_gap_in_time_becomes_unknown_mini_slots(sensed, tmp_path, step_s):
    seconds = step_s * (np.arange(120) + 360 * (np.arange(120) >= 60))
    result = sensed(rtl_rows(seconds=seconds), out=tmp_path / "trace.csv")
    missing = result.mini_slots - 120
    # Times are in whole seconds, so a step of 2.5 s is known only roughly.
    assert missing == pytest.approx(360, abs=2 if step_s % 1 else 0)
    assert result.trace.tolist() == with_gap(missing).tolist()
    assert fit(tmp_path / "trace.csv").trace_step_s == pytest.approx(step_s, rel=0.01)
    assert "gap" in said(result)


@pytest.mark.parametrize("step_s", [0.3, 1.5])
def test_a_clock_coarser_than_the_sweeps_makes_no_gaps(sensed, step_s):
    result = sensed(rtl_rows(seconds=step_s * np.arange(120)))
    assert result.trace.tolist() == USUAL.tolist()
    assert result.mini_slot_s == pytest.approx(step_s, rel=0.03)


def test_a_clock_that_is_put_back_is_reported(sensed):
    result = sensed(rtl_rows(seconds=10 * np.arange(120) - 3600 * (np.arange(120) >= 60)))
    assert result.trace.tolist() == USUAL.tolist()
    assert "backward" in said(result)


@pytest.mark.parametrize("lost", [1, 2, 3])
def test_a_log_may_start_in_mid_sweep(sensed, lost):
    expected = USUAL.copy()
    expected[0, :lost] = -1
    assert sensed(rtl_rows()[lost:]).trace.tolist() == expected.tolist()


@pytest.mark.parametrize("ranges", [(2400, 5800), (5800, 2400)])
def test_two_ranges_stay_apart(sensed, ranges):
    result = sensed(hackrf_rows(ranges), 8, pfa=1e-5)
    centers = [first + 2.5 + 5 * index for first in (2400, 5800) for index in range(4)]
    assert result.centers_hz == pytest.approx(1e6 * np.array(centers))
    assert result.trace.tolist() == np.hstack([USUAL, 0 * USUAL]).tolist()
    assert fit(result).rows()[1]["duty"] == 0.25


def test_a_channel_plan_picks_its_part_of_a_sweep(sensed):
    result = sensed(rtl_rows(), 3, spacing_hz=500e3, center_hz=434.25e6)
    assert result.duty == [0, 0.25, 0.25]
    with pytest.raises(InputError, match="outside the band"):
        sensed(rtl_rows(), 3, spacing_hz=500e3, center_hz=915e6)


@pytest.mark.parametrize(
    ("row", "damage"),
    [
        (479, lambda text: text[:120]),
        (479, lambda text: text[:8] + "\0" * 4096),
        (203, lambda text: text.replace("-4", "#REF!", 1)),
        (0, lambda text: text[70:]),
    ],
)
def test_a_bad_spot_costs_only_its_own_hop(sensed, row, damage):
    rows, expected = rtl_rows(), USUAL.copy()
    rows[row] = damage(rows[row])
    expected[divmod(row, 4)] = -1
    result = sensed(rows)
    assert result.trace.tolist() == expected.tolist()
    assert f"line {row + 1}:" in said(result)


def test_gzip_that_is_cut_short_gives_what_there_is(sensed):
    packed = gzip.compress("\n".join(rtl_rows()).encode(), mtime=0)
    result = sensed(packed[: len(packed) * 3 // 4])
    assert result.trace[:80].tolist() == USUAL[:80].tolist()
    assert "cut short" in said(result)


@pytest.mark.parametrize(
    ("heading", "first"),
    [
        ("SF,0,1,2,3", lambda slot: slot + 3),
        ("", lambda slot: slot),
        ("", lambda slot: 1_700_000_000 + slot / 4),
        ("time_s,a,b,c,d", lambda slot: slot / 4),
        ("when,a,b,c,d", lambda slot: f"2024-05-01T12:{slot // 60:02}:{slot % 60:02}Z"),
    ],
)
def test_a_counter_or_a_clock_is_no_channel_and_shows_gaps(sensed, heading, first):
    slots = np.arange(120) + 7 * (np.arange(120) >= 60)
    lines = [
        f"{first(s)},{row}" for s, row in zip(slots, columns(sweep_levels()[..., 0]), strict=True)
    ]
    assert sensed([heading, *lines], None).trace.tolist() == with_gap(7).tolist()


def test_no_row_or_column_is_dropped_or_moved_in_silence(sensed):
    rows = columns(sweep_levels(bins=1)[..., 0])
    timed = [f"{slot},{row}" for slot, row in enumerate(rows)]
    damaged_first = sensed(["t,a,b,c,d", f"soon,{rows[0]}", *timed[1:]])
    assert damaged_first.mini_slots == 120
    assert "line 2" in said(damaged_first)
    worded = sensed(["t,a,b,c,d", *(f"{slot} ticks,{row}" for slot, row in enumerate(rows))])
    assert "column 't' holds text" in said(worded)
    in_dbm = sensed(columns(sweep_levels(bins=1)[..., 0], "{:.1f} dBm"))
    assert in_dbm.trace.tolist() == USUAL.tolist()
    assert sensed(["ch3,ch2,ch1,ch0", *rows]).trace.tolist() == USUAL[:, ::-1].tolist()


def test_frequencies_over_the_columns_are_no_reading(sensed):
    lines = ["11,12,13,14", *columns(sweep_levels()[..., 0])]
    assert sensed(lines).trace.tolist() == USUAL.tolist()


def test_a_channel_that_is_never_known_has_no_duty_and_is_fitted_as_busy(sensed):
    levels = sweep_levels()[..., 0]
    levels[:, 2] = np.nan
    result = sensed(columns(levels))
    assert result.duty == [0, 0.25, None, 0]
    assert fit(result).scenario.channels[2].occupancy.stay_busy == 1


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["0,1", "1,1", "0,0"], "occupancy trace"),
        (["slot,ch0,ch1", "0,0,1", "1,1,", "2,0,0"], "occupancy trace"),
        (["-90,5", "-91,5"], "decimals or columns"),
        (["words", "more words"], "no sweep rows"),
        (b"SDRFF\x02" + bytes(100), "-F rtl_power"),
        (rtl_rows(seconds=[*range(119), 1e10]), "was the clock set"),
    ],
)
def test_a_refusal_names_the_true_cause(sensed, lines, cause):
    with pytest.raises(InputError, match=cause):
        sensed(lines, None)


def test_a_real_wideband_survey_shows_broadcast_and_mobile_bands_busy(shared_data):
    result = sense(shared_data / "sweeps" / "rtl_power_overflow_24-1024M.csv.gz", channels=200)
    busy = [13, 15, 16, *range(153, 159), *range(180, 184)]
    assert ((result.trace[:, busy] == 1).sum(axis=0) >= 5).all()
    assert (result.trace[:, 161:170] == 0).all()


def test_a_wide_sweep_gets_channels_narrow_enough_to_show_its_signals(shared_data):
    result = sense(shared_data / "sweeps" / "hackrf_sweep_0-6G.csv")
    busy_mhz = np.array(result.centers_hz)[np.array(result.duty) == 1] / 1e6
    assert len(result.duty) == 600
    assert ((busy_mhz > 700) & (busy_mhz < 900)).any()
    assert len(busy_mhz) < 60


def test_a_real_sniffers_counter_is_named(shared_data):
    result = sense(shared_data / "sweeps" / "sniffer_counter_column.csv")
    assert len(result.duty) == 100
    assert "'SF'" in said(result)
