import shutil

import pytest

from gestfsm.formats.icsi import read_release
from gestfsm.runtime.errors import Error


@pytest.fixture
def release(write, tmp_path):
    write("r/wrd/sw9001A-ws96-i-0007.wrd", "signal x\n#\n0.1 121 H#\n0.3 121 BEE\n")
    write("r/phn/sw9001A-ws96-i-0007.phn", "#\n0.12 121 h#\n0.2 121 b\n0.31 121 iy_n\n")
    write("r/syl/sw9001A-ws96-i-0007.syl", "#\n0.12 121 h#\n0.31 121 b iy\n")
    write("r/wrd/sw9002B-ws97-a-0001.wrd", "#\n0.2 121 KNEE\n")
    write("r/syl/sw9002B-ws97-a-0001.syl", "#\n0.2 121 n iy\n")
    write("r/wrd/sw9003B-ws97-i-0001.wrd", "#\n0.2 121 ALONE\n")
    return tmp_path / "r"


@pytest.mark.parametrize("packed", [False, True])
def test_both_years(release, packed, caplog):
    bee, knee = read_release(shutil.make_archive(release, "gztar", release) if packed else release)
    assert (bee.id, bee.conversation, bee.side, bee.year) == (
        "sw9001A-ws96-i-0007",
        "9001",
        "A",
        1996,
    )
    assert bee.segments_in(bee.words[1]) == [(0.12, 0.2, "b"), (0.2, 0.31, "iy_n")]
    assert (knee.year, knee.segments) == (1997, ((0, 0.2, "n iy"),))
    assert "left out 1" in caplog.text


def test_what_is_not_a_release(release, write):
    shutil.make_archive(release, "gztar", release)
    whole = release.with_suffix(".tar.gz").read_bytes()
    with pytest.raises(Error, match="cut short"):
        read_release(write("half.tar.gz", whole[: len(whole) // 2]))
    with pytest.raises(Error, match="not the ICSI release"):
        read_release(write("other/a.txt", "a").parent)
    with pytest.raises(Error, match="no such file"):
        read_release(release / "gone")
