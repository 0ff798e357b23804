"""The link as three processes."""

import json
import random
import signal
import threading

import pytest
import zmq
from gnuradio import osa as module
from gnuradio.osa.net import wire
from gnuradio.osa.net.sockets import endpoint
from harness import WAIT_S, Bench, free_port, post, wait_for
from on_air import Site


def address():
    return f"tcp://127.0.0.1:{free_port()}"


def result(process):
    out, errors = process.communicate(timeout=2 * WAIT_S)
    assert process.returncode == 0, errors
    assert "Traceback" not in errors
    return json.loads(out)


class Three:
    def __init__(self, site, *keys):
        self.site, self.address, self.more = site, address(), (*keys, "--json")
        self.listen = self.address

    def server(self):
        return self.site.osa.start("server", "s.toml", "--listen", self.listen, *self.more)

    def client(self, *args):
        return self.site.osa.start(*args, *self.site.options, "--server", self.address, *self.more)

    def tx(self):
        return self.client("tx", *self.site.sending)

    def rx(self):
        return self.client("rx", "--receive", "out")

    def finish(self, server, tx, rx):
        assert result(tx)["transfer"]["complete"]
        assert result(rx)["transfer"]["complete"]
        assert self.site.arrived()
        server.send_signal(signal.SIGTERM)
        return result(server), self.site.judge()


@pytest.mark.parametrize(("radio", "hopping"), [("usrp", "rf"), ("hackrf", "digital")])
def test_a_file_arrives_when_the_transmitter_starts_first(osa, radio, hopping):
    osa.json("keys", "keys")
    three = Three(Site(osa, radio, 4000, hopping=hopping), "--keys", "keys")
    tx, rx = three.tx(), three.rx()
    wait_for(lambda: len(three.site.rows()) > 6)
    assert three.site.count("burst") == 0
    counts, channels = three.finish(three.server(), tx, rx)
    assert len(set(channels.values())) > 1
    assert counts["feedback"] > 0


def test_a_killed_server_means_silence_and_restarts_need_no_help(osa):
    site = Site(osa, "usrp", 16_000)
    three = Three(site)
    server, rx, tx = three.server(), three.rx(), three.tx()
    wait_for(lambda: site.count("burst") > 10)
    server.kill()
    server.wait()
    sent = site.count("burst")
    # The log is held up by the packets whose verdicts died with the server, and then moves on.
    logged = len(site.rows())
    wait_for(lambda: len(site.rows()) > logged + 20)
    assert site.count("burst") <= sent + 2 * site.plan.mini_slots
    server = three.server()
    wait_for(lambda: site.count("burst") > sent + 10)
    rx.kill()
    rx.wait()
    assert not (site.directory / "out").exists()
    three.finish(server, tx, three.rx())


class Mangler(threading.Thread):
    """Stands between the server and its clients, and mistreats messages in both directions."""

    def __init__(self, front, back):
        super().__init__()
        self.context, self.back, self.done = zmq.Context(), back, threading.Event()
        self.random, self.held, self.count = random.Random(0), {}, 0
        self.router, self.dealers = self.context.socket(zmq.ROUTER), {}
        self.router.bind(front)

    def mangled(self, frame, way):
        self.count += 1
        if self.count in (40, 41, 43):
            return [bytes(2 * wire.MAX_BYTES)]
        fate = self.random.choice(["pass"] * 7 + ["lose", "repeat", "hold", "garbage", "cut"])
        if fate in ("lose", "hold"):
            self.held[way] = [frame] * (fate == "hold")
            return []
        extra = {"repeat": [frame], "garbage": [self.random.randbytes(50)], "cut": [frame[:-9]]}
        return [frame, *extra.get(fate, []), *self.held.pop(way, [])]

    def run(self):
        while not self.done.is_set():
            ready, _, _ = zmq.select([self.router, *self.dealers.values()], [], [], 0.1)
            if self.router in ready:
                peer, frame = self.router.recv_multipart()
                if peer not in self.dealers:
                    self.dealers[peer] = self.context.socket(zmq.DEALER)
                    self.dealers[peer].connect(self.back)
                for mangled in self.mangled(frame, (peer, "up")):
                    self.dealers[peer].send(mangled)
            for peer, dealer in self.dealers.items():
                for mangled in (
                    self.mangled(dealer.recv(), (peer, "down")) if dealer in ready else ()
                ):
                    self.router.send_multipart([peer, mangled])
        self.context.destroy(linger=0)


