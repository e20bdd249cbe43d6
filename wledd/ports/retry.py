"""When a failed transfer is worth another try. GPIO and PWM can sit behind a noisy bus too."""

import errno
import time

from wledd.ports.trace import Trace

ATTEMPTS = 3
PAUSE_S = 0.001
# A NACK, lost arbitration, a busy bus, a time-out or a garbled transfer, as adapters report them.
PASSING = (
    *(errno.ENXIO, errno.EREMOTEIO, errno.EIO, errno.EAGAIN, errno.EBUSY),
    *(errno.ETIMEDOUT, errno.EPROTO, errno.EBADMSG),
)


def again(code: int | None, attempt: int, trace: Trace) -> bool:
    """Whether to repeat attempt number `attempt`, which failed with errno `code`. Pauses if so."""
    if attempt >= ATTEMPTS or code not in PASSING:
        return False
    trace.counts["retries"] += 1
    time.sleep(PAUSE_S)
    return True
