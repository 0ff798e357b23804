"""The fast path on the virtual USRP, in one process and through a server."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time

import pytest
from conftest import ROOT
from gnuradio import osa as module
from gnuradio.osa.radio import timing, transport, virtual
from harness import WAIT_S, free_port, log_rows, wait_for
from on_air import Site, judge

FAST = ("usrp-fast", "--radio", "usrp", "--virtual", "--air", "air", "--frequency", 915e6)
# Slow enough for any host. A transport delay that the device does not have keeps the last look from
# using up the time that the host may need.
NATIVE = {"gate": "native", "transport_s": 0.002}


@pytest.mark.parametrize("hopping", ["digital", "rf"])
def test_a_file_arrives_through_the_native_gate_in_spite_of_faults(osa, hopping):
    site = Site(osa, "usrp", 6000, hopping=hopping, **NATIVE)
    result = site.link("--fault", "late_every=5", "--fault", "overflow_every_s=0.83")
    assert site.arrived()
    assert len(set(site.judge().values())) > 1
    assert (site.count("tune") > 2) == (hopping == "rf")
    assert result["late"] + 1 >= site.count("late") > 1
    assert result["collisions"] == result["image_hits"] == result["primary_hit"] == 0
    assert any("transport_s" in note for note in result["notes"])


def test_usrp_fast_sends_only_on_fresh_idle_sensing_however_the_host_fares(osa):
    site = Site(osa, "usrp")
    faults = ["overflow_every_s=0.31", "stall_every_s=0.47", "stall_s=0.03", "late_every=9"]
    options = [word for fault in faults for word in ("--fault", fault)]
    # Two channels at half the rate leave a busy host some time.
    rows = ["0,1", "0,1", "0,0", "1,0", "1,0", "1,1", "0,0"] * 9
    lines = ["slot,ch0,ch1", *(f"{slot},{row}" for slot, row in enumerate(rows))]
    (osa.directory / "trace.csv").write_text("\n".join(lines))
    options += [
        "--trace",
        "trace.csv",
        "--set",
        "band.sample_rate=2.5e6",
        "--set",
        "timing.guard_s=8e-5",
    ]
    options += ["--set", "timing.turnaround_s=4.7e-4"]
    result = site.run_until(
        lambda: site.count("stall") > 1 and site.count("burst") > 50,
        *("link", *FAST, *options, "--transmit", "--log", "log"),
    )
    plan = module.Plan(**json.loads((osa.directory / "log").open().readline())["plan"])
    assert plan.mini_slot_s == 0.002
    assert set(judge(plan, "usrp", site.air, osa.directory / "log", True).values()) == {0, 1}
    assert result["collisions"] == 0 < result["sent"]


def test_through_a_server_a_file_arrives_and_a_paused_server_means_silence(osa):
    site = Site(osa, "usrp", 12_000, lifetime_slots=4, **NATIVE)
    address = f"127.0.0.1:{free_port()}"
    server = osa.start("server", "s.toml", "--listen", address)
    receiver = osa.start("rx", *site.options, "--server", address, "--receive", "out")
    sender = osa.start("tx", *site.options, "--server", address, *site.sending, "--json")
    wait_for(lambda: site.count("burst") > 3)
    server.send_signal(signal.SIGSTOP)
    epoch = float((site.air / "band").read_text().rpartition("epoch=")[2])

    def slot_now():
        return int((time.monotonic() - epoch) / site.plan.mini_slot_s)

    paused = slot_now()
    wait_for(lambda: slot_now() > paused + 14)
    resumed = slot_now()
    server.send_signal(signal.SIGCONT)
    out, errors = sender.communicate(timeout=WAIT_S)
    assert sender.returncode == receiver.wait(WAIT_S) == 0, errors
    assert site.arrived()
    site.judge()
    slots = [burst.start // site.plan.slot_samples for burst in virtual.radiated(site.air)]
    assert not [slot for slot in slots if paused + 5 < slot < resumed]
    assert json.loads(out)["stale"] >= 8


def test_turnaround_times_the_native_gate(osa):
    site = Site(osa, "usrp", **NATIVE)
    result = osa.json("turnaround", *site.options, "--slots", 25)
    assert result["turnaround"]["count"] > 3
    assert result["advised_turnaround_s"] > result["turnaround"]["p99_s"] + 0.002
    assert {"stale", "real_time"} <= result.keys()
    assert site.count("burst") == 0


def test_the_real_time_threads_share_one_processor(osa):
    if subprocess.run(["chrt", "--fifo", "12", "true"], capture_output=True).returncode:
        pytest.skip("this user may not have real-time priority")
    site = Site(osa, "usrp", **NATIVE)
    link = osa.start("link", *site.options, "--transmit")
    wait_for(lambda: site.count("burst") > 1)
    threads = [int(name) for name in os.listdir(f"/proc/{link.pid}/task")]
    places = [os.sched_getaffinity(t) for t in threads if os.sched_getscheduler(t) == os.SCHED_FIFO]
    assert places == [{min(places[0])}] * 3
    assert os.sched_getaffinity(link.pid) == os.sched_getaffinity(0)


def test_a_hackrf_is_refused_the_native_gate(osa):
    assert "only a USRP" in osa.refusal("link", "usrp-fast", "--radio", "hackrf", "--virtual")


@pytest.mark.parametrize(
    ("name", "longest_s", "payload_bytes"),
    [("usrp-fast", 0.002, 32), ("usrp-short", 0.016, 90), ("hackrf-short", 0.17, 636)],
)
def test_the_short_scenarios_suit_their_radios(name, longest_s, payload_bytes):
    radio = name.split("-")[0]
    scenario = timing.fit_timing(module.load_scenario(name, base=radio), radio)
    assert scenario.timing.mini_slot_s <= longest_s
    assert scenario.link.find_modem().capacity(scenario.plan()) == payload_bytes


def test_a_sensors_packets_end_with_its_sensing_window_and_fit_its_link():
    plan = module.load_scenario("usrp-fast").plan()
    assert transport.stream_args(plan, "type=b200,serial=A", "sensor") == "spp=1250"
    assert transport.stream_args(plan, "addr=192.0.2.1", "sensor") == "spp=250"
    assert transport.device_args("addr=192.0.2.1", "sensor") == "addr=192.0.2.1"
    given = transport.pairs(transport.device_args("type=b200,num_recv_frames=9", "tx"))
    assert given == {"type": "b200", "num_recv_frames": "9", "num_send_frames": "64"}


def test_the_companion_example_makes_a_link(osa, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(osa.directory))
    compiler = [sys.executable, shutil.which("grcc"), "-o", ".", ROOT / "examples/usrp_fast.grc"]
    assert osa.start(line=compiler).wait(WAIT_S) == 0
    link = osa.start(line=[sys.executable, "usrp_fast.py", "--log", "log"])
    log = osa.directory / "log"
    wait_for(lambda: any(row.get("result") == "good" for row in log_rows(log).values()))
    link.send_signal(signal.SIGTERM)
    assert link.wait(WAIT_S) == 0
    (air,) = osa.directory.glob("osa-air-*")
    assert judge(module.load_scenario("usrp-fast").plan(), "usrp", air, log, interrupted=True)


def test_datagrams_pass_the_native_gate(osa):
    site, ports = Site(osa, "usrp", **NATIVE), [free_port(socket.SOCK_DGRAM) for _ in range(2)]
    datagrams = [bytes([number]) * 900 for number in range(5)]
    with socket.socket(type=socket.SOCK_DGRAM) as ours:
        ours.bind(("127.0.0.1", ports[1]))
        ours.settimeout(WAIT_S)
        carrying = ("--udp-in", ports[0], "--udp-out", ports[1], "--log", "log")
        osa.start("link", *site.options, "--transmit", *carrying)
        wait_for(site.rows)
        for datagram in datagrams:
            ours.sendto(datagram, ("127.0.0.1", ports[0]))
        assert sorted(ours.recv(2000) for _ in datagrams) == datagrams
