import os
from pathlib import Path

import pytest


@pytest.fixture
def data():
    """The folder of outside data."""
    folder = Path(os.environ.get("KBL_DATA") or "/no/such/folder")
    if not folder.is_dir():
        pytest.skip("outside data is missing: set KBL_DATA (see docs/benchmarks.md)")
    return folder.resolve()


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
