"""The hierarchical blocks, stock blocks as the air and as the modem, and lock()."""

import gc
import json
import weakref
from dataclasses import replace

import numpy as np
import pmt
import pytest
from canvas import FADING, PLAN, Relay, boxed, separate, simulator
from gnuradio import blocks, channels, digital, gr, osa, pdu
from gnuradio.osa.blocks.base import Block
from gnuradio.osa.blocks.messages import pack
from harness import Bench, Probe, log_rows, post, wait_for


class Source(Block):
    """Sends these PDUs, and then ends as a file source would."""

    def __init__(self, pdus):
        super().__init__("source", [], ["out"], None, [np.uint8])
        self.pdus = list(pdus)

    def general_work(self, *_):
        while self.pdus:
            self.publish("out", self.pdus.pop(0))
        return -1


def numbered(*sizes):
    rng = np.random.default_rng(0)
    return [
        pmt.cons(pmt.to_pmt({"number": n}), pmt.init_u8vector(size, list(rng.bytes(size))))
        for n, size in enumerate(sizes)
    ]


def carrying(pdus, joined="", **changed):
    wires = "source out transmitter pdu, source 0 nowhere 0, transmitter acknowledged done in,"
    parts = {"source": Source(pdus), "nowhere": blocks.null_sink(1), "done": Probe()}
    return boxed(joined=wires + joined, **parts | changed)


def contents(pdus):
    return sorted(pmt.serialize_str(message) for message in pdus)


def assert_carried(graph, pdus):
    assert graph.transmitter.error is None
    assert contents(graph.received.messages.queue) == contents(pdus)
    assert contents(graph.done.messages.queue) == contents(pdus)


@pytest.mark.parametrize("modem", ["plain", "coded"])
def test_pdus_arrive_once_and_whole_and_then_the_run_ends(modem):
    plan, pdus = replace(PLAN, mini_slot_s=0.02), numbered(0, 1, 84, 2000)
    graph = carrying(
        pdus,
        plan=plan,
        air=simulator(0, plan),
        transmitter=osa.secondary_transmitter(plan, modem=modem, link_id=9),
        receiver=osa.secondary_receiver(plan, modem=modem, link_id=9),
    )
    gc.collect()
    assert_carried(graph.to_the_end(), pdus)
    totals = graph.transmitter.summary()
    assert totals["delivered"] < totals["sent"]
    assert totals["collisions"] == 0


def test_they_cross_the_virtual_usrps_and_a_lock_too(tmp_path):
    plan = replace(PLAN, sample_rate=1e6, mini_slot_s=0.1, turnaround_s=0.06)
    pdus = numbered(5, 2000)
    radios = osa.usrp_radios(plan, scenario=FADING, directory=tmp_path / "air")
    graph = carrying(
        pdus,
        plan=plan,
        air=radios,
        transmitter=osa.secondary_transmitter(plan),
        cut="air truth transmitter truth",
        joined="air sent transmitter sent",
    )
    graph.start()
    wait_for(lambda: graph.done.messages.qsize())
    graph.lock()
    graph.unlock()
    assert_carried(graph.finish(), pdus)
    assert graph.transmitter.summary()["gaps"] >= 1


def test_radios_are_named_in_pairs_and_need_their_turnaround(tmp_path):
    with pytest.raises(osa.InputError, match="both tx_args and rx_args"):
        osa.usrp_radios(osa.Plan(mini_slot_s=0.04), tx_args="type=soapy,driver=osa_virtual")
    with pytest.raises(osa.InputError, match="turnaround"):
        osa.usrp_radios(osa.Plan(mini_slot_s=0.005), directory=tmp_path / "air")


def test_the_boxes_do_what_their_parts_do():
    assert boxed().to_the_end().transmitter.summary() == separate().to_the_end().monitor.summary()


def test_a_stranger_reaches_the_boxed_scheduler():
    relay = Relay()
    graph = boxed(relay=relay, joined="relay out transmitter stranger", air=simulator(0))
    graph.start()
    post(relay, "in", stranger=True, channel=1, link=5)
    wait_for(lambda: graph.transmitter._decider.loop.scheduler.coexistence.has_peers)
    graph.stop()
    graph.finish()


