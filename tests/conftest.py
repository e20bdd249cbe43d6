import pytest
from hypothesis import settings

from caller import Caller
from rig import Rig
from sandbox import Sandbox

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
