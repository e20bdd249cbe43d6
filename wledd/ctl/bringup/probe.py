"""wledctl probe: which supported chips are on a bus. It reads, and only their addresses."""

import errno
import json
from collections.abc import Callable
from typing import NamedTuple

from wledd.chips import lm3627x, lm3692x, tps61195
from wledd.ctl.arguments import Arguments
from wledd.ctl.errors import Failure, UsageError
from wledd.ctl.output import print_json, say
from wledd.ports import discovery, i2c
from wledd.ports.errors import HardwareError, explain
from wledd.ports.wiring import parse_i2c_bus

Read = Callable[[int], int]


class Verdict(NamedTuple):
    certainty: str  # certain, likely, possible, other, busy or absent
    chip: str | None
    evidence: str


def _identify_smbus(read: Read) -> Verdict:
    identity = read(tps61195.Register.ID)
    for chip, expected in tps61195.IDS.items():
        if identity & tps61195.ID_MASK == expected:
            # Both registers have reserved bits that read 0.
            clean = read(tps61195.Register.CONTROL) < 8 and read(tps61195.Register.STATUS) < 0x40
            evidence = f"the ID register reads 0x{identity:02x}"
            if clean:
                return Verdict("certain", chip, evidence)
            return Verdict("possible", chip, f"{evidence}, but reserved bits are set")
    return Verdict("other", None, f"something answers, with the unknown ID 0x{identity:02x}")


def _by_reset_values(
    chip: str, relatives: str, values: dict[int, int]
) -> Callable[[Read], Verdict]:
    """These chips have no ID. Their flags are never read here, because that would clear them."""

    def identify(read: Read) -> Verdict:
        matches = sum(read(register) == value for register, value in values.items())
        evidence = f"{matches} of {len(values)} registers hold this family's reset values"
        if not matches:
            return Verdict("other", None, f"something answers, but {evidence}")
        certainty = "likely" if matches >= len(values) - 1 else "possible"
        return Verdict(certainty, chip, f"{evidence}; it could as well be an {relatives}")

    return identify


CANDIDATES = {
    lm3627x.FAMILY.address: _by_reset_values(
        "lm36272", "lm36273 or lm36274", {0x02: 0x28, 0x03: 0x8D, 0x09: 0x18, 0x11: 0x35}
    ),
    tps61195.ADDRESS: _identify_smbus,
    lm3692x.FAMILY.address: _by_reset_values(
        "lm36922", "lm36923 or an H part", {0x10: 0x0F, 0x12: 0x73, 0x13: 0x6F, 0x1E: 0x07}
    ),
}


def examine(address: int, device: i2c.Transfers) -> Verdict:
    try:
        return CANDIDATES[address](device.read)
    except OSError as error:
        if error.errno == errno.EBUSY:
            return Verdict("busy", None, i2c.REMEDIES[errno.EBUSY])
        if error.errno in (*i2c.REMEDIES, errno.EACCES, errno.EPERM):
            raise Failure(explain(device.name, error, i2c.REMEDIES, "")) from None
        return Verdict("absent", None, "no answer")
    finally:
        device.rest()


def starting_config(bus: int | str, verdicts: dict[int, Verdict]) -> list[str]:
    lines: list[str] = []
    for address, verdict in verdicts.items():
        if verdict.chip:
            lines += [
                "",
                f"[backlight.{f'panel_{address:02x}' if lines else 'panel'}]",
                f'chip = "{verdict.chip}"',
                f"i2c_bus = {json.dumps(bus, ensure_ascii=False)}",
                f"i2c_address = 0x{address:02x}",
            ]
    return lines


def run_probe(arguments: Arguments) -> int:
    try:
        bus = parse_i2c_bus(arguments.operands[0].strip())
        path = discovery.find_i2c_bus(bus)
    except ValueError as error:
        raise UsageError(f"BUS {error}") from None
    except HardwareError as error:
        raise Failure(error) from None
    verdicts = {address: examine(address, i2c.I2cDev(path, address)) for address in CANDIDATES}
    config = starting_config(bus, verdicts)
    if arguments.json:
        found = [{"address": address, **verdict._asdict()} for address, verdict in verdicts.items()]
        print_json({"bus": path, "addresses": found, "config": "\n".join([*config[1:], ""])})
    else:
        # As comments, so that the whole output is a config.
        for address, (certainty, chip, evidence) in verdicts.items():
            say(f"# 0x{address:02x}: " + (f"{chip}, {certainty}: " if chip else "") + evidence)
        for line in config:
            say(line)
    if not config:
        raise Failure(
            f"no supported chip answers on {path}; check its power, and that its enable pin is high"
        )
    return 0
