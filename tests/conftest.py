import signal

import pytest
from hypothesis import settings

from caller import Caller
from no_realtime import forbid_realtime
from rig import Rig
from sandbox import Sandbox

forbid_realtime()

# A background job ignores SIGINT, and one under nohup SIGHUP. The programs that the tests start
# would inherit that, but do not inherit a handler.
for number in (signal.SIGINT, signal.SIGHUP):
    if signal.getsignal(number) == signal.SIG_IGN:
        signal.signal(number, lambda *_: None)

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
