"""The options of the commands that run the loop, and the scenario and job that they amount to."""

import dataclasses
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from ..errors import InputError
from ..files import require_writable
from ..flowgraphs.job import Job
from ..formats.settings import Scenario
from ..formats.sigmf_writer import sigmf_paths
from ..model.arrays import States
from ..net.wire import DEFAULT_ADDRESS
from ..radio.timing import RADIOS
from . import air_options, common

Option = Callable[[Any], Any]
_PORT = click.IntRange(1, 65535)
RADIO_KIND = click.Choice(list(RADIOS), case_sensitive=False)

BASIC = (
    common.scenario_argument,
    common.mini_slots_option,
    common.seed_option,
    common.set_option,
    common.json_option,
)
DECIDING = (
    click.option("--policy", metavar="NAME", help="Picks the channel; by default the planner."),
    common.max_collision_option,
    common.load_model_option,
    click.option("--save-model", type=common.FILE, help="Write what was learned, as a scenario."),
)
SENDING = (
    common.slots_option,
    click.option("--send", type=common.FILE, help="Send this file, and stop when it has arrived."),
    click.option("--udp-in", type=_PORT, metavar="PORT", help="Send the datagrams that come here."),
    click.option("--log", type=common.FILE, help="Write a run log, for `osa report`."),
    click.option("--record", type=common.FILE, help="Record the sensor's IQ as SigMF."),
)
RECEIVING = (
    click.option("--receive", type=common.FILE, help="Write the file that arrives."),
    click.option("--udp-out", type=_PORT, metavar="PORT", help="Deliver datagrams to this port."),
)
AIR = (
    common.trace_option,
    common.trace_step_option,
    air_options.fading_trace_option,
    click.option("--background", type=common.FILE, help="Recorded IQ is part of the air."),
)
RADIO = (
    click.option("--radio", type=RADIO_KIND, required=True, help="The kind of radio."),
    click.option("--frequency", type=common.POSITIVE, metavar="HZ", help="The band's centre."),
    click.option("--tx-args", help="The device that transmits; for a USRP, it also senses."),
    click.option("--sensor-args", help="The device that senses."),
    click.option("--rx-args", help="The device that receives."),
    click.option("--virtual", is_flag=True, help="Use virtual radios in place of the devices."),
    click.option("--air", type=click.Path(path_type=Path), help="Where the virtual air is kept."),
    click.option("--fault", "faults", multiple=True, metavar="NAME=VALUE", help="A virtual fault."),
    *AIR,
)
TRANSMIT = (click.option("--transmit", is_flag=True, help="Radiate. Needs an explicit frequency."),)
KEYS = (click.option("--keys", default="", metavar="DIR", help="CURVE keys, from `osa keys`."),)
SERVER = (
    click.option("--server", default=DEFAULT_ADDRESS, show_default=True, help="Where it listens."),
    *KEYS,
)
SECONDS = (click.option("--seconds", type=common.POSITIVE, help="Stop after so many seconds."),)


def options(*groups: Sequence[Option]) -> Option:
    def decorate(function: Any) -> Any:
        for option in reversed([option for group in groups for option in group]):
            function = option(function)
        return function

    return decorate


@dataclasses.dataclass(frozen=True)
class Request:
    """A command has the fields of the groups that it lists."""

    source: str | None = None
    mini_slots: int | None = None
    seed: int = 0
    settings: tuple[str, ...] = ()
    as_json: bool = False
    policy: str | None = None
    max_collision: float | None = None
    load_model: Path | None = None
    save_model: Path | None = None
    slots: int | None = None
    send: Path | None = None
    udp_in: int | None = None
    log: Path | None = None
    record: Path | None = None
    receive: Path | None = None
    udp_out: int | None = None
    radio: str = ""
    frequency: float | None = None
    tx_args: str | None = None
    sensor_args: str | None = None
    rx_args: str | None = None
    virtual: bool = False
    air: Path | None = None
    faults: tuple[str, ...] = ()
    trace: Path | None = None
    trace_step: float | None = None
    fading_trace: Path | None = None
    background: Path | None = None
    transmit: bool = False
    server: str = DEFAULT_ADDRESS
    keys: str = ""
    seconds: float | None = None

    def __post_init__(self) -> None:
        if (self.send or self.receive) and (self.udp_in or self.udp_out):
            raise InputError("a run carries a file or datagrams, not both")
        if self.udp_in and self.udp_in == self.udp_out:
            raise InputError(
                "--udp-in and --udp-out are one port, so datagrams would go in circles"
            )
        outputs = self.receive, self.log, *(sigmf_paths(self.record) if self.record else ())
        common.require_distinct(self.send, self.load_model, *outputs)
        common.require_distinct(self.send, self.save_model, *outputs)
        recording = sigmf_paths(self.background) if self.background else ()
        for read in (self.source, self.trace, self.fading_trace, self.background, *recording):
            common.require_distinct(read, self.save_model, *outputs)
        require_writable(self.save_model, *outputs)

    def require_both_ends(self) -> None:
        if bool(self.send) != bool(self.receive) or bool(self.udp_in) != bool(self.udp_out):
            raise InputError("give both ends: --send with --receive, or --udp-in with --udp-out")

    def inputs(self) -> tuple[Scenario, States | None]:
        """The scenario, with every option applied, and the occupancy trace if there is one."""
        flags = {
            "scheduler.policy": self.policy,
            "scheduler.max_collision": self.max_collision,
            "timing.mini_slots": self.mini_slots,
            "band.center_hz": self.frequency,
            "air.trace_step_s": self.trace_step,
            "air.background": self.background and str(self.background),
            "radio.tx_args": self.tx_args,
            "radio.sensor_args": self.sensor_args,
            "radio.rx_args": self.rx_args,
        }
        base = self.radio or None
        scenario, trace = common.load_inputs(self.source, self.settings, flags, self.trace, base)
        if self.save_model and scenario.scheduler.model != "learned":
            raise InputError(f'{scenario.name}: --save-model needs model = "learned"')
        return common.with_prior(scenario, self.load_model), trace

    def job(self, slots: int, title: str) -> Job:
        return Job(
            slots=slots,
            seed=self.seed,
            send=self.send,
            receive=self.receive,
            udp_in=self.udp_in,
            udp_out=self.udp_out,
            log=self.log,
            record=self.record,
            title=title,
        )
