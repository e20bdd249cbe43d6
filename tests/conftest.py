import signal

import pytest
from hypothesis import settings

from caller import Caller
from no_realtime import forbid_realtime
from rig import Rig
from sandbox import Sandbox

forbid_realtime()

# A script's background job ignores Ctrl-C, and so would every program that the tests start.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def box():
    with Sandbox() as sandbox:
        yield sandbox
        if sandbox.daemon:
            assert "Traceback" not in sandbox.log


@pytest.fixture
def bus(box):
    caller = Caller(box)
    yield caller
    caller.connection.close()


@pytest.fixture
async def rig(tmp_path):
    async with Rig(tmp_path) as rig:
        yield rig


@pytest.fixture
def no_rest(monkeypatch):
    """For tests that send thousands of EasyScale frames, and are not about their pace."""
    monkeypatch.setattr("wledd.ports.easyscale_rest.SHARE", 1e6)
