"""Takes the right to real-time priority away, so that no test can starve the machine it runs on."""

import ctypes
import os
import resource

CAP_SYS_NICE = 1 << 23
CAPABILITY_VERSION_3 = 0x20080522
PR_SET_NO_NEW_PRIVS = 38


def forbid_realtime():
    """For good, for root too, and for every thread and process that the caller starts later."""
    resource.setrlimit(resource.RLIMIT_RTPRIO, (0, 0))

    # CAP_SYS_NICE overrides that limit. Python has no binding for capabilities.
    libc = ctypes.CDLL(None, use_errno=True)
    header = (ctypes.c_uint32 * 2)(CAPABILITY_VERSION_3, 0)
    sets = (ctypes.c_uint32 * 6)()  # effective, permitted, inheritable: low words, then high
    _check(libc.capget(header, sets))
    for index in range(3):
        sets[index] &= ~CAP_SYS_NICE
    _check(libc.capset(header, sets))
    if os.geteuid() == 0:  # or its next exec would hand root the capability back
        _check(libc.prctl(PR_SET_NO_NEW_PRIVS, *map(ctypes.c_ulong, (1, 0, 0, 0))))


def _check(result):
    if result:
        raise OSError(ctypes.get_errno(), "cannot give up the right to real-time priority")