def test_lost_repeated_reordered_oversized_and_garbage_messages_do_no_harm(osa):
    three = Three(Site(osa, "usrp", 9000))
    three.listen = address()
    mangler = Mangler(three.address, three.listen)
    mangler.start()
    try:
        counts, _ = three.finish(three.server(), three.tx(), three.rx())
    finally:
        mangler.done.set()
        mangler.join()
    assert counts["invalid"] > 5
    assert counts["dropped"] > 2


def test_a_client_with_a_wrong_key_is_refused(osa):
    osa.json("keys", "ours")
    osa.json("keys", "theirs")
    assert (osa.directory / "ours/server.key_secret").stat().st_mode & 0o077 == 0
    assert "never replaced" in osa.refusal("keys", "ours")
    (osa.directory / "theirs/server.key").write_bytes(
        (osa.directory / "ours/server.key").read_bytes()
    )
    site = Site(osa, "usrp")
    server, intruder = Three(site, "--keys", "ours"), Three(site, "--keys", "theirs")
    intruder.address, serving = server.address, server.server()
    assert "listening" in serving.stderr.readline()
    for client in (intruder.tx(), intruder.rx()):
        assert "refused our key" in client.communicate(timeout=WAIT_S)[1]
        assert client.returncode == 1
    serving.send_signal(signal.SIGTERM)
    counts = result(serving)
    assert counts["refused_keys"] >= 2
    assert counts["reports"] == site.count("burst") == 0


@pytest.mark.parametrize("host", ["0.0.0.0", "*", "192.0.2.1", "[::]", "127.0.0.1.example", "eth0"])
def test_any_address_but_the_loopback_needs_keys(host):
    with pytest.raises(module.InputError, match="osa keys"):
        endpoint(f"tcp://{host}:5757", "")
    assert endpoint(f"{host}:5757", "keys") == f"tcp://{host}:5757"
    assert endpoint("localhost:1", "") == "tcp://127.0.0.1:1"


def test_the_gate_stays_local_whatever_a_server_says():
    plan, context = module.Plan(channels=2, mini_slots=2), zmq.Context()
    server = context.socket(zmq.ROUTER)
    server.rcvtimeo = 1000 * WAIT_S
    client = module.spectrum_client(
        plan, f"127.0.0.1:{server.bind_to_random_port('tcp://127.0.0.1')}"
    )

    def granted(slot, state, **reply):
        post(client, "occupancy", slot=slot, state=state, age=[0, 0])
        peer, frame = server.recv_multipart()
        fields = {"session": json.loads(frame)["session"], "slot": slot, "channel": 1, "send": "11"}
        server.send_multipart(
            [peer, wire.encode("schedule", **fields | reply, verdicts=[], belief=[], ack="")]
        )
        return bench.grants.next().get("channel")

    wait_for(lambda: client._server._connection._dealer.poll(0, zmq.POLLOUT))
    with Bench(grants=(client, "grant")) as bench:
        assert [granted(0, [0, 0]), granted(1, [0, 1])] == [1, None]
        assert [granted(2, [0, 1]), granted(3, [0, 0])] == [None, None]
        assert granted(4, [0, 0], channel=5) is None
        assert granted(6, [0, 0], session="ff") is None
        # A channel that is chosen inside a control slot is used at once.
        assert [granted(8, [0, 1]), granted(9, [0, 1], channel=0, send="1")] == [None, 0]
    context.destroy(linger=0)


def test_the_endpoints_stop_without_leaving_a_thread_and_restart(tmp_path):
    plan, where = module.Plan(channels=2), address()
    server, reporter = module.spectrum_server(plan, where), module.outcome_reporter(where)
    receiver = module.file_receiver(tmp_path / "unused")
    bench = Bench(outcomes=(server, "outcome"))
    bench.graph.msg_connect(receiver, "outcome", reporter, "outcome")

    def reported():
        post(receiver, "outcome", slot=0, channel=0, good=True)
        return server.summary()["feedback"]

    for _ in range(2):
        with bench:
            wait_for(lambda: any(t.name == "spectrum_server" for t in threading.enumerate()))
            wait_for(reported)
        assert not {t.name for t in threading.enumerate()} & {"spectrum_server", "outcome_reporter"}
    assert server.error is reporter.error is None
