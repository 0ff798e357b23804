"""The dictionaries that blocks exchange."""

import numpy as np
import pmt
import pytest
from gnuradio.osa.blocks.messages import BadMessage, Message


def holding(key, value):
    return Message(pmt.dict_add(pmt.make_dict(), pmt.intern(key), value))


@pytest.mark.parametrize("kind", ["u8", "s8", "u16", "s16", "u32", "s32", "u64", "s64"])
def test_any_integer_vector_will_do_for_states(kind):
    state = holding("state", getattr(pmt, f"init_{kind}vector")(3, [0, 1, 0]))["state"]
    assert state.dtype == np.int8
    assert state.tolist() == [0, 1, 0]


def test_a_generic_vector_of_integers_will_do_too():
    assert holding("state", pmt.to_pmt([0, -1]))["state"].tolist() == [0, -1]


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("slot", pmt.from_double(1.5), "an integer"),
        ("good", pmt.from_long(1), "a boolean"),
        ("belief", pmt.from_long(1), "a PMT f64vector"),
        ("payload", pmt.intern("text"), "a PMT u8vector"),
        ("state", pmt.init_f32vector(1, [0.0]), "a vector of integers"),
        # It would wrap round to idle.
        ("state", pmt.init_s32vector(1, [256]), "a vector of integers"),
    ],
)
def test_a_rejection_names_the_type_that_was_expected(key, value, expected):
    with pytest.raises(BadMessage, match=f"{key!r} has the wrong type: expected {expected}"):
        holding(key, value)[key]


def test_a_wrong_type_matters_only_if_it_is_read():
    assert holding("belief", pmt.PMT_T).adding(slot=3)["slot"] == 3


def test_changes_reach_the_pmt_and_leave_the_original_and_foreign_keys_alone():
    original = Message(pmt.to_pmt({"mine": "kept", "slot": 1, "channel": 2}))
    changed = original.adding(slot=4, late=True, risk=None).without("channel").without("late")
    assert pmt.to_python(changed.raw) == {"mine": "kept", "slot": 4}
    assert (changed["slot"], changed.get("channel"), changed.get("late")) == (4, None, None)
    assert pmt.to_python(changed.adding(channel=5).raw)["channel"] == 5
    assert (original["slot"], original["channel"]) == (1, 2)
