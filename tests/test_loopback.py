import gc
import itertools
import json
import os
import signal
import socket
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.osa import Policy, load_scenario, read_trace
from gnuradio.osa.blocks.messages import pack
from gnuradio.osa.flowgraphs.job import Job
from gnuradio.osa.flowgraphs.loopback import Loopback
from gnuradio.osa.formats.settings import Scenario
from gnuradio.osa.formats.tables.band import Timing
from gnuradio.osa.formats.tables.scheduling import Scheduling
from gnuradio.osa.model.channel import Channel
from gnuradio.osa.model.fading import Fading
from gnuradio.osa.model.laws import MarkovLaw
from gnuradio.osa.sim.slot_level import simulate
from gnuradio.osa.solver.exact import Problem, Solver, greedy_ranking
from harness import WAIT_S, free_port, log_rows, wait_for

# Short mini-slots make for quick runs.
BRISK = {"timing.mini_slot_s": 0.005}


def run(scenario, slots, seed=0, trace=None):
    graph = Loopback(scenario, Job(slots, seed), trace)
    gc.collect()
    graph.run_until()
    return graph.monitor.summary()


@pytest.mark.parametrize("policy", ["greedy", "random"])
def test_solver_slot_simulation_and_flowgraph_agree(policy):
    channels = (
        Channel(MarkovLaw(0.8, 0.6), Fading(0.9, 0.2)),
        Channel(MarkovLaw(0.6, 0.5), Fading(0.7, 0.4)),
    )
    ranking = greedy_ranking if policy == "greedy" else None
    shorter, longer = (Solver(Problem(channels, 2, m, 1, False)).value(ranking) for m in (30, 31))
    scenario = Scenario(channels, timing=Timing(0.005, 2), scheduler=Scheduling(policy, "known"))
    slots, flowgraph = simulate(scenario, policy, 4000, 0), run(scenario, 1200)
    assert slots.throughput == pytest.approx((longer - shorter) / 2, abs=1.3 * slots.ci95)
    # The same draws, but a false alarm or the detector's warm-up can change a choice.
    same_draws = simulate(scenario, policy, 1200, 0).throughput
    assert flowgraph["throughput"] == pytest.approx(same_draws, abs=slots.ci95)
    assert flowgraph["collisions"] == flowgraph["misses"] == 0


@pytest.mark.parametrize("name", ["library_wifi_8ch", "periodic_wifi_4ch", "testbed_wifi_4ch"])
def test_on_real_traffic_the_flowgraph_is_within_3_percent_of_slot_level(shared_data, name):
    trace = read_trace(shared_data / "occupancy" / f"{name}.csv")[:1500]
    scenario = load_scenario(None, BRISK, trace.shape[1])
    flowgraph = run(scenario, 1500, trace=trace)
    assert (
        flowgraph["throughput"] >= 0.97 * simulate(scenario, "planner", 1500, 0, trace).throughput
    )
    assert flowgraph["collisions"] == 0
    assert flowgraph["delivered"] == flowgraph["sent"]


def test_one_seed_gives_one_result_under_load():
    scenario = load_scenario("default", {"air.snr_db": 8, "air.primary_snr_db": -5})
    calm = run(scenario, 400, seed=5)
    hogs = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(2)]
    try:
        assert run(scenario, 400, seed=5) == calm
    finally:
        for hog in hogs:
            hog.kill()
            hog.wait()
    assert run(scenario, 400, seed=6) != calm
    assert calm["misses"] > 0


def test_blocks_that_call_each_other_log_what_blocks_with_threads_do(tmp_path):
    scenario = load_scenario("default", BRISK | {"air.mid_slot_returns": True})
    # A recorder keeps the blocks on their own threads, and their messages PMTs.
    for name, record in (("direct", None), ("threads", tmp_path / "iq")):
        graph = Loopback(scenario, Job(200, log=tmp_path / name, record=record))
        graph.run_until()
    assert log_rows(tmp_path / "direct") == log_rows(tmp_path / "threads")
    # Without a log, beliefs wait for a choice and rows are scored in batches.
    assert run(scenario, 200) == graph.monitor.summary()


def test_a_lone_link_hears_of_strangers_that_wait_while_it_steps():
    graph = Loopback(load_scenario("default", BRISK), Job(40))
    step = graph.decider.step

    def step_with_one_waiting(message, ack):
        graph.decider.on_stranger(pack(channel=0, link=7, during=message["slot"] - 1))
        step(message, ack)

    graph.decider.step = step_with_one_waiting
    graph.run_until()
    assert graph.monitor.summary()["mini_slots"] == 40
    assert graph.decider.loop.scheduler.coexistence.has_peers


def test_a_block_that_has_closed_is_not_called_by_those_that_run_on(tmp_path):
    graph = Loopback(load_scenario("default", BRISK), Job(20, log=tmp_path / "log"))
    graph.run_until()
    rows = log_rows(tmp_path / "log")
    graph.monitor.on_sent(pack(slot=max(rows), handed=True, overrun=True))
    assert graph.monitor.error is None
    assert graph.monitor.summary()["overruns"] == 0


