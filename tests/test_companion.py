import gc
import inspect
import json
import re
import signal
import sys

import pmt
import pytest
import yaml
from conftest import ROOT
from gnuradio import gr
from gnuradio import osa as module
from gnuradio.grc.core.platform import Platform
from gnuradio.osa.registry import POLICIES
from gnuradio.osa.sim.world import World
from harness import WAIT_S, free_port, log_rows, wait_for

DESCRIPTIONS = {
    path.name[4:-10]: yaml.safe_load(path.read_text()) for path in sorted(ROOT.glob("grc/*.yml"))
}
EXAMPLES = sorted(ROOT.glob("examples/*.grc"))
PDU_EXAMPLES = ["pdu_link", "stock_gmsk", "stock_ofdm"]
# A turnaround that a busy machine can keep.
UNHURRIED = ("--mini-slot", 0.16)


def python_of(name):
    return module.Plan if name == "plan" else getattr(module, name)


def test_every_public_block_has_a_description():
    blocks = {
        name for name in module.__all__ if name.islower() and inspect.isclass(python_of(name))
    }
    assert set(DESCRIPTIONS) == blocks | {"plan"}
    for name in ("scheduler", "secondary_transmitter"):
        assert set(DESCRIPTIONS[name]["parameters"][1]["options"]) == set(POLICIES)


@pytest.mark.parametrize("name", DESCRIPTIONS)
def test_a_description_is_in_step_with_its_signature(name):
    description, block = DESCRIPTIONS[name], python_of(name)
    signature = inspect.signature(block.__init__).parameters
    parameters = [p for p in description["parameters"] if p["id"] != "gui_hint"]
    assert ["self", *(p["id"] for p in parameters)] == list(signature)
    templates = description["templates"]
    for parameter in parameters:
        key, default = parameter["id"], signature[parameter["id"]].default
        assert (
            f"{key}=${{{key}}}" in templates.get("make", templates.get("var_make")) or key == "plan"
        )
        if default is not inspect.Parameter.empty and key not in ("verbose", "trace"):
            text = parameter["default"]
            assert (text if isinstance(default, str) else eval(text)) == default
        if re.search(r"_(hz|s|db|slots|bytes)$", key):
            assert parameter["label"].endswith(")")
    ours = [base for base in block.__mro__ if re.search(r"osa\.[a-z]", base.__module__)]
    setters = {method for base in ours for method in vars(base) if method.startswith("set_")}
    setters -= set(dir(gr.hier_block2_pb))
    assert {call.split("(")[0] for call in templates.get("callbacks", [])} == setters
    assert description["category"].startswith("[OSA]")
    assert len(description["documentation"]) > 80


@pytest.mark.parametrize(
    "name", sorted(DESCRIPTIONS.keys() - {"plan", "virtual_air", "link_display", "usrp_radios"})
)
def test_a_description_has_its_blocks_ports_and_common_settings(name, tmp_path):
    (tmp_path / "file").touch()
    values = {
        "plan": module.Plan(mini_slot_s=0.5, guard_s=0.1),
        "path": tmp_path / "file",
        "address": f"127.0.0.1:{free_port()}",
        "port": free_port(),
        "directory": tmp_path / "air",
    }
    if name.startswith("secondary"):
        values |= {"modem": "stock", "payload_bytes": 32}
    wanted = inspect.signature(python_of(name).__init__).parameters
    block = python_of(name)(**{key: value for key, value in values.items() if key in wanted})
    gc.collect()
    # As Companion does for a Core Affinity.
    block.set_processor_affinity([0])
    assert list(block.processor_affinity()) == [0]
    block.unset_processor_affinity()
    block.set_log_level("error")
    assert block.log_level() == "error"
    for side, streams in (
        ("inputs", block.input_signature()),
        ("outputs", block.output_signature()),
    ):
        described = DESCRIPTIONS[name].get(side, [])
        named = {port["id"] for port in described if port["domain"] == "message"}
        assert named == message_ports(block, side)
        assert len(described) - len(named) == streams.max_streams()


