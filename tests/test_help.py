"""What `--help` shows."""

import pytest
from click.testing import CliRunner
from gnuradio.osa.cli import main
from gnuradio.osa.formats.scenario import built_in_scenarios
from gnuradio.osa.registry import POLICIES


def page(*command):
    result = CliRunner().invoke(main, [*command, "--help"], terminal_width=200)
    assert result.exit_code == 0
    return result.output


@pytest.mark.parametrize("command", [(), ("loopback",), ("compare",), ("link",), ("server",)])
def test_policies_and_scenarios_are_listed(command):
    shown = page(*command)
    assert [name for name in (*POLICIES, *built_in_scenarios()) if f" {name}," not in shown] == []


@pytest.mark.parametrize("name", main.list_commands(None))
def test_every_option_is_explained_without_a_formula(name):
    assert "<=x" not in page(name)
    options = [option for option in main.get_command(None, name).params if option.opts[0][0] == "-"]
    assert [option.name for option in options if not option.help] == []


def test_an_option_without_effect_is_hidden_but_still_accepted():
    assert "--tx-args" in page("tx")
    assert "--tx-args" not in page("rx")
    result = CliRunner().invoke(main, ["rx", "--tx-args", "type=b200", "--radio", "usrp"])
    assert "no device is named as the receiver" in result.output
