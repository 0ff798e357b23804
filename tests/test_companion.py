import gc
import inspect
import os
import re
import signal
import subprocess
import sys

import pmt
import pytest
import yaml
from conftest import ROOT
from gnuradio import gr
from gnuradio import osa as module
from gnuradio.grc.core.platform import Platform
from gnuradio.osa.registry import POLICIES
from harness import WAIT_S, free_port, log_rows, wait_for

DESCRIPTIONS = {
    path.name[4:-10]: yaml.safe_load(path.read_text()) for path in sorted(ROOT.glob("grc/*.yml"))
}
EXAMPLES = sorted(ROOT.glob("examples/*.grc"))


def python_of(name):
    return module.Plan if name == "plan" else getattr(module, name)


def test_every_public_block_has_a_description():
    blocks = {
        name for name in module.__all__ if name.islower() and inspect.isclass(python_of(name))
    }
    assert set(DESCRIPTIONS) == blocks | {"plan"}
    assert set(DESCRIPTIONS["scheduler"]["parameters"][1]["options"]) == set(POLICIES)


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
    setters = {method for method in vars(block) if method.startswith("set_")}
    assert {call.split("(")[0] for call in templates.get("callbacks", [])} == setters
    assert description["category"].startswith("[OSA]")
    assert len(description["documentation"]) > 80


@pytest.mark.parametrize(
    "name", sorted(DESCRIPTIONS.keys() - {"plan", "virtual_air", "link_display"})
)
def test_a_description_has_its_blocks_ports(name, tmp_path):
    (tmp_path / "file").touch()
    values = {
        "plan": module.Plan(mini_slot_s=0.5, guard_s=0.1),
        "path": tmp_path / "file",
        "address": f"127.0.0.1:{free_port()}",
        "port": free_port(),
    }
    wanted = inspect.signature(python_of(name).__init__).parameters
    block = python_of(name)(**{key: value for key, value in values.items() if key in wanted})
    gc.collect()
    messages = block.parts[0] if hasattr(block, "parts") else block
    for side, ports, streams in (
        ("inputs", messages.message_ports_in(), block.input_signature()),
        ("outputs", messages.message_ports_out(), block.output_signature()),
    ):
        described = DESCRIPTIONS[name].get(side, [])
        named = {port["id"] for port in described if port["domain"] == "message"}
        assert named == set(pmt.to_python(ports)) - {"system", "drained", "handed"}
        assert len(described) - len(named) == streams.max_streams()


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    subprocess.run(
        ["grcc", "-o", home, *EXAMPLES], env=os.environ | {"HOME": str(home)}, check=True
    )
    assert {path.stem for path in EXAMPLES} <= {path.stem for path in home.glob("*.py")}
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
    return {key: float(value) for key, value in re.findall(r"(\w+) ([\d.]+)", out)}


def test_the_headless_example_is_the_loopback_command(osa, example):
    ours, theirs = (
        totals(example("loopback_headless", "--slots", 200)),
        osa.json("loopback", "--slots", 200),
    )
    assert (ours["sent"], ours["delivered"]) == (theirs["sent"], theirs["delivered"])


def test_an_embedded_policy_runs(example):
    assert totals(example("own_policy", "--slots", 200))["throughput"] > 0.5


def test_the_sensing_examples_schedule_and_send_nothing(osa, example):
    osa.json("loopback", "--slots", 40, "--record", "recording")
    listening = example("sense_receiver", "--log", "log")
    wait_for(lambda: any(row.get("granted") for row in log_rows(osa.directory / "log").values()))
    for run in (totals(listening, stop=True), totals(example("sense_file"))):
        assert run["granted"] > run["sent"] == 0


@pytest.mark.parametrize("radio", ["usrp", "hackrf"])
def test_the_radio_examples_make_a_link_on_the_virtual_air(osa, example, radio):
    address = ("--address", f"127.0.0.1:{free_port()}")
    receiver = example(f"{radio}_receiver", *address)
    transmitter = example(f"{radio}_transmitter", *address, "--log", "log")
    wait_for(
        lambda: sum(r.get("result") == "good" for r in log_rows(osa.directory / "log").values())
        >= 2
    )
    assert totals(transmitter, stop=True)["delivered"] >= 2
    totals(receiver, stop=True)


LIVE = """
import collections, loopback_live
from gnuradio.osa.analysis.timeline import LEGEND
from PyQt5 import Qt

application = Qt.QApplication([])
top = loopback_live.loopback_live()
top.show()
top.start()
for slots, policy in ((100, "random"), (200, "planner")):
    while top.monitor.tally.mini_slots < slots:
        application.processEvents(Qt.QEventLoop.WaitForMoreEvents)
    top.set_policy(policy)
    assert type(top.scheduler.core.policy).__name__.lower() == policy
image = top.display.qwidget().grab().toImage()
top.stop()
top.wait()
drawn = collections.Counter(
    image.pixelColor(x, y).name()
    for x in range(0, image.width(), 3)
    for y in range(0, image.height(), 3)
)
print(", ".join(f"{name.split()[0]} {drawn[colour]}" for name, colour in LEGEND.items()))
print("shown", top.display.qwidget().throughput)
"""


def test_the_live_example_draws_the_link_and_switches_policy(osa, compiled, monkeypatch):
    (compiled / "drive.py").write_text(LIVE)
    monkeypatch.setenv("HOME", str(compiled))
    drawn = totals(osa.start(line=["xvfb-run", "-a", sys.executable, compiled / "drive.py"]))
    assert drawn["primary"] > drawn["good"] > 300
    assert drawn["collision"] < 30
    assert 0.4 < drawn["shown"] < 1


def test_defaults_work_together_and_asserts_catch_mistakes():
    companion = Platform(version=gr.version(), prefs=gr.prefs())
    companion.build_library()
    graph = companion.make_flow_graph()
    names = DESCRIPTIONS.keys() - {"usrp_feeder", "hackrf_feeder", "file_sender", "link_display"}
    blocks = {name: graph.new_block(f"osa_{name}") for name in names}
    for name, block in blocks.items():
        block.params["id"].set_value(f"osa_{name}_0")

    def complaints():
        graph.rewrite()
        graph.validate()
        return [text for _, text in graph.iter_error_messages() if "not connected" not in text]

    graph.options_block.params["id"].set_value("defaults")
    assert complaints() == []
    blocks["energy_detector"].params["pfa"].set_value("1.2")
    assert "pfa" in complaints()[0]
