"""What each release offered is still there. tests/test_docs.py runs the releases' examples."""

import json
from pathlib import Path

import pytest

from tests.released.surface import surface


@pytest.mark.parametrize("path", sorted(Path(__file__).parent.glob("*.json")), ids=lambda p: p.stem)
def test_nothing_that_was_released_is_gone(path):
    today = surface()
    for kind, items in json.loads(path.read_text()).items():
        assert items and set(items) - set(today[kind]) == set(), kind
