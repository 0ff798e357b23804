"""Resident memory over ten minutes on the virtual USRP, in one process and as three."""

import json
import os
import tempfile
import time
from pathlib import Path

from harness import free_port
from measuring import start

MINUTES = 10


def resident_mb(pid: int) -> float:
    return (
        int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20
    )


with tempfile.TemporaryDirectory() as air:
    address, radio = (
        f"127.0.0.1:{free_port()}",
        ["--radio", "usrp", "--virtual", "--frequency", "915e6"],
    )
    client = [*radio, "--air", air, "--server", address]
    processes = {
        "link": start("link", *radio, "--transmit"),
        "server": start("server", "--listen", address),
        "tx": start("tx", *client, "--transmit"),
        "rx": start("rx", *client),
    }
    sizes = []
    for _ in range(MINUTES):
        time.sleep(60)
        sizes.append({name: resident_mb(process.pid) for name, process in processes.items()})
    for name, process in processes.items():
        process.terminate()
        result = json.loads(process.communicate()[0])
        done = next(
            f"{result[key]} {key}" for key in ("delivered", "good", "reports") if key in result
        )
        first, last = sizes[0][name], sizes[-1][name]
        print(
            f"{name:7}{first:.1f} MB after a minute, {last:.1f} MB after ten, "
            f"{last / first:.3f} x; {done}"
        )
