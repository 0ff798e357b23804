"""Spectrum-v0, and agents as policies."""

import shutil
import subprocess
import sys
import warnings

import numpy as np
import pytest
from conftest import ROOT
from gnuradio import osa as module

gymnasium = pytest.importorskip("gymnasium")
from gymnasium.utils.env_checker import check_env  # noqa: E402

ENVIRONMENT = "gnuradio.osa.gym:Spectrum-v0"
TRACE = (np.random.default_rng(0).random((300, 3)) < 0.3).astype(int)


@pytest.mark.parametrize("options", [{}, {"scenario": "paper"}, {"trace": TRACE}])
def test_gymnasiums_checker_passes_without_a_warning(options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        check_env(gymnasium.make(ENVIRONMENT, **options).unwrapped)


def heedless(observation):
    """Often names a busy channel."""
    return np.argmax(observation[:, 2] + observation[:, 5])


class Heedless(module.Agent):
    def act(self, observation):
        return heedless(observation)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"trace": TRACE, "settings": {"scheduler.on_return": "rechoose"}},
        {"max_collision": 0.1, "settings": {"air.mid_slot_returns": True}},
    ],
)
def test_an_agent_gets_the_same_in_the_environment_and_as_a_policy(options):
    env = gymnasium.make(ENVIRONMENT, slots=298, **options)
    observation, info = env.reset(seed=4)
    delivered, sent, over = 0, 0, False
    while not over:
        idle = info["action_mask"]
        observation, reward, ended, over, info = env.step(heedless(observation))
        assert idle[info["channel"]] and not ended and observation in env.observation_space
        delivered, sent = delivered + reward, sent + info["sent"]
    [figures] = module.compare(
        policies={"": Heedless}, slots=298, seed=4, **options
    ).policies.values()
    assert (delivered / 298, sent, info["slot"]) == (figures.throughput, figures.sent, 298)
    assert delivered > 30


def test_a_band_that_is_never_idle_ends_its_episode():
    env = gymnasium.make(ENVIRONMENT, trace=np.ones((20, 2)))
    assert not env.reset()[1]["action_mask"].any()
    assert env.step(0)[1:4] == (0, False, True)


@pytest.mark.parametrize("action", [8, -1, 0.5, None, np.zeros(2, int)])
def test_an_action_that_is_no_channel_is_refused(action):
    env = gymnasium.make(ENVIRONMENT).unwrapped
    env.reset(seed=0)
    with pytest.raises(module.RunError, match="a channel from 0 to 7"):
        env.step(action)


def test_the_example_learns_and_its_agent_runs_in_the_loopback_and_on_a_virtual_radio(osa):
    shutil.copy(ROOT / "examples/train_agent.py", osa.directory)
    line = [sys.executable, "train_agent.py"]
    lines = subprocess.check_output(line, cwd=osa.directory, text=True).splitlines()
    first, *_, last = (float(line.split()[2]) for line in lines)
    assert last > first + 0.1
    agent = "train_agent:Trained"
    rivals = osa.json("compare", "--policy", f"{agent},random,thompson", "--slots", 3000)[
        "policies"
    ]
    assert all(rivals[name]["difference"] < -0.03 for name in ("random", "thompson"))
    looped = osa.json("loopback", "--policy", agent, "--slots", 200)
    assert looped["policy"] == agent and looped["throughput"] > 0.6
    on_air = osa.json("link", "--radio", "usrp", "--virtual", "--policy", agent, "--slots", 25)
    assert on_air["granted"] > 0
