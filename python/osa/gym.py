"""The Gymnasium environment: `gymnasium.make("gnuradio.osa.gym:Spectrum-v0")`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

try:
    import gymnasium
except ImportError as error:
    raise ImportError(
        "Spectrum-v0 needs Gymnasium: pip install gymnasium", name="gymnasium"
    ) from error

from .analysis import effects, inputs
from .analysis.inputs import ScenarioSource, TraceSource
from .errors import RunError
from .policy.agent import FEATURES, Observation, channel_for, observation_of
from .policy.protocol import Policy, View
from .sim.slot_level import SlotLink
from .sim.world import World

__all__ = ["FEATURES", "SpectrumEnv"]
DEFAULT_SLOTS = 2000


class SpectrumEnv(gymnasium.Env[Observation, Any]):
    """One link's loop, as `osa.compare` runs it, with the agent in the policy's place.

    A step is one choice of channel, and its reward the packets delivered until the next choice.
    An observation has a row for each channel and a column for each of `FEATURES`. An action that
    names a channel which is not idle takes the next idle one above it, going round.

    The arguments are those of `osa.compare`. An episode is truncated after `slots` mini-slots: by
    default 2000, or the whole trace. `reset(seed=n)` gives the draws that `seed=n` gives there.
    """

    def __init__(
        self,
        scenario: ScenarioSource = None,
        *,
        trace: TraceSource | None = None,
        trace_step_s: float | None = None,
        fading_trace: TraceSource | None = None,
        slots: int | None = None,
        mini_slots: int | None = None,
        max_collision: float | None = None,
        settings: Mapping[str, Any] | None = None,
        load_model: ScenarioSource = None,
        render_mode: None = None,
    ) -> None:
        given = inputs.gather(settings, inputs.keys_of(mini_slots, max_collision, trace_step_s))
        states, step_s = inputs.states_and_step(trace)
        self._traces = states, inputs.trace_states(fading_trace)
        loaded = inputs.scenario_with(scenario, given, *self._traces)
        self.scenario = inputs.with_prior(loaded, load_model)
        self.slots, notes = inputs.run_length(slots, loaded, self._traces[0], DEFAULT_SLOTS)
        notes += inputs.time_scale(step_s, loaded)
        run = effects.Run(loaded, (), trace is not None, fading_trace is not None)
        inputs.warn([*notes, *effects.unused_keys(given, [run], effects.unused_in_compare)])
        channels = World(self.scenario, 0, *self._traces).channels
        shape = channels, len(FEATURES)
        self.observation_space = gymnasium.spaces.Box(0, 1, shape, np.float32)
        self.action_space = gymnasium.spaces.Discrete(channels)
        self._blank = np.zeros(shape, np.float32)
        self._link: SlotLink | None = None
        self._view: View | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begins a new run, in which the loop has learned nothing yet."""
        super().reset(seed=seed)
        if seed is None:
            seed = int(self.np_random.integers(inputs.MAX_SEED))
        # The run goes one mini-slot beyond the episode, for the last observation.
        self._link = SlotLink(World(self.scenario, seed, *self._traces), Policy, self.slots + 1)
        self._view = self._link.sense()
        self._advance(self._link, None)
        return self._observation(), self._info(self._link) | {"seed": seed}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        link = self._link
        if link is None:
            raise RunError("call reset before step")
        choosing = link.slot < self.slots
        channel = channel_for(self._view, action) if self._view and choosing else None
        counts = self._advance(link, channel)
        info = self._info(link) | counts | {"channel": -1 if channel is None else channel}
        return self._observation(), float(counts["delivered"]), False, link.slot >= self.slots, info

    def _advance(self, link: SlotLink, channel: int | None) -> dict[str, int]:
        """Acts on the view, if `channel` is given, and goes on to the next or the episode's end."""
        counts = {"sent": 0, "delivered": 0, "collisions": 0}
        while link.slot < self.slots and (channel is not None or self._view is None):
            grant = link.loop.act(channel)
            link.send(grant)
            self._view, channel = link.sense(), None
            counts["sent"] += grant.channel is not None
            counts["delivered"] += link.delivered
            counts["collisions"] += link.collided
        return counts

    def _observation(self) -> Observation:
        return observation_of(self._view) if self._view else self._blank.copy()

    def action_masks(self) -> Any:
        """A flag for each channel that may be chosen now."""
        return self._observation()[:, FEATURES.index("idle")] > 0

    def _info(self, link: SlotLink) -> dict[str, Any]:
        return {"slot": link.slot, "action_mask": self.action_masks().astype(np.int8)}


gymnasium.register("Spectrum-v0", entry_point=f"{__name__}:SpectrumEnv")