def test_packets_fail_because_samples_are_damaged():
    def share(**air):
        settings = BRISK | {f"air.{key}": value for key, value in air.items()}
        summary = run(load_scenario(None, settings, 2), 200, trace=np.zeros((1, 2), np.int8))
        return summary["delivered"] / summary["sent"]

    assert share(snr_db=15, carrier_offset_hz=40e3) == 1
    assert 0.1 < share(snr_db=5) < 0.9
    assert share(snr_db=0) == 0


def test_rayleigh_fading_on_samples_matches_the_chain_made_for_it():
    fading = {"channel.fading": {"law": "rayleigh", "correlation": 0.7}, "air.snr_db": 10}
    scenario = load_scenario(None, fading | {"timing.mini_slot_s": 0.01}, 1)
    predicted = simulate(scenario, "greedy", 1500, 0).throughput
    assert 0.5 < predicted < 0.9
    assert run(scenario, 1500)["throughput"] == pytest.approx(predicted, abs=0.04)


def test_mid_slot_returns_collide_and_the_cap_limits_them():
    settings = BRISK | {"air.mid_slot_returns": True, "scheduler.model": "known"}
    free = run(load_scenario("default", settings | {"scheduler.policy": "random"}), 1000)
    capped = run(load_scenario("default", settings | {"scheduler.max_collision": 0.03}), 2000)
    assert free["collision_rate"] > 0.06
    assert 0 < capped["collision_rate"] <= 0.03 + 2 * (0.03 / capped["sent"]) ** 0.5


def test_stop_leaves_no_thread_and_the_graph_restarts():
    scenario = load_scenario("default")
    run(scenario, 5)
    threads = len(os.listdir("/proc/self/task"))
    graph = Loopback(scenario, Job(150))
    graph.start()
    wait_for(lambda: graph.monitor.tally.mini_slots > 5)
    graph.stop()
    graph.wait()
    wait_for(lambda: len(os.listdir("/proc/self/task")) <= threads)
    graph.run_until()
    assert graph.monitor.summary() == run(scenario, 150)


def test_a_failing_policy_ends_the_run_in_silence():
    class Brittle(Policy):
        def choose(self, view):
            return view.idle[0] if view.slot < 40 else 1 // 0

    graph = Loopback(
        Scenario(
            (Channel(),) * 2,
        ),
        Job(100),
    )
    graph.decider.loop.scheduler.set_policy(Brittle)
    with pytest.raises(ZeroDivisionError):
        graph.run_until()
    assert graph.monitor.summary()["mini_slots"] == 40


def test_ctrl_c_prints_the_summary_so_far(osa):
    process = osa.start("loopback", "--slots", 10**6, "--log", "run.jsonl")
    wait_for(lambda: len(log_rows(osa.directory / "run.jsonl")) > 30)
    process.send_signal(signal.SIGINT)
    out, errors = process.communicate(timeout=WAIT_S)
    assert (process.returncode, errors.strip()) == (130, "")
    assert all(word in out for word in ("interrupted", "Throughput", "Collisions", "Misses", "ch7"))


@pytest.mark.parametrize("size", [0, 9000])
def test_a_file_arrives_whole_over_a_fading_link(osa, size):
    data = np.random.default_rng(0).bytes(size)
    (osa.directory / "in").write_bytes(data)
    result = osa.json("loopback", "--send", "in", "--receive", "out")
    assert result["transfer"] == {"bytes": size, "size": size, "complete": True}
    assert (osa.directory / "out").read_bytes() == data
    assert result["delivered"] < result["sent"] or not size


def test_an_incomplete_transfer_says_so_and_touches_no_file(osa):
    (osa.directory / "in").write_bytes(bytes(50_000))
    (osa.directory / "out").write_text("earlier")
    done = osa("loopback", "--send", "in", "--receive", "out", "--slots", 60, "--json")
    assert done.returncode == 1
    assert "incomplete" in done.stderr
    assert 0 < json.loads(done.stdout)["transfer"]["bytes"] < 50_000
    assert sorted(os.listdir(osa.directory)) == ["in", "out"]
    assert (osa.directory / "out").read_text() == "earlier"
    assert "named twice" in osa.refusal("loopback", "--send", "in", "--receive", "in")


def test_datagrams_arrive_whole_and_excess_is_counted():
    with socket.socket(type=socket.SOCK_DGRAM) as end:
        end.bind(("127.0.0.1", 0))
        end.settimeout(WAIT_S)
        inlet = ("127.0.0.1", free_port(socket.SOCK_DGRAM))
        graph = Loopback(
            load_scenario("default"), Job(udp_in=inlet[1], udp_out=end.getsockname()[1])
        )
        datagrams = [np.random.default_rng(size).bytes(size) for size in (0, 1, 78, 1400, 3000)]
        for datagram in [*datagrams, bytes(30_000), *itertools.repeat(bytes(15_000), 4)]:
            end.sendto(datagram, inlet)
        graph.start()
        try:
            assert {end.recv(1 << 16) for _ in datagrams} == set(datagrams)
        finally:
            graph.stop()
            graph.wait()
    assert (graph.sender.taken, graph.sender.dropped) == (7, 3)
