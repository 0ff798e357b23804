"""usrp-fast on the virtual USRP: by the minute, beside a relay and 40 ms; under load and faults.

With a number of minutes as the argument: memory over that time instead, with the Python gate, in
one process and as three.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from fast_air import ALLOWED_S, RADIO, relay_turnarounds
from gnuradio.osa import load_scenario
from harness import free_port
from measuring import noting_steal, osa, resident_mb, start
from on_air import judge

FAULTS = ("overflow_every_s=2.3", "stall_every_s=3.1", "stall_s=0.05", "late_every=50")


@noting_steal()
def one_minute(name: str) -> None:
    slots = round(60 / load_scenario(name).timing.mini_slot_s)
    with start("link", name, *RADIO, "--transmit", "--slots", slots) as process:
        sizes = []
        for seconds in (15, 45):
            time.sleep(seconds)
            sizes.append(resident_mb(process.pid))
        result = json.loads(process.communicate()[0])
    print(
        f"{name}: {result['late']} of {result['granted']} grants late "
        f"({result['late'] / result['granted']:.2%}), {result.get('stale', 0)} mini-slots stale, "
        f"throughput {result['throughput']:.3f}; {sizes[0]:.1f} MB after 15 s, {sizes[1]:.1f} MB "
        "after 60 s",
        flush=True,
    )


@noting_steal()
def relay_for_a_minute() -> None:
    late = relay_turnarounds(60) > ALLOWED_S
    print(f"bare relay: {late.sum()} of {len(late)} bursts late ({late.mean():.2%})", flush=True)


@noting_steal()
def under_load_and_faults() -> None:
    """`judge` fails on any burst that the log does not show to rest on its own idle sensing."""
    with tempfile.TemporaryDirectory() as directory:
        air, log = Path(directory) / "air", Path(directory) / "log"
        with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as load:
            try:
                result = osa(
                    *("link", "usrp-fast", *RADIO, "--transmit", "--slots", 10_000),
                    *("--air", air, "--log", log, *(f"--fault={fault}" for fault in FAULTS)),
                ).result
            finally:
                load.kill()
        bursts = judge(load_scenario("usrp-fast").plan(), "usrp", air, log)
    print(
        f"under load and faults: {len(bursts)} bursts, each on its own mini-slot's idle sensing, "
        f"{result['collisions']} on a primary user; {result['late']} late, {result['stale']} stale"
    )


def memory(minutes: int) -> None:
    with tempfile.TemporaryDirectory() as air:
        address = f"127.0.0.1:{free_port()}"
        client = [*RADIO, "--air", air, "--server", address]
        processes = {
            "link": start("link", *RADIO, "--transmit"),
            "server": start("server", "--listen", address),
            "tx": start("tx", *client, "--transmit"),
            "rx": start("rx", *client),
        }
        sizes = []
        for _ in range(minutes):
            time.sleep(60)
            sizes.append({name: resident_mb(process.pid) for name, process in processes.items()})
        for name, process in processes.items():
            process.terminate()
            result = json.loads(process.communicate()[0])
            done = next(key for key in ("delivered", "good", "reports") if key in result)
            print(
                f"{name:7}{sizes[0][name]:.1f} MB after a minute, {sizes[-1][name]:.1f} MB after "
                f"{minutes}; {result[done]} {done}"
            )


if len(sys.argv) > 1:
    memory(int(sys.argv[1]))
else:
    for _ in range(3):
        one_minute("usrp-fast")
    relay_for_a_minute()
    one_minute("usrp")
    under_load_and_faults()
