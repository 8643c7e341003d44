import pytest

from quartz_eqsat.cli.input import read_coupling_map
from quartz_eqsat.errors import InputError


@pytest.mark.parametrize("text", ["[[0, 1], [2, 1]]", "\ufeff# a line\r\n0 1\r\n\r\n2, 1  # back"])
def test_coupling_maps_are_read_in_both_forms(tmp_path, text):
    (tmp_path / "map").write_text(text, encoding="utf-8")
    assert read_coupling_map(str(tmp_path / "map")) == ((0, 1), (2, 1))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1\n1 1", "map:2: .*different"),
        ("0 1 2", "map:1: "),
        ("", "no pairs"),
        ("[[0, 1],\n", "map:2: not valid JSON"),
        ("[[0, 1], [0, -1]]", "entry 2"),
        ("[[0, true]]", "entry 1"),
        ('{"edges": []}', "list of pairs"),
    ],
)
def test_bad_coupling_maps_are_refused(tmp_path, text, message):
    (tmp_path / "map").write_text(text)
    with pytest.raises(InputError, match=message):
        read_coupling_map(str(tmp_path / "map"))