def message_ports(block, side):
    if isinstance(block, gr.hier_block2):
        return set(getattr(block, side))
    ports = block.message_ports_in() if side == "inputs" else block.message_ports_out()
    return set(pmt.to_python(ports)) - {"system", "heard", "ended"}


@pytest.fixture(scope="module")
def companion():
    platform = Platform(version=gr.version(), prefs=gr.prefs())
    platform.build_library()
    return platform


def complaints(graph):
    graph.rewrite()
    graph.validate()
    return [f"{element}: {text}" for element, text in graph.iter_error_messages()]


@pytest.fixture(scope="module")
def compiled(companion, tmp_path_factory):
    """As grcc would, but with the block library read once."""
    home = tmp_path_factory.mktemp("home")
    for path in EXAMPLES:
        graph = companion.make_flow_graph(str(path))
        assert complaints(graph) == [], path.name
        companion.Generator(graph, str(home)).write()
    return home


@pytest.fixture
def example(osa, compiled, monkeypatch):
    # The virtual air is kept under TMPDIR.
    monkeypatch.setenv("TMPDIR", str(osa.directory))

    def start(name, *options):
        return osa.start(line=[sys.executable, compiled / f"{name}.py", *map(str, options)])

    return start


def totals(process, stop=False):
    if stop:
        process.send_signal(signal.SIGTERM)
    out, errors = process.communicate(timeout=WAIT_S)
    assert process.returncode == 0, errors
    # Other blocks may print after the monitor has.
    line = "".join(re.findall(r"mini_slots \d.*", out))
    return {key: float(value) for key, value in re.findall(r"(\w+) ([\d.]+)", line)}


def test_the_headless_example_is_the_loopback_command(osa, example):
    ours, theirs = (
        totals(example("loopback_headless", "--slots", 200)),
        osa.json("loopback", "--slots", 200),
    )
    assert (ours["sent"], ours["delivered"]) == (theirs["sent"], theirs["delivered"])


def test_an_embedded_policy_runs(example, compiled):
    assert "blk(plan=plan)" in (compiled / "own_policy.py").read_text()
    assert totals(example("own_policy", "--slots", 200))["throughput"] > 0.5


def test_the_pdu_examples_are_five_blocks_of_ours():
    for name in ("pdu_link", "pdu_link_usrp"):
        blocks = yaml.safe_load((ROOT / f"examples/{name}.grc").read_text())["blocks"]
        assert sum(block["id"].startswith("osa_") for block in blocks) == 5


def test_the_pdu_example_prints_what_crosses_the_virtual_usrps(example):
    process = example("pdu_link_usrp", *UNHURRIED)
    lines = iter(process.stdout)
    assert all(any("pdu length" in line for line in lines) for _ in range(2))
    process.send_signal(signal.SIGTERM)
    assert int(re.search(r"sent (\d+)", "".join(lines))[1]) >= 2
    assert process.wait(WAIT_S) == 0


@pytest.mark.parametrize("name", PDU_EXAMPLES)
def test_the_pdu_examples_end_with_their_air(example, name):
    assert totals(example(name, "--slots", 8))["mini_slots"] == 8


@pytest.mark.parametrize("name", PDU_EXAMPLES)
def test_the_pdu_examples_deliver_every_packet_that_does_not_fade(companion, osa, name):
    """Their strobes follow the wall clock, so the mini-slots that carry packets vary."""
    graph = companion.make_flow_graph(str(ROOT / f"examples/{name}.grc"))
    graph.get_block("transmitter").params["log"].set_value("run.jsonl")
    assert complaints(graph) == []
    companion.Generator(graph, str(osa.directory)).write()
    process = osa.start(line=[sys.executable, f"{name}.py", "--slots", "0"])
    lines = iter(process.stdout)
    assert all(any("pdu length" in line for line in lines) for _ in range(6))
    totals(process, stop=True)
    rows = log_rows(osa.directory / "run.jsonl")
    packets = [row for row in rows.values() if row.get("result") not in (None, "pending")]
    good = next(World(module.load_scenario("default"), 0).stretches(len(rows))).good
    assert len(packets) >= 5
    for row in packets:
        assert (row["result"] == "good") == good[row["slot"], row["channel"]], row


