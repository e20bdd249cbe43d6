import shutil

import pytest

from sandbox import Sandbox


@pytest.fixture(params=["dbus-daemon", "dbus-broker"])
def box(request):
    """The tests in this folder run on both kinds of bus."""
    if not shutil.which(request.param):
        pytest.skip(f"`make test` installs {request.param}")
    with Sandbox(broker=request.param == "dbus-broker") as sandbox:
        yield sandbox
        if sandbox.daemon:
            assert "Traceback" not in sandbox.log
