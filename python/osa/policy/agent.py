"""A reinforcement-learning agent as a policy. The environment shows and obeys it by the same two
functions, so it behaves alike in training and in use. Nothing here needs Gymnasium."""

import operator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import RunError
from .protocol import Policy, View

Observation = NDArray[np.float32]
# The columns of an observation.
FEATURES = ("idle", "age", "belief", "p", "r", "doubt", "sending", "reward")
# The idle age, in mini-slots, that is shown as one half.
_HALF_AGE = 16


def observation_of(view: View) -> Observation:
    """A row for each channel and a column for each of `FEATURES`, all from 0 to 1."""
    channels, mini_slots = view.sending.shape
    idle = np.zeros(channels)
    idle[view.idle] = 1
    columns = (
        idle,
        idle * view.age / (view.age + _HALF_AGE),
        view.belief,
        view.p,
        view.r,
        view.doubt,
        idle * view.sending.sum(axis=1) / mini_slots,
        idle * view.reward / mini_slots,
    )
    return np.column_stack(columns).clip(0, 1).astype(np.float32)


def channel_for(view: View, action: Any) -> int:
    """The channel `action` if it may be chosen, or else the next above it, going round."""
    try:
        # Libraries give an action as an array or a tensor of one number.
        channel = operator.index(action.item() if hasattr(action, "item") else action)
    except (TypeError, ValueError):
        channel = -1
    if not 0 <= channel < len(view.age):
        raise RunError(f"an action is a channel from 0 to {len(view.age) - 1}, not {action!r:.40}")
    return int(view.idle[view.idle.searchsorted(channel) % len(view.idle)])


class Agent(Policy):
    """A policy for an agent that was trained in `Spectrum-v0`. Subclass this and write `act`."""

    def act(self, observation: Observation) -> Any:
        """The action for this observation, both as in the environment."""
        raise NotImplementedError

    def choose(self, view: View) -> int:
        return channel_for(view, self.act(observation_of(view)))