def test_lock_keeps_what_was_learned_logged_and_queued(tmp_path, capfd):
    instances, pdus = [], numbered(*[500] * 12)

    class Counting(osa.Policy):
        def __init__(self, setup):
            super().__init__(setup)
            instances.append(self)

        def choose(self, view):
            return view.best(view.reward)

    transmitter = osa.secondary_transmitter(PLAN, Counting, log=tmp_path / "log", verbose=True)
    recorder = osa.iq_recorder(PLAN, tmp_path / "iq")
    graph = carrying(
        pdus,
        "air 0 recorder 0, transmitter row recorder row",
        air=simulator(0),
        transmitter=transmitter,
        recorder=recorder,
    )
    late = Probe()
    graph.start()
    feedback = transmitter._decider.feedback
    for slots in (20, 40, 60):
        wait_for(lambda slots=slots: transmitter.summary()["mini_slots"] > slots)
        graph.lock()
        if slots == 40:
            graph.msg_connect(transmitter, "row", late, "in")
        if slots == 60:
            graph.disconnect((graph.air, 0), recorder)
            graph.msg_disconnect(transmitter, "row", recorder, "row")
        graph.unlock()
        # A block that was taken out is closed then, and not before.
        assert recorder.ended.is_set() == (slots == 60)
    assert_carried(graph.finish(), pdus)
    assert len(instances) == 1
    marks = json.loads((tmp_path / "iq.sigmf-meta").read_text())["annotations"]
    iq = np.fromfile(tmp_path / "iq.sigmf-data", np.complex64)
    powers = [np.var(iq[mark["core:sample_start"] :][:500]) for mark in marks]
    assert len(powers) > 25
    assert min(powers) > 10 * np.var(iq[: PLAN.sense_samples])
    assert transmitter._decider.feedback is feedback
    totals, rows = transmitter.summary(), log_rows(tmp_path / "log")
    assert list(rows) == sorted(rows)
    assert totals["mini_slots"] - 9 <= len(rows) < totals["mini_slots"]
    assert sum(row.get("result") == "good" for row in rows.values()) == totals["delivered"]
    assert (totals["gaps"], totals["collisions"]) == (3, 0)
    assert len(late.all()) > 20
    lines = (tmp_path / "log").read_text().splitlines()
    assert ["end" in json.loads(line) for line in lines] == [False] * (len(lines) - 1) + [True]
    assert [line.split()[0] for line in "".join(capfd.readouterr()).splitlines()] == ["mini_slots"]


def test_the_separate_blocks_keep_the_airs_time_across_a_lock(tmp_path):
    monitor = osa.link_monitor(PLAN, log=tmp_path / "log")
    law = {"law": "markov", "stay_idle": 0.7, "stay_busy": 0.6}
    air = osa.channel_simulator(PLAN, osa.load_scenario(None, {"channel.occupancy": law}, 2))
    graph = separate(air=air, monitor=monitor)
    graph.start()
    for lock in (True, True, False):
        reached = monitor.tally.mini_slots
        wait_for(lambda reached=reached: monitor.tally.mini_slots > reached + 30)
        if lock:
            graph.lock()
            graph.unlock()
    graph.stop()
    graph.finish()
    rows = [row for row in log_rows(tmp_path / "log").values() if row["slot"] > 8][:-2]
    assert len({row["truth"] for row in rows}) == 4
    assert np.mean([row["state"] == row["truth"] for row in rows]) > 0.95
    assert any(row.get("result") == "good" for row in rows[-25:])


def test_a_flowgraph_that_is_dropped_is_freed_at_once():
    graph = boxed(air=simulator(5)).to_the_end()
    held = weakref.ref(graph)
    del graph
    wait_for(lambda: held() is None)


def test_bursts_take_their_places_in_the_stream_on_their_channels():
    stream, sink, graph = osa.burst_stream(PLAN, slots=3), blocks.vector_sink_c(), gr.top_block()
    graph.connect(stream, sink)
    described = [
        pack(slot=0, channel=0),
        pack(slot=1),
        pack(slot=2, channel=1, mixed=False, rate=PLAN.sample_rate / 5),
        pack(slot=3, channel=0),
    ]
    for description in described:
        post(stream, "burst", pmt.cons(description, pmt.make_c32vector(200, 1)))
    graph.run()
    samples, first = np.array(sink.data()), PLAN.packet_start
    second = first + 2 * PLAN.slot_samples
    assert len(samples) == first + 3 * PLAN.slot_samples
    assert [tag.offset for tag in sink.tags()] == [first, second]
    assert samples[first : first + 200].tolist() == [1] * 200
    tone = np.exp(2j * np.pi * PLAN.offsets_hz[1] / PLAN.sample_rate * np.arange(1000))
    assert samples[second + 100 : second + 900] == pytest.approx(tone[100:900], abs=0.01)
    samples[first : first + 200] = samples[second : second + 1000] = 0
    assert not samples.any()


