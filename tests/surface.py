"""Describes the public surface of whichever gr-osa is importable.

At a release, run this file with the release's folder under tests/released as its argument.
Each part of the description is a set of lines that every later release must still have.
"""

import inspect
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import click
import pmt
import yaml
from gnuradio import gr, osa
from gnuradio.osa.cli import main

CHECKOUT = Path(osa.__file__).resolve().parents[2]
# The plumbing that every Python block inherits is not part of its contract.
BLOCK_PLUMBING = {"reset", "open", "close", "start", "stop", "forecast", "general_work"}


def signature_lines(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        yield f"{name} takes {parameter.name} in place {place}"
        if parameter.default is not parameter.empty:
            yield f"{name} has {parameter.name} = {parameter.default!r}"


def required_parameters(function):
    parameters = inspect.signature(function).parameters.values()
    return [p.name for p in parameters if p.default is p.empty and p.kind != p.VAR_KEYWORD]


def python_names():
    for name in osa.__all__:
        yield name
        item = getattr(osa, name)
        if inspect.isclass(item) and issubclass(item, Exception):
            yield f"{name} is a {item.__mro__[1].__name__}"
            continue
        function = item.__init__ if inspect.isclass(item) else item
        if not inspect.isfunction(function):
            continue
        yield from signature_lines(name, function)
        yield f"{name} requires {required_parameters(function)}"
        for member in dir(item) if inspect.isclass(item) else ():
            owner = next(base for base in item.__mro__ if member in vars(base))
            ours = owner.__module__.startswith("gnuradio.osa.") and owner.__name__ != "Block"
            internal = member.startswith(("_", "on_")) or member in BLOCK_PLUMBING
            if ours and not internal and "_native" not in owner.__module__:
                yield f"{name}.{member}"
                if inspect.isfunction(method := getattr(item, member)):
                    yield from signature_lines(f"{name}.{member}", method)


def command_options():
    for name in main.list_commands(None):
        for parameter in main.get_command(None, name).params:
            if isinstance(parameter, click.Argument):
                yield f"osa {name} takes an argument"
                continue
            for flag in parameter.opts:
                yield f"osa {name} {flag}" + ("" if parameter.is_flag else " VALUE")
                for choice in getattr(parameter.type, "choices", ()):
                    yield f"osa {name} {flag} {choice}"
                if not parameter.required:
                    yield f"osa {name} runs without {flag}"


def scenario_keys():
    scenario = osa.load_scenario("default")
    for table in ("band", "timing", "scheduler", "detector", "air", "link", "radio"):
        yield from (f"{table}.{key}" for key in vars(getattr(scenario, table)))


def companion_blocks():
    for path in sorted(CHECKOUT.glob("grc/*.block.yml")):
        block = yaml.safe_load(path.read_text())
        for parameter in block["parameters"]:
            yield f"{block['id']} parameter {parameter['id']}"
            for option in parameter.get("options", ()):
                yield f"{block['id']} parameter {parameter['id']} option {option}"
        for side in ("inputs", "outputs"):
            ports = block.get(side, [])
            streams = [port for port in ports if port["domain"] == "stream"]
            for index, port in enumerate(streams):
                yield f"{block['id']} {side} stream {index} of {port['dtype']}"
            for port in ports:
                if port["domain"] == "message":
                    yield f"{block['id']} {side} message {port['id']}"


def key_paths(value, path):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from key_paths(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from key_paths(item, path)


def json_keys():
    radio = "--radio usrp --virtual --frequency 915e6 --air air"
    commands = [
        "loopback --slots 150 --log run.jsonl --record iq --send in --receive out",
        "report run.jsonl",
        "sense iq.sigmf-meta --channels 10 --slot-samples 4096 --out trace.csv",
        "fit trace.csv",
        "compare paper --slots 100 --sweep timing.mini_slots=1,2 --jobs 1",
        "solve paper --table",
        "paper",
        "keys keys",
        "server --listen 127.0.0.1:0 --seconds 0.1",
        f"link {radio} --transmit --slots 12",
    ]
    with tempfile.TemporaryDirectory() as directory:
        Path(directory, "in").write_bytes(bytes(2000))
        for command in commands:
            line = [sys.executable, "-m", "gnuradio.osa", *command.split(), "--json"]
            done = subprocess.run(line, cwd=directory, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            paths = key_paths(json.loads(done.stdout), command.split()[0])
            # Whether a real-time run got to time a burst depends on the load.
            yield from (path for path in paths if not path.startswith("link.turnaround."))


PMT_TYPES = "bool integer real symbol u8vector s8vector s32vector f64vector vector".split()


class KeyRecorder(gr.basic_block):
    def __init__(self, label, lines):
        gr.basic_block.__init__(self, "keys", None, None)
        self.label, self.lines = label, lines
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.record)

    def record(self, message):
        if pmt.is_uniform_vector(pmt.cdr(message)):
            message = pmt.car(message)
        while pmt.is_pair(message):
            key, value, message = pmt.caar(message), pmt.cdar(message), pmt.cdr(message)
            kind = next((k for k in PMT_TYPES if getattr(pmt, f"is_{k}")(value)), "other")
            self.lines.add(f"{self.label} has {key} as {kind}")


def message_keys():
    """Of a link that is put together from the separate blocks, as users' programs do."""
    plan, graph, lines = osa.Plan(), gr.top_block(), set()
    parts = {
        "air": osa.channel_simulator(plan, slots=80),
        "power": osa.channel_power(plan),
        "detector": osa.energy_detector(plan),
        "tracker": osa.occupancy_tracker(plan),
        "estimator": osa.fading_estimator(plan, slotted=True, lockstep=True),
        "scheduler": osa.scheduler(plan),
        "transmitter": osa.burst_transmitter(plan, slots=80),
        "receiver": osa.burst_receiver(plan, lockstep=True),
        "monitor": osa.link_monitor(plan, simulated=True, slots=80),
    }
    graph.connect(parts["air"], parts["power"], parts["detector"])
    graph.connect((parts["power"], 1), (parts["detector"], 1))
    graph.connect((parts["air"], 1), parts["receiver"])
    wires = {
        "detector detection": ["tracker"],
        "tracker occupancy": ["estimator"],
        "estimator state": ["scheduler"],
        "scheduler grant": ["transmitter"],
        "scheduler tune": [],
        "transmitter burst": ["air"],
        "transmitter sent": ["estimator", "monitor"],
        "receiver outcome": ["estimator"],
        "receiver pdu": [],
        "air truth": ["monitor"],
        "monitor row": [],
    }
    recorders = [KeyRecorder(wire, lines) for wire in wires]
    for (wire, sinks), recorder in zip(wires.items(), recorders, strict=True):
        source, port = wire.split()
        graph.msg_connect(parts[source], port, recorder, "in")
        for sink in sinks:
            graph.msg_connect(parts[source], port, parts[sink], port)
    graph.start()
    ended = parts["monitor"].ended.wait(120)
    graph.stop()
    graph.wait()
    assert ended
    # This one is present only after a false alarm.
    return [line for line in lines if "marginal" not in line and "doubtful" not in line]


PARTS = {
    part.__name__: part
    for part in (
        python_names,
        command_options,
        scenario_keys,
        companion_blocks,
        json_keys,
        message_keys,
    )
}

if __name__ == "__main__":
    surface = {name: sorted(set(part())) for name, part in PARTS.items()}
    Path(sys.argv[1], "surface.json").write_text(json.dumps(surface, indent=1) + "\n")
