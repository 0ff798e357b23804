"""Run logs, recordings of a run, and the report."""

import json
import re

import numpy as np
import pytest
import sigmf
from harness import log_rows, wait_for


def test_the_report_has_the_runs_figures_and_keeps_text_as_text(osa):
    name = "<script>$title&.toml"
    (osa.directory / name).write_text("[air]\nmid_slot_returns = true\n")
    run = osa.json("loopback", name, "--slots", 400, "--log", "run.jsonl")
    report = osa.json("report", "run.jsonl")
    assert report.pop("complete")
    page = (osa.directory / report.pop("page")).read_text()
    assert report.items() <= run.items()
    assert f"{run['throughput']:.4f} packets" in page
    assert "mid_slot_returns = true" in page
    assert "Run with policy planner and seed 0." in page
    assert "&lt;script&gt;$title&amp;.toml" in page
    assert "<script" not in page
    assert re.findall(r'(?:src|href)="(.{10})', page) == ["data:image"] * 4


def test_a_killed_run_leaves_a_log_and_a_recording_that_open(osa):
    process = osa.start(
        "loopback", "--slots", 10**6, "--log", "run.jsonl", "--record", "iq", "--realtime"
    )
    wait_for(lambda: len(log_rows(osa.directory / "run.jsonl")) > 50)
    process.kill()
    process.wait()
    with open(osa.directory / "run.jsonl", "a") as log:
        log.write('{"slot":99')
    report = osa.json("report", "run.jsonl")
    assert report["mini_slots"] > 50
    assert not report["complete"]
    assert len(sigmf.sigmffile.fromfile(str(osa.directory / "iq"))) > 10**6


def test_a_recording_is_valid_sigmf_with_every_burst_where_it_is_said_to_be(osa):
    run = osa.json("loopback", "--slots", 60, "--record", "iq")
    recording = sigmf.sigmffile.fromfile(str(osa.directory / "iq"))
    recording.validate()
    annotations = recording.get_annotations()
    assert len(annotations) == run["sent"]
    assert sum(note["core:label"].endswith("good") for note in annotations) == run["delivered"]
    for note in annotations:
        burst = recording.read_samples(note["core:sample_start"], note["core:sample_count"])
        hz = 915e6 + np.fft.fftfreq(len(burst), 1 / 2e6)
        inside = (note["core:freq_lower_edge"] < hz) & (hz < note["core:freq_upper_edge"])
        assert np.mean(abs(np.fft.fft(burst, norm="ortho")[inside]) ** 2) == pytest.approx(
            0.01, rel=0.3
        )
    assert (
        len(osa.json("sense", "iq", "--channels", 10, "--slot-samples", 4000, "--out", "t")["duty"])
        == 10
    )


HEADER = {"format": "osa-run-log", "version": 1, "plan": {"channels": 2}, "about": {}}


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ([[]], "line 1: not the header"),
        ([HEADER | {"version": 2}], "newer"),
        ([HEADER], "no mini-slots"),
        ([HEADER, {"slot": 0, "state": "000"}], "line 2: bad row"),
        ([HEADER, {"slot": 0, "state": "00", "power_db": [1]}], "line 2: bad row"),
    ],
)
def test_a_wrong_log_is_named_and_no_page_is_left(osa, entries, cause):
    (osa.directory / "run.jsonl").write_text("\n".join(map(json.dumps, entries)))
    assert cause in osa.refusal("report", "run.jsonl")
    assert len(list(osa.directory.iterdir())) == 1
