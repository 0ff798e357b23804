"""Traces and scenarios as people have them."""

import gzip

import pytest
from gnuradio.osa import InputError, load_scenario, read_trace
from gnuradio.osa.cli.common import load_inputs
from gnuradio.osa.formats.scenario import built_in_scenarios, save_scenario
from hypothesis import given
from hypothesis import strategies as st

TRACE = "slot,ch0,ch1\n0,1,0\n1,,1\n2,0,0\n"
SCENARIO = """[timing]
mini_slot_s = 0.02

[scheduler]
model = "known"

[[channel]]
occupancy = { law = "markov", stay_idle = 0.9, stay_busy = 0.5 }
start = { busy = true }
"""
SAVED = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode(),
    "upper case": lambda text: text.upper().encode(),
    "blank rows": lambda text: text.replace("\n", "\n\n").encode(),
    "title": lambda text: f"Mesures à l'étage, 2\n\n{text}".encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode(), mtime=0),
}


@pytest.fixture
def file(tmp_path):
    def write(content):
        path = tmp_path / "file"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.mark.parametrize(
    "content",
    [
        *(save(TRACE) for save in SAVED.values()),
        TRACE.replace(",", ";"),
        TRACE.replace(",", "\t"),
        "slot;ch0;ch1\n0;1,0;0,0\n1;;1,0\n2;0,0;0,0\n",
        "slot,ch0,ch1\n99999,1,0\n1e+05,,1\n100001,0,0\n",
        "ch0,ch1\n1,0\n,1\n0,0\n",
        "index,ch0,ch1\n0,1,0\n1,,1\n2,0,0\n",
        "index,slot,time,ch0,ch1\n7,0,0.0,1,0\n9,1,0.1,,1\n8,2,0.2,0,0\n",
        'slot,ch0,ch1,Remarks\n0,1,0,oven on, door shut\n1,,1,"two\nlines"\n2,0,0\n',
        "notes;ch0;ch1\nstart;1;0\n;;1\nend;0;0\n",
        'ch1, "slot", ch0\n0, 5, 1\n1, 6,\n0, 7, 0',
    ],
)
def test_a_trace_reads_the_same_however_it_was_saved(file, content):
    assert read_trace(file(content)).tolist() == [[1, 0], [-1, 1], [0, 0]]


def test_skipped_slots_are_unknown_never_idle(file):
    assert read_trace(file("slot,ch0\n0,0\n3,0\n")).ravel().tolist() == [0, -1, -1, 0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("1,0\n0,1\n", "no header"),
        ("slot,ch0\n", "no rows"),
        ("slot,ch0,chl\n0,0,0\n", "column 'chl'"),
        ("time,ch0\n0,0\n", "add a slot column"),
        ("slot,ch0\n# osa trace step soon s\n0,0\n", "line 2: the trace step"),
        ("slot,ch0\n0,2\n", "line 2: ch0 is '2'"),
        ("ch0,ch1\n0,0\n#REF!,1\n", "line 3: ch0 is '#ref!'"),
        ("slot,ch0,ch2\n0,0,0\n", "ch1 is missing"),
        ("slot,ch0,ch1\n0,0,0\n1,0", "line 3: 2 cells"),
        ("slot,ch0\n1,0\n1,0\n", "line 3: slot 1 is repeated"),
        ("slot,ch0\n0,1,0\n", "decimal mark"),
        ("ch0,ch1\n0,0\n,\n0,0\n", "line 3: an empty row"),
        ("slot,ch0\n0,0\n999999999999,0\n", "limit"),
        ("# osa trace version 2\nslot,ch0\n0,0\n", "newer"),
    ],
)
def test_a_wrong_or_ambiguous_trace_names_the_place_and_cause(file, content, cause):
    with pytest.raises(InputError, match=f"file: .*{cause}"):
        read_trace(file(content))


@pytest.mark.parametrize(
    "content", [*(save(SCENARIO) for save in SAVED.values()), SCENARIO.replace("0.", "0,")]
)
def test_a_scenario_reads_the_same_however_it_was_saved(file, content):
    scenario = load_scenario(file(content))
    assert scenario == load_scenario(file(SCENARIO))
    assert (scenario.timing.mini_slot_s, scenario.channels[0].occupancy.stay_idle) == (0.02, 0.9)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("[band]\nsample_rate = 1e6", "channels lie outside the band"),
        ("[link]\npayload_bytes = 500", "a packet is longer than its slot"),
        ("[[channel]]\nfading = { p = 1.2, r = 0.1 }", "[[channel]] 1: fading: p is 1.2"),
        ("[timing]\nmini_slot = 0.01", "unknown key 'mini_slot'; did you mean"),
        ("[timing]\nmini_slots = 'two'", "must be a whole number"),
        ("[band]\nspacing_hz = 200,000", "decimals or thousands"),
        ("[air]\nsnr_db = nan", "snr_db is nan"),
        ("[scheduler]\npolicy = 'best'", "unknown policy"),
        ("version = 2", "version is 2"),
        ("[band", "not valid TOML"),
    ],
)
def test_a_wrong_scenario_gets_one_clear_line(osa, file, content, cause):
    message = osa.refusal("loopback", file(content).name)
    assert message.startswith("osa: file: ")
    assert cause in message
    assert message.count("\n") == 1


def test_many_leading_comments_load_at_once(file):
    comments = "".join(f"# note {number}\n" for number in range(500))
    assert load_scenario(file(comments + "timing.mini_slots = 8")).timing.mini_slots == 8


@pytest.mark.parametrize(
    "line", ["max_collision: 0.01", "max_collision 0.01", "Discount: 0.5", "policy: greedy"]
)
def test_a_mistyped_setting_is_not_taken_for_a_title(file, line):
    with pytest.raises(InputError, match=r"line 2: .* looks like a setting"):
        load_scenario(file(f"Roof, run 3\n{line}\n[timing]\nmini_slots = 2"))


@pytest.mark.parametrize("content", ["", "\n\n", "# to do\n[timing]\n"])
def test_a_scenario_that_sets_nothing_gets_a_word(file, capsys, content):
    load_inputs(str(file(content)), [], {})
    assert "is empty" in capsys.readouterr().err


@pytest.mark.parametrize("name", built_in_scenarios())
def test_a_saved_scenario_loads_back_the_same(tmp_path, name):
    scenario = load_scenario(name)
    save_scenario(scenario, tmp_path / "saved.toml")
    assert vars(load_scenario(tmp_path / "saved.toml")) | {"name": name} == vars(scenario)


@pytest.mark.parametrize(("read", "text"), [(read_trace, TRACE), (load_scenario, SCENARIO)])
@given(st.data())
def test_damage_never_ends_in_another_kind_of_error(tmp_path_factory, read, text, data):
    path, at = tmp_path_factory.getbasetemp() / "damaged", data.draw(st.integers(0, len(text)))
    path.write_bytes(
        text[:at].encode() + data.draw(st.binary(max_size=6)) + text[at + 2 :].encode()
    )
    try:
        read(path)
    except InputError as error:
        assert str(error).startswith(str(path))
