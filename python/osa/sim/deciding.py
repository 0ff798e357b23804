"""A simulated link's scheduler, which is all that can run an oracle."""

import functools

from ..link.addresses import link_id_for
from ..policy.protocol import PolicyFactory
from ..policy.scheduler import Scheduler
from ..registry import find_policy, rules_of
from .oracles import ORACLES
from .world import World


def link_id_in(world: World) -> int:
    return link_id_for(world.scenario.link.id, world.link, world.seed)


def scheduler_in(world: World, policy: str | PolicyFactory) -> Scheduler:
    scenario = world.scenario
    if isinstance(policy, str) and policy in ORACLES:
        policy = functools.partial(ORACLES[policy], scenario=scenario)
    rules = rules_of(scenario, world.seed, link_id_in(world), estimating=False)
    return Scheduler(scenario.knowledge, rules, find_policy(policy))
