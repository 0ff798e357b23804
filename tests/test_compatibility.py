"""What a release offered still works, and what it stored still opens."""

import dataclasses
import json
import os
import subprocess
import sys

import numpy as np
import pytest
import zmq
from conftest import ROOT
from gnuradio import gr
from gnuradio import osa as module
from gnuradio.osa.net import wire
from harness import WAIT_S, Probe, noise, stream
from surface import PARTS

RELEASES = sorted((ROOT / "tests/released").iterdir())


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture
def expected(release):
    """What the release itself read from its files."""
    return json.loads((release / "expected.json").read_text())


def as_far_as(earlier, today):
    """`today`, without the keys that have been added since `earlier`."""
    if isinstance(earlier, dict):
        return {key: as_far_as(earlier[key], today[key]) for key in earlier}
    if isinstance(earlier, list):
        return [as_far_as(*pair) for pair in zip(earlier, today, strict=True)]
    return pytest.approx(today) if isinstance(today, float) else today


@pytest.mark.parametrize("part", PARTS)
def test_the_public_surface_is_kept(release, part):
    released = json.loads((release / "surface.json").read_text())[part]
    assert sorted(set(released) - set(PARTS[part]())) == []


@pytest.mark.parametrize("name", ["scenario", "saved_model", "fitted_model"])
def test_scenarios_and_models_open_whole(release, expected, name):
    scenario = dataclasses.asdict(module.load_scenario(release / f"{name}.toml"))
    assert as_far_as(expected[name], scenario) == expected[name]


def test_a_scenario_runs_from_a_saved_model(release, osa):
    files = release / "scenario.toml", "--load-model", release / "saved_model.toml"
    assert osa.json("loopback", *files, "--slots", 200)["delivered"] > 50


def test_a_trace_opens_whole(release, expected):
    columns = module.read_trace(release / "trace.csv").T
    assert ["".join("01?"[state] for state in column) for column in columns] == expected["trace"]


def test_a_run_log_gives_the_same_report(release, expected, osa):
    report = osa.json("report", release / "run.jsonl", "--out", "run.html")
    assert as_far_as(expected["report"], report) == expected["report"]


def test_a_recording_is_sensed(release, osa):
    options = "--channels", 1, "--slot-samples", 250, "--threshold-db", -30, "--out", "trace.csv"
    sensed = osa.json("sense", release / "recording.sigmf-meta", *options)
    assert sensed["mini_slots"] == (release / "recording.sigmf-data").stat().st_size // 8 // 250


def test_a_burst_decodes(release, tmp_path):
    samples = np.pad(np.fromfile(release / "burst.cf32", np.complex64), 5000)
    samples += noise(np.random.default_rng(0), len(samples), 1e-3)
    receiver = module.burst_receiver(module.Plan(3, sample_rate=1e6))
    graph, probe = gr.top_block(), Probe()
    graph.connect(stream(samples, tmp_path), receiver)
    graph.msg_connect(receiver, "outcome", probe, "in")
    graph.run()
    keys = "slot", "sequence", "channel", "payload"
    assert [[m[key] for key in keys] for m in probe.all()] == [[77, 5, 2, b"released"]]


def test_wire_messages_decode_and_a_server_answers_as_its_clients_expect(release, osa):
    frames = {
        json.loads(line)["type"]: line
        for line in (release / "wire.jsonl").read_bytes().splitlines()
    }
    for kind, frame in frames.items():
        assert as_far_as(json.loads(frame), wire.decode(frame, [kind])) == json.loads(frame)
    server = osa.start("server", "--listen", "127.0.0.1:0")
    address = next(line for line in server.stderr if "listening" in line).split()[-1]
    with zmq.Context() as context, context.socket(zmq.DEALER) as client:
        client.linger, client.rcvtimeo = 0, 1000 * WAIT_S
        client.connect(address)
        client.send(frames["report"])
        reply = client.recv_json()
    schedule = json.loads(frames["schedule"])
    assert reply.keys() >= schedule.keys()
    for key in ("version", "type", "session", "slot", "channel", "send"):
        assert reply[key] == schedule[key]


def test_flowgraphs_compile_and_run(release, tmp_path):
    flowgraphs = sorted(release.glob("*.grc"))
    home = os.environ | {"HOME": str(tmp_path)}
    subprocess.run(["grcc", "-o", tmp_path, *flowgraphs], env=home, check=True)
    assert len(flowgraphs) == 2
    for path in flowgraphs:
        line = [sys.executable, tmp_path / f"{path.stem}.py", "--slots", "150"]
        done = subprocess.run(line, capture_output=True, text=True, timeout=WAIT_S, check=True)
        assert float(done.stdout.split("throughput")[1].split(",")[0]) > 0.5
