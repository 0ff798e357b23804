"""A survey from end to end: our own recordings, the picture, the page, and no GNU Radio."""

import dataclasses
import json
import re
import subprocess
import sys

import numpy as np
import pytest
from conftest import ROOT
from gnuradio.osa import __version__, read_trace
from gnuradio.osa.analysis.survey.waterfall import survey_figure
from gnuradio.osa.formats.trace import read_timed_trace
from gnuradio.osa.surveying import sense
from surveys import CENTER, SLOT, USUAL, rtl_rows, stored, sweep_levels


def test_our_own_recording_gives_back_the_runs_primary_users(osa):
    assert osa.json("loopback", "--slots", 200, "--record", "a", "--log", "run")["throughput"] > 0.4
    entries = map(json.loads, (osa.directory / "run").read_text().splitlines())
    rows = {entry["slot"]: list(entry["truth"]) for entry in entries if "truth" in entry}
    truth = np.array([rows[slot] for slot in range(200)], dtype=int)
    meta_path = osa.directory / "a.sigmf-meta"
    trace = sense(meta_path).trace[:200]
    assert (trace[truth == 1] == 1).all()
    assert (trace[truth == 0] == 0).mean() > 0.99
    # Release 0.1.0 stored only the annotations.
    meta = json.loads(meta_path.read_text())
    del meta["global"]["osa:plan"]
    meta_path.write_text(json.dumps(meta))
    assert sense(meta_path).trace[:200].tolist() == trace.tolist()


def test_the_result_carries_its_inputs_and_the_trace_its_step(tmp_path):
    (tmp_path / "a.csv").write_text("\n".join(rtl_rows()))
    result = sense(tmp_path / "a.csv", channels=4, out=tmp_path / "t.csv", keep_trace=False)
    assert (result.options["channels"], result.version, result.trace) == (4, __version__, None)
    assert [row["duty"] for row in result.rows()] == [0, 0.25, 0, 0]
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.mini_slots = 0
    assert read_timed_trace(tmp_path / "t.csv").step_s == 10
    assert (tmp_path / "t.csv").read_text().startswith("slot,ch0,")


def test_a_long_gap_takes_no_room_in_the_trace(tmp_path):
    seconds = np.arange(120) + 10**6 * (np.arange(120) >= 60)
    (tmp_path / "a.csv").write_text("\n".join(rtl_rows(seconds=seconds)))
    sense(tmp_path / "a.csv", channels=4, out=tmp_path / "t.csv")
    trace = read_trace(tmp_path / "t.csv")
    assert (tmp_path / "t.csv").stat().st_size < 4000
    assert (trace[60:-60] == -1).all()
    assert np.delete(trace, slice(60, 10**6 + 60), axis=0).tolist() == USUAL.tolist()


def test_the_picture_has_the_signal_under_its_verdict_and_the_noise_on_the_floor(tmp_path):
    path = tmp_path / f"a_{CENTER}Hz_1Msps.cs16"
    path.write_bytes(stored("<i2"))
    result = sense(path, channels=4, slot_samples=SLOT, pfa=1e-7, plot=tmp_path / "a.png")
    levels, waterfall, verdicts = survey_figure(result).axes[:3]
    assert verdicts.images[0].get_array().tolist() == USUAL.tolist()
    spectra = waterfall.images[0].get_array()
    left, right = waterfall.images[0].get_extent()[:2]
    loudest = spectra[40:70].mean(axis=0).argmax()
    assert 1.2 < left + (loudest + 0.5) * (right - left) / spectra.shape[1] < 1.8
    noise_db = 10 * np.log10(np.mean(10 ** (spectra[:40] / 10)))
    assert result.floors_db == pytest.approx([noise_db] * 4, abs=0.5)
    drawn = {patch.get_label(): patch.get_data().values.tolist() for patch in levels.patches}
    assert drawn == {"threshold": result.thresholds_db, "noise floor": result.floors_db}
    assert (tmp_path / "a.png").stat().st_size > 10_000


def test_a_log_is_surveyed_and_fitted_without_gnu_radio(tmp_path):
    rng = np.random.default_rng(0)
    busy = np.repeat(rng.random((100, 2)) < 0.3, 10, axis=0)
    levels = sweep_levels(busy, bins=1)[..., 0]
    name = "<b>&$x^$.csv"
    lines = [f"{slot / 1000},{a:.1f},{b:.1f}" for slot, (a, b) in enumerate(levels)]
    (tmp_path / name).write_text("\n".join(["time_s,a,b", *lines]))
    program = f"""
import sys, types
namespace = sys.modules["gnuradio"] = types.ModuleType("gnuradio")
namespace.__path__ = [{str(ROOT / "python")!r}]
sys.modules["pmt"] = None
from gnuradio.osa.cli import main
main(["sense", {name!r}, "--out", "t.csv", "--report", "page.html"], standalone_mode=False)
main(["fit", "t.csv"])
"""
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert read_trace(tmp_path / "t.csv").tolist() == busy.tolist()
    page = (tmp_path / "page.html").read_text()
    assert "&lt;b&gt;&amp;$x^$.csv" in page
    assert "<b>" not in page
    assert page.count("<img") == 2
    advice = re.search(r"Recommended mini-slot: \S+ ms", done.stdout)[0]
    assert advice in page
    assert re.search(r"<td>planner</td><td>\d+</td><td>0\.\d+ ± ", page)
