import tempfile

import numpy as np
import pytest

from footprint_aligner.core.errors import AlignerError
from footprint_aligner.core.execution import spool


@pytest.mark.parametrize("in_memory_bytes", [4, 1000])
def test_values_come_back_in_any_order(monkeypatch, in_memory_bytes):
    monkeypatch.setattr(spool, "IN_MEMORY_BYTES", in_memory_bytes)
    kept = spool.Spool(4)
    kept.put(np.array([3, 0]), [b"last", b"first"])
    assert kept.get(slice(2)) == [b"first", b""]
    kept.put(slice(2, 4), [b"third", b"anew"])
    assert kept.get(np.array([3, 2, 1, 0])) == [b"anew", b"third", b"", b"first"]


def test_an_unusable_temporary_folder_is_named(monkeypatch, tmp_path):
    monkeypatch.setattr(spool, "IN_MEMORY_BYTES", 4)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    with pytest.raises(AlignerError, match="gone"):
        spool.Spool(1).put(slice(1), [b"too much for memory"])
