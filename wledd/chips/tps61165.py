"""TI TPS61165, datasheet revision E: EasyScale or PWM on one CTRL pin."""

import time
from dataclasses import dataclass, replace

from wledd.board.converter import Converter
from wledd.board.parts import read_board
from wledd.chips import pwm
from wledd.chips.base import Chip, Driver
from wledd.chips.connections import read_line
from wledd.chips.faults import HEALTHY, Status
from wledd.config.table import Table
from wledd.ports.easyscale import EasyScaleLine, Outcome
from wledd.ports.errors import HardwareError
from wledd.ports.hardware import Ports
from wledd.ports.wiring import Connection, GpioLine, LineMode

ADDRESS = 0x72
RFA = 0x80
REFERENCE_MV = 200
# Table 3.
STEP_MV = (0, 5, *range(8, 39, 3), *range(44, 105, 6), *range(116, 201, 12))
# Section 9.3: raising FB from below 10 mV by EasyScale can destroy the chip.
LOWEST_SAFE_STEP = 3

SWITCHING_HZ = 1.2e6
SHUTDOWN_S = 0.003
SOFT_START_STEPS, SOFT_START_STEP_S = 32, 213e-6
# The soft start heads for full scale until the first frame ends, about 1.2 ms after entry.
STEPS_BEFORE_FIRST_FRAME = 6
# The datasheet gives no minimum; 1 % is 2 mV, about the amplifier's own offset.
MIN_DUTY = 0.01

DEADLINE_S = 1.0
UNANSWERED_FRAMES = 3
FRESH_S = 0.05

CONVERTER = Converter(
    headroom_v=0.2,
    diode_vf_v=0.2,
    shared_sense=True,
    switching_hz=SWITCHING_HZ,
    shutoff_v=37.0,  # the lowest open-LED threshold
    switch_limit_a=0.96,
    typical_switch_limit_a=1.2,
    saturation_factor=1.0,
    theta_ja_c_per_w=80.7,  # WSON; the SOT-23 has 210.1
    startup_s=lambda vout: SOFT_START_STEPS * SOFT_START_STEP_S,
    vin_v=(3, 18),
    max_vout_v=38,
    inductor_uh=(10, 22),
    c_in_uf=(1, None),
    c_out_uf=(1, 10),
    dimming_range_hz=(6500, 100_000),
    max_ambient_c=85,
)


@dataclass(frozen=True, kw_only=True)
class Tps61165(Chip):
    ctrl: GpioLine
    ack: bool

    def output(self, code: int) -> float:
        return STEP_MV[code] / REFERENCE_MV

    def connections(self) -> dict[str, Connection | None]:
        return {"ctrl_gpio": self.ctrl}

    def driver(self, ports: Ports) -> Driver:
        return EasyScaleDriver(self, ports)

    def converter(self) -> Converter:
        return CONVERTER


@dataclass(frozen=True, kw_only=True)
class Tps61165Pwm(pwm.PwmChip):
    def converter(self) -> Converter:
        return replace(CONVERTER, dimming_hz=round(self.signal.frequency_hz))


