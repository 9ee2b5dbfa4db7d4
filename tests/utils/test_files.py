import pytest

from eeg2img._utils._files import safe_filename, write_atomically


def test_a_failed_write_leaves_the_earlier_file_and_no_litter(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError("No space left on device")

    path = write_atomically(tmp_path / "model", b"earlier")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        write_atomically(path, b"later")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"earlier"]


def test_a_name_cannot_leave_its_folder():
    assert safe_filename("../a\\b:é") == "___a_b_é"
