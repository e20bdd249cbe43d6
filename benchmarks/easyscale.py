"""One sender's run of random EasyScale commands against the model. Prints JSON."""

import ctypes
import json
import os
import random
import resource
import statistics
import sys
import time

from wledd.chips.tps61165 import needs_entry
from wledd.config import lights as config
from wledd.config.table import Table
from wledd.ports.errors import HardwareError
from wledd.ports.hardware import Ports
from wledd.sim.bench import SimulatedHardware

NOBODY = 65534


def main(sender, priority, commands, library):
    tables = {"backlight": {"lamp": {"chip": "tps61165", "ctrl_gpio": "0:0", "r_set_ohm": 10}}}
    chip = config.read_lights(Table("", tables))[0].chip
    hardware = SimulatedHardware(chip)
    ports = Ports(hardware)
    driver = chip.driver(ports)
    unchecked, pin = ctypes.CDLL(library).send_unchecked, hardware.pin(chip.ctrl, False)
    unchecked.argtypes = ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int, ctypes.c_int
    if priority == "normal":
        resource.setrlimit(resource.RLIMIT_RTPRIO, (0, 0))
        if os.geteuid() == 0:
            os.setuid(NOBODY)
    driver.start(0, None)

    generator, present = random.Random(1), 0
    wrong = refused = 0
    frames, entries = [], []
    for _ in range(int(commands)):
        step = generator.choice([each for each in range(32) if each != present])
        enter = needs_entry(present, step)
        start = time.perf_counter()
        try:
            if sender == "checked":
                driver.set(step)
            else:
                unchecked(pin.drive, pin.context, step, enter + (enter and present > 0))
        except HardwareError:
            refused += 1
            continue
        if step and not (enter and present):
            (entries if enter else frames).append(time.perf_counter() - start)
        for catch_up in hardware.model.catch_ups:
            catch_up()
        wrong += abs(hardware.model.current_ma - chip.current_ma(step)) > 1e-9
        present = step
    result = dict(
        wrong=wrong,
        refused=refused,
        breaches=len(hardware.model.breaches),
        retries=ports.trace.counts["retries"],
        realtime=ports.trace.realtime,
        frame_ms=statistics.median(frames) * 1000,
        entry_ms=statistics.median(entries) * 1000,
    )
    print(json.dumps(result))


if __name__ == "__main__":
    main(*sys.argv[1:])
