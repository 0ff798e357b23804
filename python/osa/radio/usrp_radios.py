"""A link's two USRPs as one block, in the simulator's place."""

from dataclasses import replace
from pathlib import Path

from gnuradio import gr

from ..blocks.arguments import require_plan
from ..blocks.base import Hierarchy
from ..blocks.knowledge import scenario_for, warn_of_unread_tables
from ..errors import InputError
from ..formats.settings import Scenario
from ..formats.tables.band import Band
from ..formats.tables.radio import AUTO, Radio
from ..model.channel import Channel
from ..model.plan import Plan
from .devices import Devices
from .feeders import usrp_feeder
from .scene import on_plan
from .tuning import choose_lo_offset, leak_notes
from .virtual import virtual_air


class usrp_radios(Hierarchy):
    """One USRP that senses and sends each `burst` at its time, and another that receives.

    Outputs: the IQ at the sensor, and at the receiver. `sent` withdraws bursts that were late:
    join it to the transmitter's. An `rx_gain_db` of None is chosen from the device's range.

    Without `tx_args` and `rx_args` both are virtual, on the air of `scenario` and `seed` that is
    kept in `directory`. With them, the block radiates.
    """

    def __init__(
        self,
        plan: Plan,
        tx_args: str = "",
        rx_args: str = "",
        tx_gain_db: float = 0.0,
        rx_gain_db: float | None = None,
        rx_offset_hz: float = 0.0,
        scenario: Scenario | str = "default",
        seed: int = 0,
        directory: str | Path = "",
    ) -> None:
        super().__init__("usrp_radios", 0, 2)
        require_plan(plan)
        if bool(tx_args.strip()) != bool(rx_args.strip()):
            raise InputError("give both tx_args and rx_args, or neither for virtual radios")
        settings = Radio(
            tx_args=tx_args,
            rx_args=rx_args,
            tx_gain_db=tx_gain_db,
            rx_gain_db=AUTO if rx_gain_db is None else rx_gain_db,
            rx_offset_hz=rx_offset_hz,
        )
        # First, since it refuses a plan that a USRP cannot keep.
        feeder = usrp_feeder(plan, lo_offset_hz=choose_lo_offset(plan, settings, "usrp"))
        self.add(feeder)
        self._air = None
        if not tx_args.strip() or "driver=osa_virtual" in tx_args + rx_args:
            scenario = scenario_for(plan, scenario)
            warn_of_unread_tables("usrp_radios", plan, scenario)
            self._air = virtual_air(plan, scenario, seed=seed, directory=directory)
        described = replace(
            on_plan(Scenario((Channel(),) * plan.channels), plan),
            band=Band(plan.center_hz, plan.sample_rate, plan.spacing_hz),
            radio=settings,
        )
        devices = Devices("usrp", described, None if tx_args.strip() else self._air)
        sensor, sink, receiver = (self.add(devices.open(role)) for role in ("sensor", "tx", "rx"))
        for note in (*devices.notes, *leak_notes(plan, settings, "usrp")):
            gr.logger("usrp_radios").info(note)
        self.connect(sensor, (self, 0))
        self.connect(receiver, (self, 1))
        self.connect(feeder, sink)
        self.msg_connect(sink, "async_msgs", feeder, "async_msgs")
        self.take("burst", feeder)
        self.give("sent", feeder)
