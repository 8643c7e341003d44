import pytest

from quartz_eqsat.cli.coupling_map import read_coupling_map
from quartz_eqsat.errors import InputError


@pytest.mark.parametrize("text", ["[[0, 1], [2, 1]]", "\ufeff# a line\r\n0 1\r\n\r\n2, 1  # back"])
def test_coupling_maps_are_read_in_both_forms(tmp_path, text):
    (tmp_path / "map").write_text(text, encoding="utf-8")
    assert read_coupling_map(str(tmp_path / "map")) == ((0, 1), (2, 1))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "control,target\r\n0,1\r\n2,1\r\n",
        "sep=;\nKopplung für Gerät 2;\n;\nQubit 1;Qubit 2\n0;1\n2;1",
        '"q1","q2"\n"0","1"\n" 2 ","1"\n"",""',
        "0,1,\n,,\n\n2,1,,\n",
        ",from,to\n,0,1\n,2,1",
        "note;Target qubit;Control qubit\nok;1;0\n;1;2",
        "\t0  1\n2\t1\t# back",
        "control -> target\n0 1\n2 1",
        "0\t1\n2.0\t1.0",
        "0.00E+00,1E+00\n20e-1,+1",
        "0,00;1,00\n2,00E+00;1,0",
        "[[0.0, 1E+00], [2, 1.0]]",
        "#EDGES\n######\n0 1 #N/A once\n# see #REF!\n2 1",
    ],
)
def test_coupling_maps_are_read_as_spreadsheets_save_them(tmp_path, text, encoding):
    (tmp_path / "map").write_bytes(text.encode(encoding))
    assert read_coupling_map(str(tmp_path / "map")) == ((0, 1), (2, 1))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1\n#DIV/0!,1", "map:2: #DIV/0! is a spreadsheet's error"),
        ('"#N/A","#N/A"\n0,1', "map:1: #N/A"),
        ("0;1\n1;#NAME?", "map:2: #NAME"),
        ("###,1\n0,1", "map:1: ###"),
        ("O,1\n1,2", "map:1: .*'O,1'"),
        ("q3,q4\n1,2", "map:1: "),
        ("0,1\ntotal,edges", "map:2: "),
        ("control,target,error\n,1,2", "map:2: "),
        ("0,,1", "map:1: "),
        ("0.5;1", "map:1: "),
        ("0,5;1", "map:1: "),
        ("1E-01,2", "map:1: "),
        ("1E+99,2", "map:1: "),
        ("1,1.0", "map:1: "),
        ("[[0, 1.5]]", "entry 1"),
        ("[[0, NaN]]", "entry 1"),
        ("control,target", "no pairs"),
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