def test_stock_channel_models_are_an_air_that_repeats(osa, example):
    for log in ("first", "second"):
        run = totals(example("stock_channel", "--slots", 150, "--log", log))
    first, second = (log_rows(osa.directory / log) for log in ("first", "second"))
    keys = ("state", "channel", "result")
    outline = [[[row.get(key) for key in keys] for row in log.values()] for log in (first, second)]
    assert outline[0] == outline[1]
    assert 0.5 * run["sent"] < run["delivered"] < run["sent"]
    # The user is on for 4 of 10 steps, and we use both channels, but not while it is on.
    assert 0.3 < sum(row["state"] == "01" for row in first.values()) / 150 < 0.55
    assert {(row["state"][1], row.get("channel")) for row in first.values()}.isdisjoint({("1", 1)})


@pytest.mark.parametrize("radio", ["usrp", "hackrf"])
def test_the_radio_examples_make_a_link_on_the_virtual_air(osa, example, radio):
    options = ("--address", f"127.0.0.1:{free_port()}", *(UNHURRIED if radio == "usrp" else ()))
    receiver = example(f"{radio}_receiver", *options)
    transmitter = example(f"{radio}_transmitter", *options, "--log", "log")
    wait_for(
        lambda: sum(r.get("result") == "good" for r in log_rows(osa.directory / "log").values())
        >= 2
    )
    assert totals(transmitter, stop=True)["delivered"] >= 2
    totals(receiver, stop=True)


WINDOWS = """
import collections, json, loopback_live, sense_file, sense_receiver
from gnuradio import blocks, gr, osa
from gnuradio.osa.analysis.timeline import LEGEND
from PyQt5 import Qt

application = Qt.QApplication([])


def look(top, *steps):
    top.start()
    top.show()
    widget = top.display.qwidget()
    for slots, policy in steps:
        if policy:
            top.set_policy(policy)
            assert type(top.transmitter._decider.loop.scheduler.policy).__name__.lower() == policy
        while widget._timeline.newest < slots:
            application.processEvents(Qt.QEventLoop.WaitForMoreEvents)
    image = widget.grab().toImage()
    area = top.top_scroll
    hidden = area.horizontalScrollBar().maximum() + area.verticalScrollBar().maximum()
    top.stop()
    top.wait()
    drawn = collections.Counter(
        image.pixelColor(x, y).name()
        for x in range(0, image.width(), 3)
        for y in range(0, image.height(), 3)
    )
    colours = {name.split()[0]: drawn[colour] for name, colour in LEGEND.items()}
    return top.transmitter.summary() | colours | {"shown": widget.throughput, "hidden": hidden}


live = look(loopback_live.loopback_live(), (60, "random"), (160, "planner"))
recorded = look(sense_file.sense_file(), (38, ""))


def sensing_alone_and_refused():
    plan, graph = osa.Plan(), gr.top_block()
    air = osa.channel_simulator(plan, slots=30, lockstep=False)
    sensor, display = osa.spectrum_sensor(plan), osa.link_display(plan)
    graph.connect(air, sensor)
    graph.connect((air, 1), blocks.null_sink(8))
    graph.msg_connect(sensor, "occupancy", display, "occupancy")
    graph.run()
    application.processEvents()
    assert display.qwidget()._headline().endswith("of the time, at mini-slot 29")
    other = osa.spectrum_sensor(osa.Plan(sample_rate=4e6))
    graph.connect(air, other)
    graph.run()
    assert "sample_rate" in display.qwidget().failure
    display.qwidget().grab()


sensing_alone_and_refused()
print(json.dumps([live, recorded, look(sense_receiver.sense_receiver(), (9, ""))]))
"""


