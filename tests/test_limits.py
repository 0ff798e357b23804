"""Inputs past a limit, damaged inputs, and signals that stop a command."""

import contextlib
import os
import random
import signal
import sys
import zlib

import pytest
from click.testing import CliRunner
from conftest import ROOT
from gnuradio.osa import InputError, load_scenario, read_trace
from gnuradio.osa.analysis.history import History
from gnuradio.osa.cli import main
from gnuradio.osa.surveying import sense
from hypothesis import given, settings
from hypothesis import strategies as st
from surveys import rtl_rows

sys.path.append(str(ROOT / "scripts"))
import fuzz


@pytest.mark.parametrize(
    "text",
    [
        "a." * 100_000 + "a = 1",
        "[" + '"a" . ' * 10_000 + "a]",
        "a = { " + "b." * 100_000 + "b = 1 }",
        "".join(f"[t{number}]\n" for number in range(100_000)),
        "a = " + "[" * 100_000,
        "[timing]\nmini_slot_s = 0x" + "f" * 1000,
    ],
    ids=range(6),
)
def test_a_scenario_past_a_limit_is_refused_before_it_is_parsed(tmp_path, text):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match="over the limit"):
        load_scenario(tmp_path / "a.toml")


@pytest.mark.parametrize("line", [b"\n", b"# \n", b"0\n"])
def test_gzip_that_expands_without_reason_is_refused(tmp_path, line):
    packer = zlib.compressobj(wbits=31)
    blocks = [packer.compress(block) for block in (b"ch0\n", line * (1 << 25))]
    (tmp_path / "a.gz").write_bytes(b"".join(blocks) + packer.flush())
    for read in (read_trace, History, sense):
        with pytest.raises(InputError, match="expands over the limit"):
            read(tmp_path / "a.gz")


@pytest.mark.parametrize(("read", "first"), [(read_trace, "slot,ch0"), (sense, "-90")])
def test_endless_filler_is_refused(tmp_path, read, first):
    (tmp_path / "a.txt").write_text(first + "\n#\n,," * 110_000)
    with pytest.raises(InputError, match="blank lines and comments"):
        read(tmp_path / "a.txt")


@pytest.fixture(scope="module")
def targets(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    return folder, fuzz.targets(folder)


def test_every_file_to_be_damaged_starts_out_sound(targets):
    folder, files = targets
    for target in files:
        (folder / target.name).write_bytes(target.content)
        assert target.read(folder / target.name) is not None


@settings(max_examples=150)
@given(st.integers(0, 2**32))
def test_any_damage_gives_a_result_or_an_input_error(targets, seed):
    (folder, files), rng = targets, random.Random(seed)
    target = rng.choice(files)
    fuzz.check(target, fuzz.damaged(target.content, rng), folder)


def test_escape_characters_in_a_name_never_reach_the_terminal(tmp_path):
    name = tmp_path / "a\x1b]0;title\x07\x9b.csv"
    missing = CliRunner().invoke(main, ["fit", str(name)], color=True)
    name.write_text("\n".join(rtl_rows())[:-50])
    sensed = CliRunner().invoke(main, ["sense", str(name)], color=True)
    assert (missing.exit_code, sensed.exit_code) == (2, 0)
    for output in (missing.output, sensed.output):
        assert r"a\x1b]0;title\x07\x9b.csv" in output
        assert not set(output) & set("\x07\x9b")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_unwinds_a_command_and_leaves_no_part_file(osa, number):
    os.mkfifo(osa.directory / "run.jsonl")
    handler = signal.signal(number, signal.SIG_DFL)
    process = osa.start("report", "run.jsonl")
    signal.signal(number, handler)
    # This opens once the command is reading, by when it has begun its page.
    with contextlib.closing(open(osa.directory / "run.jsonl", "w")):
        assert list(osa.directory.glob("*.part"))
        process.send_signal(number)
        assert process.communicate()[1].strip() == "osa: interrupted"
    assert process.returncode == 128 + number
    assert os.listdir(osa.directory) == ["run.jsonl"]
