"""The parsers that face the network and the air."""

import json
import os
import random

import pytest
from gnuradio.osa import RunError
from gnuradio.osa.link import datagrams
from gnuradio.osa.link.transfer import Download, Upload
from gnuradio.osa.net import wire

REPORT = {
    "session": "0a",
    "slot": 3,
    "mini_slots": 4,
    "state": "01?",
    "age": [0, 1, 2],
    "censored": [1],
    "doubtful": [],
    "packets": [[2, 0, False]],
}


def test_a_report_survives_the_trip():
    assert wire.decode(wire.encode("report", **REPORT), ["report"]).items() >= REPORT.items()


@pytest.mark.parametrize("key", [*REPORT, "version", "type"])
def test_every_field_is_checked(key):
    good = json.loads(wire.encode("report", **REPORT))
    for value in (None, -1, 2**40, 1.5, float("nan"), "x\n", [[]] * 9, {"a": 1}):
        with pytest.raises(wire.WireError):
            wire.decode(json.dumps(good | {key: value}).encode(), ["report"])
    del good[key]
    with pytest.raises(wire.WireError):
        wire.decode(json.dumps(good).encode(), ["report"])


def test_fuzzed_frames_are_refused_or_valid():
    rng, refused = random.Random(0), 0
    for frame in (
        b"",
        b"[" * 60_000,
        b"9" * 60_000,
        b" " * wire.MAX_BYTES + wire.encode("heartbeat"),
    ):
        with pytest.raises(wire.WireError):
            wire.decode(frame, ["heartbeat"])
    for _ in range(3000):
        frame = bytearray(wire.encode("report", **REPORT))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(frame))
            frame[at : at + rng.randint(0, 2)] = rng.choices(
                b'019-e.,"[]{}\\\xff', k=rng.randint(0, 2)
            )
        try:
            report = wire.decode(bytes(frame), ["report"])
        except wire.WireError:
            refused += 1
        else:
            assert all(
                type(number) is int and number >= 0 for number in [report["slot"], *report["age"]]
            )
    assert 2000 < refused < 3000


@pytest.fixture
def upload(tmp_path):
    (tmp_path / "in").write_bytes(random.Random(1).randbytes(6000))
    return Upload(tmp_path / "in", 30, 3)


@pytest.mark.parametrize("seed", range(5))
def test_a_file_survives_loss_reordering_and_a_new_receiver(tmp_path, upload, seed):
    rng, download, acks = random.Random(seed), Download(tmp_path / "out"), []
    for slot in range(10_000):
        if slot == 200:
            download.discard()
            download = Download(tmp_path / "out")
        assert (tmp_path / "out").exists() == download.complete
        if (
            (packet := upload.packet(slot))
            and rng.random() < 0.7
            and (ack := download.take(packet))
        ):
            acks += [ack] * rng.randint(0, 2)
        if acks:
            upload.acknowledge(acks.pop(rng.randrange(len(acks))))
        if download.closed:
            break
    assert upload.complete
    assert (tmp_path / "out").read_bytes() == (tmp_path / "in").read_bytes()
    assert sorted(os.listdir(tmp_path)) == ["in", "out"]


def test_a_damaged_chunk_never_becomes_the_file(tmp_path, upload):
    download = Download(tmp_path / "out")
    with pytest.raises(RunError, match="checksum"):
        for slot in range(1000):
            packet = upload.packet(slot)
            upload.acknowledge(download.take(packet[:-1] + b"!" if slot == 50 else packet))
    assert not (tmp_path / "out").exists()


def test_a_file_that_changes_while_being_sent_is_an_error(tmp_path, upload):
    (tmp_path / "in").write_bytes(b"other")
    with pytest.raises(RunError, match="changed"):
        upload.packet(0)


def test_fuzzed_payloads_deliver_nothing(tmp_path, upload):
    rng, download, joiner = random.Random(0), Download(tmp_path / "out"), datagrams.Joiner()
    for _ in range(5000):
        payload = bytes([rng.randrange(4)]) + rng.randbytes(rng.randrange(30))
        download.take(payload)
        assert joiner.take(payload) is None or payload[5:7] == b"\0\1"
        assert not upload.acknowledge(payload)
    assert os.listdir(tmp_path) == ["in"]


def test_a_datagram_is_given_once_from_shuffled_repeated_fragments():
    rng, joiner, datagram = (
        random.Random(0),
        datagrams.Joiner(),
        datagrams.Datagram(bytes(range(256)), b"about"),
    )
    parts = datagrams.split(datagram, 7, 40) * 2
    rng.shuffle(parts)
    assert [whole for whole in map(joiner.take, parts) if whole] == [datagram]
