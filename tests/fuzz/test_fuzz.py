import contextlib

import pytest
from fuzzing import READERS, faults, write_originals


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    with contextlib.chdir(folder := tmp_path_factory.mktemp("fuzz")):
        write_originals()
    return folder


@pytest.mark.parametrize("reader", READERS)
def test_a_damaged_file_gives_a_result_or_one_line(originals, monkeypatch, reader):
    monkeypatch.chdir(originals)
    assert list(faults(reader, 25)) == []