def test_a_stock_air_carries_pdus_across_a_lock():
    pdus = numbered(*[900] * 6)
    graph = carrying(
        pdus,
        air=osa.burst_stream(PLAN),
        noise=channels.channel_model(0.05, 0.004, 1, [1, 0.2j], 1),
        cut="air 0 sensor 0, air 1 receiver 0, air truth transmitter truth",
        joined="air 0 noise 0, noise 0 sensor 0, noise 0 receiver 0",
    )
    graph.start()
    wait_for(lambda: graph.done.messages.qsize())
    graph.lock()
    graph.unlock()
    assert_carried(graph.finish(), pdus)


def clear_air(**options):
    """The stock OFDM receiver loses a packet now and then at the default SNR."""
    scenario = replace(FADING, air=replace(FADING.air, snr_db=26, fade_db=60))
    return osa.channel_simulator(PLAN, scenario, slots=40, **options)


def stock_ofdm(payload_bytes=64, plan=PLAN):
    return {
        "air": clear_air(),
        "transmitter": osa.secondary_transmitter(
            plan, fill=True, modem="stock", payload_bytes=payload_bytes
        ),
        "receiver": osa.secondary_receiver(plan, "stock"),
        "bytes_in": pdu.pdu_to_tagged_stream(gr.types.byte_t, "n"),
        "modulator": digital.ofdm_tx(packet_length_tag_key="n", bps_payload=2),
        "samples_out": pdu.tagged_stream_to_pdu(gr.types.complex_t, "n"),
        "demodulator": digital.ofdm_rx(packet_length_tag_key="n", bps_payload=2),
        "bytes_out": pdu.tagged_stream_to_pdu(gr.types.byte_t, "n"),
        "joined": """transmitter frame bytes_in pdus, bytes_in 0 modulator 0,
            modulator 0 samples_out 0, samples_out pdus transmitter samples,
            receiver 0 demodulator 0, demodulator 0 bytes_out 0, bytes_out pdus receiver frame""",
    }


def test_a_stock_modem_delivers_the_same_packets_as_ours():
    ours, stock = (
        boxed(**parts).to_the_end().transmitter.summary()
        for parts in ({"air": clear_air()}, stock_ofdm())
    )
    assert ours["channels"] == stock["channels"]
    assert 10 < stock["delivered"] < stock["sent"]


def test_a_stock_modem_needs_no_lockstep_and_no_word_of_the_timing(tmp_path):
    sending = boxed(
        **(parts := stock_ofdm()) | {"joined": parts["joined"] + ", air 1 heard 0"},
        heard=blocks.vector_sink_c(),
    )
    delivered = sending.to_the_end().transmitter.summary()["delivered"]
    samples = [*sending.heard.data()[1234:], *sending.heard.data()[:1000] * 20]
    graph, receiver, probe = gr.top_block(), osa.modem_receiver(PLAN), Probe()
    parts = stock_ofdm()
    graph.connect(
        blocks.vector_source_c(samples), receiver, parts["demodulator"], parts["bytes_out"]
    )
    graph.msg_connect(parts["bytes_out"], "pdus", receiver, "frame")
    graph.msg_connect(receiver, "outcome", probe, "in")
    graph.run()
    slots = [outcome["slot"] for outcome in probe.all() if outcome["good"]]
    assert len(slots) == len(set(slots)) == delivered


def test_a_stock_modems_mistakes_are_named():
    too_long = boxed(**stock_ofdm(payload_bytes=400)).to_the_end()
    assert "lower payload_bytes" in str(too_long.transmitter.error)
    parts = stock_ofdm()
    parts["joined"] = parts["joined"].replace("samples_out pdus transmitter samples,", "")
    unanswered = boxed(**parts | {"air": clear_air(stall_s=1)}).to_the_end()
    assert "secondary_transmitter waits for 'samples'" in str(unanswered.air.error)
    with pytest.raises(osa.InputError, match="set payload_bytes"):
        osa.secondary_transmitter(PLAN, modem="stock")
    with pytest.raises(osa.InputError, match="ratio of whole numbers"):
        osa.secondary_receiver(PLAN, "stock", modem_rate=123_457)


def test_a_grant_that_was_late_gets_its_verdict_at_once():
    estimator = osa.fading_estimator(PLAN)
    band = {"state": [0, 0], "age": [0, 0]}
    with Bench(states=(estimator, "state")) as bench:
        post(estimator, "occupancy", slot=0, **band)
        bench.states.next()
        post(estimator, "sent", slot=0, late=True, schedule_channel=1)
        wait_for(lambda: "sent" in estimator.latest)
        post(estimator, "occupancy", slot=1, **band)
        assert bench.states.next()["verdicts"] == [(0, 1, "unsent", False)]
