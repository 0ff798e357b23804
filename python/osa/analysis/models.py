"""What a loop has learned, as a scenario that can be saved."""

import dataclasses

from ..formats.settings import Scenario
from ..model.channel import Channel
from ..model.fading import Fading
from ..policy.loop import Loop
from ..registry import POLICIES


def learned_scenario(scenario: Scenario, loop: Loop) -> Scenario:
    """`scenario`, with what `loop` has learned as its channels."""
    p, r, _ = loop.feedback.tracker.chain
    fadings = map(Fading, p.round(6).tolist(), r.round(6).tolist())
    law = loop.scheduler.forecast.law
    channels = tuple(Channel(law(index), fading) for index, fading in enumerate(fadings))
    scheduling = scenario.scheduler
    if scheduling.policy.lower() not in POLICIES:
        # A model is passed around as data, so it must not name code to import.
        scheduling = dataclasses.replace(scheduling, policy=type(scheduling)().policy)
    # The laws are per mini-slot, and stand for every user that touches a channel.
    air = dataclasses.replace(scenario.air, law_step_s=None, trace_step_s=None)
    return dataclasses.replace(
        scenario, channels=channels, scheduler=scheduling, air=air, primaries=()
    )
