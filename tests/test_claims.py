"""The five claims of Wang, Murugesan and Zhang, and other values known in closed form."""

import numpy as np
import pytest
from enumeration import Enumeration
from gnuradio.osa.formats.settings import Scenario
from gnuradio.osa.formats.tables.band import Timing
from gnuradio.osa.formats.tables.scheduling import Scheduling
from gnuradio.osa.model.channel import Channel, Start
from gnuradio.osa.model.fading import Fading
from gnuradio.osa.model.laws import AgeLaw
from gnuradio.osa.model.reward import expected_packets, idle_through
from gnuradio.osa.policy.arm import Arm
from gnuradio.osa.sim.slot_level import simulate
from gnuradio.osa.solver.exact import Problem, Solver, greedy_ranking
from gnuradio.osa.solver.whittle import whittle_index
from hypothesis import given
from hypothesis import strategies as st

laws = st.builds(AgeLaw, st.integers(1, 5), st.floats(0.05, 5), st.floats(0.05, 5))
chances = st.floats(0.01, 0.99)
fadings = st.tuples(chances, chances).map(lambda pair: Fading(max(pair), min(pair)))
ages = st.integers(0, 20)


def through(law, age, mini_slots):
    return idle_through(law.stay(False, age + np.arange(mini_slots)))


def last_packet(law, age, mini_slots):
    """P(k0 = z) for z from 1."""
    return -np.diff(through(law, age, mini_slots), append=0)


def pair(law, fading, starts, mini_slots, horizon, stop=False):
    channels = [Channel(law, fading, Start(False, *start)) for start in starts]
    return Problem(channels, mini_slots, horizon, 0.9, stop)


@given(laws, ages, st.integers(2, 6))
def test_claim_1_older_channels_stop_sooner(law, age, mini_slots):
    change = last_packet(law, age + 1, mini_slots) - last_packet(law, age, mini_slots)
    assert change[0] > 0
    assert (change[1:] <= 1e-15).all()


def test_claim_1_fails_for_u_below_one():
    law = AgeLaw(0.2, 0.05, 1)
    assert last_packet(law, 1, 3)[1] > last_packet(law, 0, 3)[1]


@given(laws, fadings, ages, chances, st.integers(2, 6))
def test_claim_2_reward_falls_with_age_and_rises_with_belief(law, fading, age, belief, mini_slots):
    def reward(age, belief):
        return expected_packets(through(law, age, mini_slots), belief, fading.p, fading.r)

    assert reward(age + 1, belief) < reward(age, belief) < reward(age, belief + 0.01)


@given(laws, fadings, st.tuples(ages, chances), st.tuples(ages, chances), st.booleans())
def test_claim_3_greedy_is_optimal_for_one_mini_slot(law, fading, first, second, stop):
    solver = Solver(pair(law, fading, (first, second), 1, 4, stop))
    assert solver.value(greedy_ranking) == pytest.approx(solver.optimal()[0], abs=1e-11)


@given(laws, fadings, ages, chances, chances, st.integers(1, 3))
def test_claim_4_the_genie_takes_the_highest_belief(law, fading, age, one, other, mini_slots):
    starts = (age, max(one, other)), (age, min(one, other))
    high, low = Enumeration(pair(law, fading, starts, mini_slots, 2), "genie").first_q_values()
    assert high >= low - 1e-12


@given(laws, fadings, ages, ages, chances, st.integers(1, 3))
def test_claim_5_the_genie_takes_the_youngest(law, fading, age, more, belief, mini_slots):
    starts = (age, belief), (age + more, belief)
    young, old = Enumeration(pair(law, fading, starts, mini_slots, 2), "genie").first_q_values()
    assert young >= old - 1e-12


def test_the_papers_idle_period_lasts_1_72_mini_slots():
    assert through(AgeLaw(1, 1, 2), 0, 30).sum() == pytest.approx(1.72, abs=0.005)


def test_greedy_on_two_free_channels_gets_0_65():
    channels = (Channel(fading=Fading(0.8, 0.2)),) * 2
    shorter, longer = (
        Solver(Problem(channels, 1, m, 1, False)).value(greedy_ranking) for m in (40, 41)
    )
    assert longer - shorter == pytest.approx(0.65, abs=1e-9)
    scenario = Scenario(channels, timing=Timing(mini_slots=1), scheduler=Scheduling(model="known"))
    result = simulate(scenario, "greedy", 8000, 0)
    assert result.throughput == pytest.approx(0.65, abs=1.5 * result.ci95)


def test_the_whittle_index_is_liu_and_zhaos():
    arm = Arm(Channel(fading=Fading(0.8, 0.2)), 1, np.arange(2), 251)
    index, indexable = whittle_index(arm, 1.0, 150, prices=401)
    assert indexable
    assert index[0, [80, 170]] == pytest.approx([0.39286, 0.77273], abs=2e-4)
    assert index[0, 125] == pytest.approx(0.71429, abs=3e-3)
