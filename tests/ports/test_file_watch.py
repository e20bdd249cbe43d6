import os
import select

import pytest

from wledd.ports.file_watch import FileWatch


def is_readable(watch):
    return bool(select.select([watch.fd], [], [], 0)[0])


def test_a_write_to_any_file_shows_until_it_is_cleared(tmp_path):
    paths = [tmp_path / "brightness", tmp_path / "écran"]
    for path in paths:
        path.touch()
    watch = FileWatch(paths)
    for path in paths:
        path.read_text()
        assert not is_readable(watch)
        path.write_text("1")
        assert is_readable(watch)
        watch.clear()
    watch.close()


def test_a_missing_file_is_named_and_leaves_nothing_open(tmp_path):
    before = set(os.listdir("/proc/self/fd"))
    with pytest.raises(FileNotFoundError, match="absent"):
        FileWatch([tmp_path, tmp_path / "absent"])
    assert set(os.listdir("/proc/self/fd")) <= before