def configure(name: str, table: Table) -> Chip:
    board = read_board(table, ["r_set_ohm"])
    # R_SET senses all strings together.
    current = REFERENCE_MV / board.r_set_ohm / (board.strings or 1) if board.r_set_ohm else None
    if table.choice("interface", ("easyscale", "pwm"), "easyscale") == "pwm":
        limit = "the TPS61165's {} Hz; slower PWM can switch the chip to EasyScale by accident"
        frequency = table.number("pwm_frequency_hz", 6500, 1e9, 20_000, limit)
        frequency = pwm.read_frequency(table, 6500, 100_000, frequency, "the TPS61165's {} Hz")
        return Tps61165Pwm(
            name=name,
            board=board,
            full_scale_ma=current,
            current_key="r_set_ohm",
            switching_hz=SWITCHING_HZ,
            signal=pwm.read_signal(table, frequency, min_duty=MIN_DUTY),
            chopped=False,
            # A shorter gap, just after start-up, is the pattern that selects EasyScale.
            shutdown_s=SHUTDOWN_S,
        )
    ack, open_drain = table.flag("ack", False), table.flag("open_drain", False)
    if ack and not open_drain:
        table.refuse(
            "ack",
            "needs open_drain = true and a pull-up: "
            "on a push-pull line the chip's ACK would short the GPIO",
        )
    mode = LineMode.OPEN_DRAIN if open_drain else LineMode.PUSH_PULL
    return Tps61165(
        name=name,
        board=board,
        max_code=len(STEP_MV) - 1,
        full_scale_ma=current,
        current_key="r_set_ohm",
        switching_hz=SWITCHING_HZ,
        linear=False,
        polled=ack,
        lowest_rising_code=LOWEST_SAFE_STEP,
        start_up_output=STEPS_BEFORE_FIRST_FRAME / SOFT_START_STEPS,
        ctrl=read_line(table, "ctrl_gpio", mode) or table.missing("ctrl_gpio"),
        ack=ack,
    )


def needs_entry(present: int | None, step: int) -> bool:
    """Whether `step` may only be sent after a shutdown. `present` is 0 in shutdown.

    From below 10 mV only step 1 is safe. Step 2 again is not: a stall can turn its last bit to 1.
    """
    return not present or (present < LOWEST_SAFE_STEP and step != 1)


class EasyScaleDriver(Driver):
    """Never sends step 0: off is shutdown."""

    def __init__(self, chip: Tps61165, ports: Ports) -> None:
        self._chip = chip
        self._ports = ports
        self._line: EasyScaleLine | None = None
        self._step: int | None = None  # None: unknown
        self._sent_at = 0.0

    def start(self, code: int, known: int | None) -> None:
        line = self._ports.easyscale(self._chip.ctrl)
        if line is not self._line:
            self._line = line
            self._step = known if line.inherited else None
        if not line.get():
            self._step = None
        if code != self._step or not code:
            self.set(code)

    def set(self, code: int) -> None:
        if code:
            self._send(code)
        else:
            assert self._line
            self._step = None
            self._line.shut_down()
            self._step = 0

    def restart(self) -> None:
        # An open LED latches the chip off without a sign, so there is nothing to check first.
        if step := self._step:
            self._step = None
            self._send(step)

    def poll(self) -> Status:
        """A chip that lost power is in PWM mode, at full scale, and does not acknowledge."""
        step = self._step
        if not (self._chip.ack and step) or needs_entry(step, step):
            return HEALTHY
        if time.monotonic() - self._sent_at < FRESH_S:
            return HEALTHY
        return Status(was_reset=self._send(step) > 0)

    def _send(self, step: int) -> int:
        """Retry until the frame is proven. Returns how many frames went unanswered."""
        assert self._line
        data = step | RFA * self._chip.ack
        deadline = time.monotonic() + DEADLINE_S
        attempt = unanswered = 0
        while True:
            attempt += 1
            before, self._step = self._step, None
            enter = needs_entry(before, step)
            outcome = self._line.send(ADDRESS, data, enter=enter, attempt=attempt)
            if outcome is Outcome.SENT:
                self._step, self._sent_at = step, time.monotonic()
                return unanswered
            self._step = {Outcome.DROPPED: before, Outcome.UNCONFIRMED: step}.get(outcome)
            unanswered += outcome in (Outcome.NO_ACK, Outcome.STUCK_LOW)
            if unanswered == UNANSWERED_FRAMES:
                raise HardwareError(
                    f"{self._line.name}: the line stays low; check its pull-up"
                    if outcome is Outcome.STUCK_LOW
                    else f"{self._line.name}: the TPS61165 does not acknowledge; "
                    "check its power and the wire to CTRL"
                )
            if time.monotonic() > deadline:
                if outcome is Outcome.UNCONFIRMED:
                    self._step = None
                raise HardwareError(
                    f"{self._line.name}: none of {attempt} EasyScale frames could be proven in "
                    "time; allow real-time priority, and use a line of the SoC, not of an expander"
                )
