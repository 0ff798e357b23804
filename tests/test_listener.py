"""The server's socket, under peers and pauses that ZeroMQ alone does not survive."""

import contextlib
import json
import queue
import socket
import threading

import numpy as np
import pytest
import zmq
from gnuradio import osa as module
from gnuradio.osa.net import keys, listener, relay, wire
from gnuradio.osa.net.sockets import Connection
from harness import WAIT_S, Bench, post, wait_for
from test_service import RELEASED


@contextlib.contextmanager
def serving(end):
    """Yields the queue of what arrives, and a socket for a client to connect."""
    frames = queue.Queue()
    thread = threading.Thread(target=lambda: [frames.put(frame) for _, frame in end.receive()])
    thread.start()
    try:
        with zmq.Context() as context, context.socket(zmq.DEALER) as client:
            client.linger = 0
            yield frames, client
    finally:
        end.interrupt()
        thread.join()
        end.close()


def test_a_message_without_end_is_cut_off_and_many_whole_ones_are_not():
    end = listener.Listener("127.0.0.1:0", "")
    with serving(end) as (frames, client):
        client.connect(end.address)
        for _ in range(40):
            client.send(bytes(60_000))
            assert len(frames.get(timeout=WAIT_S)) == 60_000
        client.send_multipart([b"two", b"frames"])
        assert (frames.get(timeout=WAIT_S), end.cut_off) == (b"", 0)
        client.send_multipart([bytes(60_000)] * 100)
        wait_for(lambda: end.cut_off == 1)
        wait_for(lambda: client.send(b"still served") or not frames.empty())
        assert frames.get() == b"still served"


def test_connections_beyond_the_limit_are_closed(monkeypatch):
    monkeypatch.setattr(relay, "MAX_CONNECTIONS", 2)
    end = listener.Listener("127.0.0.1:0", "")
    address = "127.0.0.1", int(end.address.rpartition(":")[2])
    with serving(end), contextlib.ExitStack() as stack:
        peers = [stack.enter_context(socket.create_connection(address, WAIT_S)) for _ in range(3)]
        assert [bool(peer.recv(1)) for peer in peers] == [True, True, False]


def test_the_allow_list_is_asked_under_its_own_domain(tmp_path, monkeypatch):
    """Without one, a libzmq that enforces domains would admit every key."""
    for name in ("ours", "theirs"):
        keys.make_keys(tmp_path / name)
    domains = []
    ask = listener._AllowList.callback
    monkeypatch.setattr(
        listener._AllowList,
        "callback",
        lambda self, domain, key: domains.append(domain) or ask(self, domain, key),
    )
    end = listener.Listener("127.0.0.1:0", tmp_path / "ours")
    assert end._router.zap_domain == b"gr-osa"
    with serving(end) as (frames, client):
        client.curve_publickey, client.curve_secretkey, _ = keys.client_keys(tmp_path / "theirs")
        client.curve_serverkey = keys.client_keys(tmp_path / "ours")[2]
        client.connect(end.address)
        client.send(b"unlisted")
        wait_for(lambda: end.refused_keys)
        ours = Connection(end.address, tmp_path / "ours", print)
        wait_for(lambda: ours.send(b"listed"))
        assert frames.get(timeout=WAIT_S) == b"listed"
        ours.close()
    assert set(domains) == {"gr-osa"}


def test_listening_strangers_risk_and_the_address_cross_the_wire():
    plan = module.Plan(channels=2, mini_slots=1)
    server = module.spectrum_server(plan, "127.0.0.1:0")
    client = module.spectrum_client(plan, server.address)
    reporter = module.outcome_reporter(server.address)
    bench = Bench(
        reports=(server, "occupancy"),
        strangers=(server, "stranger"),
        grants=(client, "grant"),
        links=(reporter, "link"),
    )
    heard = {"heard_before": [0, 1], "heard_during": [1, 0], "heard_after": [1, 1]}
    with bench:
        address = bench.links.next()["link"]
        post(reporter, "stranger", stranger=True, channel=1)
        wait_for(lambda: server.summary()["feedback"])
        wait_for(lambda: client._server._connection._dealer.poll(0, zmq.POLLOUT))
        for slot in range(2):
            post(client, "occupancy", slot=slot, state=[0, 0], age=[0, 0], **heard)
            report = bench.reports.next()
            post(server, "grant", slot=slot, schedule_channel=1, schedule_send=[True], risk=0.25)
            grant = bench.grants.next()
            if slot == 0:
                post(reporter, "stranger", stranger=True, channel=1)
                wait_for(lambda: server.summary()["feedback"] == 2)
        assert bench.strangers.next()["channel"] == 1
    assert address != 0
    assert (grant["channel"], grant["risk"], grant["link"]) == (1, 0.25, address)
    assert {key: np.ndarray.tolist(report[key]) for key in heard} == heard


@pytest.mark.parametrize("kind", ["report", "schedule", "feedback", "heartbeat"])
def test_the_optional_keys_are_checked(kind):
    with pytest.raises(wire.WireError, match="link"):
        wire.decode(json.dumps(RELEASED[kind] | {"link": -1}).encode(), [kind])
