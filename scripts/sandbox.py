"""A private bus with a simulated daemon on it, for the demo, the pictures, tests and benchmarks."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BUS_CONFIG = """<busconfig>
  <listen>unix:path={socket}</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow user="*"/><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
  </policy>
  <limit name="max_replies_per_connection">1000000</limit>
</busconfig>
"""


def wait_for(condition, what="the condition", timeout_s=20):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(0.005)
    return result


class Sandbox:
    """Its bus stands in for both the system and the session bus. Leaving it ends all it began."""

    def __init__(self, bin_folder=None):
        self.bin = Path(bin_folder or Path(sys.executable).parent)
        self._folder = tempfile.TemporaryDirectory(prefix="wledd-")
        self.folder = Path(self._folder.name)
        self.config = self.folder / "wledd.toml"
        self.state_dir = self.folder / "state"
        self.address = f"unix:path={self.folder}/bus"
        systemd = ("NOTIFY_SOCKET", "WATCHDOG_USEC", "LISTEN_FDS", "LISTEN_PID", "JOURNAL_STREAM")
        self.env = {name: value for name, value in os.environ.items() if name not in systemd} | {
            "DBUS_SYSTEM_BUS_ADDRESS": self.address,
            "DBUS_SESSION_BUS_ADDRESS": self.address,
            "PATH": f"{self.bin}{os.pathsep}{os.environ['PATH']}",
        }
        self.daemon = self.bus = None
        self._processes = []

    def __enter__(self):
        try:
            self.start_bus()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for process in reversed(self._processes):
            process.terminate()
            try:
                process.communicate(timeout=10)
            except (subprocess.TimeoutExpired, ValueError):
                process.kill()
                process.wait()
        self._folder.cleanup()

    def spawn(self, *command, **options):
        """In a session of its own, so that Ctrl-C in the demo's shell does not reach it."""
        options = {"env": self.env, "stdin": subprocess.DEVNULL, "text": True} | options
        self._processes.append(subprocess.Popen(command, start_new_session=True, **options))
        return self._processes[-1]

    def start_bus(self):
        config = self.folder / "bus.conf"
        config.write_text(BUS_CONFIG.format(socket=self.folder / "bus"))
        command = "dbus-daemon", f"--config-file={config}", "--nofork", "--print-address"
        self.bus = self.spawn(*command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        if not self.bus.stdout.readline():
            raise RuntimeError("dbus-daemon did not start")

    def start(self, config=None, flags=("--simulate",), program=None, **options):
        if config is not None:
            self.config.write_text(config)
        with open(self.folder / "log", "w") as log:
            paths = "--config", self.config, "--state-dir", self.state_dir
            program = program or [self.bin / "wledd"]
            self.daemon = self.spawn(*program, *paths, *flags, stderr=log, **options)
        wait_for(lambda: "ready:" in self.log or self.daemon.poll() is not None, "the daemon")
        if self.daemon.poll() is not None:
            raise RuntimeError(f"wledd did not start:\n{self.log}")
        return self

    def stop(self):
        self.daemon.terminate()
        return self.daemon.wait(20)

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def run(self, *command, **options):
        options = {"env": self.env, "capture_output": True, "text": True, "timeout": 60} | options
        return subprocess.run(command, **options)

    def ctl(self, *arguments):
        result = self.run(self.bin / "wledctl", *arguments)
        if result.returncode:
            raise RuntimeError(f"wledctl {arguments} failed: {result.stderr}")
        return result.stdout