def test_the_windows_open_whole_and_draw_the_band(osa, compiled, monkeypatch):
    osa.json("loopback", "--slots", 40, "--record", "recording")
    (compiled / "drive.py").write_text(WINDOWS)
    monkeypatch.setenv("HOME", str(compiled))
    monkeypatch.setenv("TMPDIR", str(osa.directory))
    screen = ["xvfb-run", "-a", "-s", "-screen 0 1366x768x24"]
    process = osa.start(line=[*screen, sys.executable, compiled / "drive.py"])
    out, errors = process.communicate(timeout=2 * WAIT_S)
    assert process.returncode == 0, errors
    live, *listening = json.loads(out.splitlines()[-1])
    assert live["hidden"] == 0
    assert live["primary"] > live["good"] > 300
    assert live["collision"] < 30
    assert 0.4 < live["shown"] < 1
    for window in listening:
        assert window["hidden"] == 0
        assert window["primary"] > 100
        assert window["granted"] > window["sent"] == 0


def test_defaults_work_together_and_asserts_catch_mistakes(companion):
    graph = companion.make_flow_graph()
    needing_more = {"usrp_feeder", "usrp_radios", "hackrf_feeder", "file_sender", "link_display"}
    blocks = {name: graph.new_block(f"osa_{name}") for name in DESCRIPTIONS.keys() - needing_more}
    for name, block in blocks.items():
        block.params["id"].set_value(f"osa_{name}_0")
    graph.options_block.params["id"].set_value("defaults")
    assert [text for text in complaints(graph) if "not connected" not in text] == []
    blocks["energy_detector"].params["pfa"].set_value("1.2")
    assert any("pfa" in text for text in complaints(graph))


def test_companion_asks_for_the_simulators_burst_only_in_lockstep(companion):
    graph = companion.make_flow_graph(str(ROOT / "examples/pdu_link.grc"))
    air = graph.get_block("air")
    graph.remove_element(graph.get_block("from_burst"))
    assert ["burst" in text for text in complaints(graph)] == [True]
    air.params["lockstep"].set_value("False")
    assert complaints(graph) == []


def test_the_tutorials_table_makes_a_link_on_an_empty_canvas(companion, osa):
    graph = companion.make_flow_graph()
    graph.options_block.params["id"].set_value("my_link")
    text = (ROOT / "docs/first-flowgraph.md").read_text()
    wires = re.findall(r"^\| ([\w ]+) \| `(\w+)` \| ([\w ]+) \| `(\w+)` \|", text, re.MULTILINE)
    ids = {description["label"]: description["id"] for description in DESCRIPTIONS.values()}
    labels = {"OSA Plan", *(wire[0] for wire in wires)}
    blocks = {label: graph.new_block(ids[label]) for label in labels}
    assert len(blocks) == 5
    for block in blocks.values():
        block.params["id"].set_value(f"{block.key}_0")
    graph.rewrite()
    for source, output, sink, port in wires:
        # Without the display, and with a length, it runs with no screen and ends.
        if sink in blocks:
            graph.connect(
                next(found for found in blocks[source].sources if found.name == output),
                next(found for found in blocks[sink].sinks if found.name == port),
            )
    blocks["Secondary Transmitter"].params["fill"].set_value("True")
    blocks["Channel Simulator"].params["slots"].set_value("60")
    graph.options_block.params["generate_options"].set_value("no_gui")
    graph.options_block.params["run_options"].set_value("run")
    assert complaints(graph) == []
    companion.Generator(graph, str(osa.directory)).write()
    run = totals(osa.start(line=[sys.executable, "my_link.py"]))
    assert run["delivered"] > 25
    assert run["collisions"] == 0


def test_a_program_from_companion_exits_with_the_mistake(companion, osa):
    graph = companion.make_flow_graph(str(ROOT / "examples/pdu_link.grc"))
    graph.get_block("receiver").params["modem"].set_value("coded")
    assert complaints(graph) == []
    companion.Generator(graph, str(osa.directory)).write()
    process = osa.start(line=[sys.executable, "pdu_link.py"])
    said = "".join(process.communicate(timeout=WAIT_S))
    assert process.returncode == 1
    assert len(said.splitlines()) == 1
    assert "secondary_receiver has 'coded'" in said
