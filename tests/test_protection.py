"""The collision cap on traffic that knows nothing of our mini-slots."""

import numpy as np
import pytest
from gnuradio.osa import load_scenario, read_trace
from gnuradio.osa.flowgraphs.job import Job
from gnuradio.osa.flowgraphs.loopback import Loopback
from gnuradio.osa.learning.feedback import Feedback
from gnuradio.osa.policy.allowance import Allowance
from gnuradio.osa.policy.loop import Loop
from gnuradio.osa.policy.scheduler import Scheduler
from gnuradio.osa.registry import find_policy, rules_of
from gnuradio.osa.sim.slot_level import simulate
from traffic import PACKETS, PULSES, ROW_S, best_fixed_channel, packet_trace, played

SLOTS = 2500


def keeps_to(cap, collisions, sent):
    return collisions <= cap * sent + 2 * (cap * sent) ** 0.5 + 1


@pytest.mark.parametrize(("cap", "packet_s"), [(0.02, PACKETS), (0.05, PULSES), (0.1, PACKETS)])
def test_the_cap_holds_and_leaves_most_of_the_best_fixed_channel(cap, packet_s):
    """One channel is within the cap, and the others are three to eight times as risky."""
    trace = packet_trace(0.012 / cap / np.array([8, 3, 1, 5]), packet_s, SLOTS / 99)
    scenario = played(trace, ROW_S, 0.01, cap)
    result = simulate(scenario, "planner", SLOTS, 0, trace)
    assert keeps_to(cap, result.collisions.sum(), result.sent.sum())
    assert result.throughput >= 0.8 * best_fixed_channel(scenario, trace, SLOTS) > 0.5


def test_the_cap_binds_a_policy_that_takes_no_care():
    trace = packet_trace([0.03, 0.08, 0.24, 0.05], PULSES, SLOTS / 99)
    free, capped = (
        simulate(played(trace, ROW_S, 0.01, cap), "random", SLOTS, 0, trace) for cap in (1, 0.05)
    )
    assert free.collision_rate > 0.08
    assert keeps_to(0.05, capped.collisions.sum(), capped.sent.sum())
    assert capped.throughput > 0.6


def test_the_cap_holds_when_a_quiet_band_turns_busy():
    quiet, busy = (packet_trace([gap_s] * 4, PACKETS, 10.1) for gap_s in (2, 0.027))
    trace = np.vstack([quiet, busy])
    result = simulate(played(trace, ROW_S, 0.01, 0.02), "planner", 2000, 0, trace)
    assert result.sent[:10].sum() > 800
    assert keeps_to(0.02, result.collisions.sum(), result.sent.sum())


@pytest.mark.parametrize("cap", [0.02, 0.05, 0.1])
def test_the_cap_holds_on_real_traffic(shared_data, cap):
    trace = read_trace(shared_data / "occupancy" / "library_wifi_8ch.csv")
    scenario = played(trace, 0.001, 0.001, cap)
    result = simulate(scenario, "planner", SLOTS, 0, trace)
    assert keeps_to(cap, result.collisions.sum(), result.sent.sum())
    assert result.throughput >= 0.8 * best_fixed_channel(scenario, trace, SLOTS)


def test_wrong_predictions_cannot_run_up_collisions():
    """Every packet is thought to risk 1%, and in truth risks 10%."""
    allowance, sent, met = Allowance(), 0, 0
    for collides in np.random.default_rng(0).random(20_000) < 0.1:
        allowance.forget()
        if allowance.highest_risk(0.02) >= 0.01:
            allowance.add_packet(0.02, collides)
            sent, met = sent + 1, met + collides
        elif allowance.rehearsed_risk(0.02) >= 0.01:
            allowance.add_rehearsal(0.02, collides)
    assert sent > 0
    assert met <= 0.02 * sent + 3


def loopback(trace, cap, slots):
    graph = Loopback(played(trace, ROW_S, 0.01, cap), Job(slots), trace)
    graph.run_until()
    return graph.monitor.summary()


def test_with_samples_collisions_are_estimated_and_short_gaps_are_warned_of():
    summary = loopback(packet_trace([0.027] * 4, PACKETS, 7), 1, 600)
    assert summary["collision_rate"] > 0.15
    assert summary["estimated_collision_rate"] == pytest.approx(summary["collision_rate"], abs=0.05)
    assert any("too short for the mini-slot" in note for note in summary["notes"])


def test_with_samples_the_cap_holds():
    summary = loopback(packet_trace([0.027, 0.027, 0.3, 0.027], PACKETS, 9), 0.05, 800)
    assert keeps_to(0.05, summary["collisions"], summary["sent"])
    assert summary["throughput"] > 0.6
    assert not summary.get("notes")


def test_a_cap_without_listening_says_what_it_rests_on():
    scenario = load_scenario("default", {"scheduler.max_collision": 0.1})
    scheduler = Scheduler(scenario.knowledge, rules_of(scenario, 0), find_policy("random"))
    loop = Loop(8, Feedback(scenario.knowledge, 1, False), scheduler)
    for slot in range(128):
        loop.observe(slot, np.zeros(8, dtype=np.int8))
        loop.consult_policy()
        loop.upkeep()
    assert "sensing windows alone" in scheduler.cap.fresh_advice()
    assert scheduler.cap.fresh_advice() is None
