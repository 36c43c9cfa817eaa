"""Output is checked first and written whole; input over a limit is refused unread."""

import os
import tracemalloc
import zipfile

import pytest

from lshaped import InputError, read
from lshaped.io import text
from lshaped.io.files import atomic_path, check_outputs, write_text
from lshaped.io.planner import history
from lshaped.io.tables import workbooks


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "plan.json"
    write_text(path, "old")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as temporary:
        temporary.write_text("ne")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_link_and_the_permissions_survive(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    write_text(link, "new")
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o600)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    check_outputs([pipe])
    write_text(pipe, "plan")
    assert os.read(reader, 10) == b"plan"
    os.close(reader)


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        (["missing/out.json"], "there is no folder missing"),
        (["."], "names a folder"),
        (["out.json", "./out.json"], "two outputs"),
        (["in.vrp"], "an input"),
        (["x" * 300], "too long"),
    ],
)
def test_bad_output_paths(tmp_path, monkeypatch, outputs, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        check_outputs(outputs, ["in.vrp"])
    assert not list(tmp_path.iterdir())


def test_missing_files_and_folders(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read(tmp_path / "none.vrp")
    with pytest.raises(InputError, match="a folder"):
        read(tmp_path)
    with pytest.raises(InputError, match="a path or a DataFrame"):
        read([1, 2])


def test_too_large_inputs_are_refused_before_they_are_allocated(tmp_path, save):
    huge = tmp_path / "huge.vrp"
    with huge.open("wb") as file:
        file.truncate(text.MAX_FILE_BYTES + 1)
    rows = "".join(f"{row},0,0,0\n" for row in range(10_002))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="over the limit of 512 MB"):
            read(huge)
        with pytest.raises(InputError, match="more than 10,000 customers"):
            read(save("id,x,y,demand\n" + rows), capacity=9)
        assert tracemalloc.get_traced_memory()[1] < 50e6  # the matrix would take 800 MB
    finally:
        tracemalloc.stop()


def test_limits_on_workbooks_and_histories(tmp_path, save, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_FILE_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 1001)
    with pytest.raises(InputError, match="unpacks to over the limit"):
        read(tmp_path / "book.xlsx")
    monkeypatch.setattr(history, "MAX_HISTORY_VALUES", 5)
    orders = save("day,customer,demand\n1,a,1\n2,a,1\n3,a,1\n", "orders.csv")
    with pytest.raises(InputError, match="3 days .* over the limit"):
        read(save("id,x,y\nd,0,0\na,1,1\n"), history=orders, capacity=9)
