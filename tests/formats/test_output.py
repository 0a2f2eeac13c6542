import pytest

from gestfsm.formats.output import replacing_folder, write_file
from gestfsm.runtime.errors import Error


def write(folder, name, fault=None):
    with replacing_folder(folder, "data") as draft:
        (draft / name).write_text("data")
        if fault:
            raise fault


def test_a_folder_is_replaced_whole(tmp_path):
    write(tmp_path / "out", "old")
    write(tmp_path / "out", "new")
    assert sorted(path.name for path in tmp_path.rglob("*")) == [".gestfsm", "new", "out"]


@pytest.mark.parametrize(
    ("fault", "raised"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "Full"), Error)]
)
def test_a_fault_leaves_the_old_folder(tmp_path, fault, raised):
    write(tmp_path / "out", "old")
    with pytest.raises(raised):
        write(tmp_path / "out", "new", fault)
    assert sorted(path.name for path in tmp_path.rglob("*")) == [".gestfsm", "old", "out"]


def test_a_file_is_replaced_through_a_link(tmp_path):
    write_file(tmp_path / "real", b"old")
    (tmp_path / "link").symlink_to("real")
    write_file(tmp_path / "link", b"new")
    assert (tmp_path / "real").read_text() == "new"
