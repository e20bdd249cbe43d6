"""docs/first-board.md, run as typed."""

import re

import pytest

from samples import ROOT

PAGE = (ROOT / "docs/first-board.md").read_text()
WRITE, CHECK, SIMULATE, REAL = re.findall(r"^```console\n(.*?)^```", PAGE, re.S | re.M)
EXAMPLES = sorted({path.name for path in (ROOT / "config").glob("*.toml")} - {"wledd.toml"})


def run(box, transcript):
    commands = re.findall(r"^\$ (.*)", transcript, re.M)
    if not (box.folder / "config").exists():
        (box.folder / "config").symlink_to(ROOT / "config")
    result = box.run("sh", "-ec", "\n".join([*commands, "wait"]), cwd=box.folder)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


def follow(box, transcript):
    """A line of three dots stands for any lines."""
    shown = re.escape(re.sub(r"^\$ .*\n", "", transcript, flags=re.M))
    output = run(box, transcript)
    assert re.fullmatch(shown.replace(re.escape("...\n"), "(.*\n)*"), output), output


def test_the_walk_through(box):
    follow(box, WRITE + CHECK + SIMULATE)
    # A model stands in for the chip of step 4; tests/kernel has the service on real ports.
    follow(box.start((box.folder / "my.toml").read_text()), REAL)


@pytest.mark.parametrize("example", EXAMPLES)
def test_every_example_takes_the_first_two_steps(box, example):
    output = run(box, WRITE.replace("tps61195.toml", example) + CHECK)
    assert "my.toml is valid" in output
