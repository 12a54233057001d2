import errno

import pytest

from pulsemap import InputError
from pulsemap.outputs import check_folder, check_outputs, check_writable, replacing


def write_half(path, error):
    with replacing(path) as draft:
        draft.write_text("half")
        raise error


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_an_unfinished_file_leaves_the_old_one_and_no_litter(tmp_path, error):
    (path := tmp_path / "result.csv").write_text("old")
    with pytest.raises((KeyboardInterrupt, InputError)):
        write_half(path, error)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_link_stays_a_link(tmp_path):
    (link := tmp_path / "link.csv").symlink_to(tmp_path / "real.csv")
    with replacing(link) as draft:
        draft.write_text("new")
    assert link.is_symlink()
    assert (tmp_path / "real.csv").read_text() == "new"


def test_outputs_that_cannot_be_written_are_refused_beforehand(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="no folder"):
        check_writable(tmp_path / "missing" / "scan.nc")
    with pytest.raises(InputError, match="is a folder"):
        check_writable(tmp_path)
    with pytest.raises(InputError, match="must end in"):
        check_writable(tmp_path / "scan.jpg", figure=True)
    with pytest.raises(InputError, match="is a file"):
        check_folder(tmp_path / "file" / "report")


def test_inputs_may_be_one_file_but_no_output_may_be_another_file(tmp_path):
    spikes, link, figure = (tmp_path / name for name in ("spikes.csv", "link.csv", "run.png"))
    link.symlink_to(spikes)
    inputs = {"--pre": [spikes], "--post": [spikes, None]}
    check_outputs({"--out": None}, plot=figure, inputs=inputs)
    with pytest.raises(InputError, match="both --post and --out"):
        check_outputs({"--out": link}, inputs=inputs)
    with pytest.raises(InputError, match="both --out and --plot"):
        check_outputs({"--out": figure}, plot=figure, inputs=inputs)
