"""Links that have no contact but the air."""

import numpy as np
import pytest
from gnuradio.osa.flowgraphs.job import Job
from gnuradio.osa.flowgraphs.loopback import Loopback
from gnuradio.osa.sim.slot_level import SlotLink, run, simulate_links
from gnuradio.osa.sim.world import World
from on_air import Site
from traffic import PACKETS, ROW_S, half_busy_band, one_free_channel, packet_trace, played


def settled(results, field):
    """Summed over the links, after the first 200 of 800 mini-slots."""
    return sum(getattr(result, field)[5:].sum() for result in results)


@pytest.mark.parametrize("offset", [0, 0.37])
@pytest.mark.parametrize("links", [2, 3])
def test_links_settle_on_different_channels(links, offset):
    results = simulate_links(half_busy_band(offset), "planner", 800, 0, links=links)
    assert settled(results, "peer_collisions") < 0.05 * settled(results, "sent")
    assert min(result.throughput for result in results) > 0.5


@pytest.mark.parametrize("offset", [0, 0.2, 0.5])
def test_two_links_share_one_free_channel(offset):
    scenario, trace = one_free_channel(offset, 801)
    results = simulate_links(scenario, "planner", 800, 0, trace, links=2)
    assert min(result.throughput for result in results) >= 0.3


@pytest.mark.parametrize("mini_slots", [1, 4, 16])
def test_a_lone_link_on_one_free_channel_pauses_for_under_one_percent(mini_slots):
    scenario, trace = one_free_channel(0, 1280, mini_slots)
    [result] = simulate_links(scenario, "random", 1280, 0, trace)
    assert 0.99 <= result.throughput < 1


def test_random_traffic_is_not_taken_for_a_peer():
    trace = packet_trace([0.007] * 8, PACKETS, 16)
    link = SlotLink(World(played(trace, ROW_S, 0.01, 1), 0, trace), "random", 1500)
    for _ in range(1500):
        link.sense()
        link.send(link.loop.consult_policy())
        assert not link.loop.scheduler.coexistence.has_peers


def test_collisions_with_a_peer_are_not_learned_as_fading():
    scenario, trace = one_free_channel(0, 600)
    links = [SlotLink(World(scenario, 0, trace, link=link), "planner", 600) for link in (0, 1)]
    assert run(links, 600)[0].peer_collisions.sum() > 4
    for link in links:
        assert link.loop.feedback.tracker.chain[0][1] > 0.9


@pytest.mark.parametrize("offset", [0, 0.37])
def test_with_samples_links_part_too(offset):
    graph = Loopback(half_busy_band(offset), Job(200), links=2)
    graph.run_until()
    for link in graph.link_summaries():
        assert link["peer_collision_rate"] < 0.1
        assert link["throughput"] > 0.5


def test_links_with_one_seed_on_one_virtual_air_each_deliver_their_own_file(osa):
    site = Site(osa, "usrp")
    files = {name: np.random.default_rng(seed).bytes(3000) for seed, name in enumerate("AB")}
    for name, content in files.items():
        (osa.directory / name).write_bytes(content)
    links = [
        osa.start("link", *site.options, "--transmit", "--send", name, "--receive", f"{name}.copy")
        for name in files
    ]
    for process, (name, content) in zip(links, files.items(), strict=True):
        errors = process.communicate()[1]
        assert process.returncode == 0, errors
        assert (osa.directory / f"{name}.copy").read_bytes() == content
