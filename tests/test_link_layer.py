"""PDUs, retries and acknowledgements between the link layer's two ends, with no modem."""

import errno
import os
import random

import pmt
import pytest
from gnuradio import osa
from gnuradio.osa.blocks.messages import Message
from gnuradio.osa.link import datagrams, transfer
from gnuradio.osa.link.metadata import is_well_formed
from gnuradio.osa.model.packets import BAD, GOOD, TIMEOUT, UNSENT, Verdict
from harness import Bench, pdu, post

PLAN = osa.Plan()
METADATA = pmt.to_pmt(
    {"name": "a PDU", "time": (2**40, 0.5), "nested": {"flags": [True, None, 1j]}, "n": -3}
)
VECTORS = "u8 s8 u16 s16 u32 s32 u64 s64 f32 f64 c32 c64".split()
for _name in VECTORS:
    _vector = getattr(pmt, f"init_{_name}vector")(3, [1, 2, 3])
    METADATA = pmt.dict_add(METADATA, pmt.intern(_name), _vector)


def carry(sender, receiver, bench, slots, fate=lambda: GOOD):
    """Steps the two ends, and returns the grants. A TIMEOUT is a packet that arrived unnoticed."""
    grants, feedback = [], {}
    for slot in range(slots):
        post(sender, "grant", slot=slot, channel=0, **feedback)
        grants.append(bench.grants.next())
        feedback = {}
        if (payload := grants[-1].get("payload")) is not None:
            result = fate()
            feedback["verdicts"] = [Verdict(slot, 0, result, True)]
            if result != BAD:
                post(receiver, "outcome", slot=slot, channel=0, good=True, payload=payload)
                feedback["ack"] = bench.outcomes.next().get("ack")
    return grants


def pdu_ends():
    sender, receiver = osa.pdu_sender(PLAN), osa.pdu_receiver()
    bench = Bench(
        grants=(sender, "grant"),
        acknowledged=(sender, "acknowledged"),
        failed=(sender, "failed"),
        outcomes=(receiver, "outcome"),
        pdus=(receiver, "pdu"),
    )
    return sender, receiver, bench


def serialised(probe):
    return sorted(pmt.serialize_str(raw) for raw in probe.messages.queue)


def test_pdus_arrive_once_with_their_metadata_over_a_bad_channel():
    rng = random.Random(0)
    sent = [pmt.cons(METADATA, pmt.cdr(pdu(rng.randbytes(size)))) for size in (0, 77, 1500, 9000)]
    sent.append(pdu(b"bare"))
    sender, receiver, bench = pdu_ends()
    for message in sent:
        sender.on_pdu(message)
    with bench:
        carry(sender, receiver, bench, 450, lambda: rng.choice([GOOD, GOOD, BAD, TIMEOUT]))
    expected = sorted(map(pmt.serialize_str, sent))
    assert serialised(bench.pdus) == serialised(bench.acknowledged) == expected
    assert serialised(bench.failed) == []


def test_a_pdu_that_cannot_arrive_comes_back_as_failed():
    sender, receiver, bench = pdu_ends()
    hopeless = pdu(bytes(500))
    too_long = pdu(bytes(datagrams.largest_datagram(84) + 1))
    wordy = pmt.cons(pmt.make_u8vector(5000, 0), pmt.cdr(pdu(b"")))
    with bench:
        for message in (hopeless, too_long, wordy):
            sender.on_pdu(message)
        grants = carry(sender, receiver, bench, 30, lambda: BAD)
    assert sum(grant.get("payload") is not None for grant in grants) == datagrams.TRIES
    assert serialised(bench.failed) == sorted(map(pmt.serialize_str, (hopeless, too_long, wordy)))
    assert serialised(bench.acknowledged) == []


def test_damaged_metadata_is_refused_or_safe_for_pmt_to_read():
    rng, whole, passed = random.Random(0), pmt.serialize_str(METADATA), 0
    assert is_well_formed(whole)
    assert not any(is_well_formed(whole[:end]) for end in range(len(whole)))
    for endless in (b"\x08\xff\xff\xff\xff", b"\x0a\x00\xff\xff\xff\xff\x00", b"\x07" * 4000):
        assert not is_well_formed(endless)
    receiver = osa.pdu_receiver()
    for number in range(2000):
        damaged = bytearray(whole)
        damaged[rng.randrange(len(whole))] = rng.choice([rng.randrange(14), rng.randrange(256)])
        passed += is_well_formed(bytes(damaged))
        (payload,) = datagrams.split(datagrams.Datagram(b"x", bytes(damaged)), number, 2048)
        receiver.take(payload)
    assert 200 < receiver.delivered <= passed < 1900
    assert receiver.delivered + receiver.rejected == 2000


def test_a_receiver_with_a_full_disk_stops_its_sender(tmp_path, monkeypatch):
    def opened(path, mode):
        if mode == "ab" and path.stat().st_size > 1000:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return open(path, mode)

    monkeypatch.setattr(transfer, "open", opened, raising=False)
    (tmp_path / "in").write_bytes(bytes(9000))
    sender, receiver = osa.file_sender(PLAN, tmp_path / "in"), osa.file_receiver(tmp_path / "out")
    with Bench(grants=(sender, "grant"), outcomes=(receiver, "outcome")) as bench:
        grants = carry(sender, receiver, bench, 30)
    assert [bool(grant.get("last")) for grant in grants] == [False] * 15 + [True] * 15
    assert not any(grant.get("payload") for grant in grants[15:])
    assert str(sender.error) == "the receiver cannot go on: No space left on device"
    assert "out: cannot be written" in str(receiver.error)
    assert os.listdir(tmp_path) == ["in"]


@pytest.mark.parametrize("modem", ["plain", "coded"])
def test_packets_fill_the_modem_that_is_named(modem):
    sender = osa.pdu_sender(PLAN, modem=modem)
    sender.on_pdu(pdu(bytes(500)))
    with Bench(grants=(sender, "grant")) as bench:
        post(sender, "grant", slot=0, channel=0)
        payload = Message(bench.grants.next_raw())["payload"]
    assert len(payload) == osa.burst_transmitter(PLAN, modem=modem).payload_bytes


def test_a_packet_that_never_left_uses_up_no_try():
    sender, receiver, bench = pdu_ends()
    results = iter([UNSENT] * 2 * datagrams.TRIES)
    with bench:
        sender.on_pdu(pdu(b"patient"))
        carry(sender, receiver, bench, 2 * datagrams.TRIES + 5, lambda: next(results, GOOD))
    assert (len(serialised(bench.acknowledged)), serialised(bench.failed)) == (1, [])
