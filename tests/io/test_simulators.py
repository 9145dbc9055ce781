"""Files as simulators and spreadsheet libraries write them: read whole, or refused rightly."""

import re
import zipfile

import openpyxl
import pytest

import matsample as ms

pytestmark = pytest.mark.filterwarnings("ignore::matsample.io.ReadNotice")

VALUES = [[1, 0.5, -2], [2, 0.25, 3], [3, 0.125, 7], [4, 1.5, 9]]
BODY = "".join(f" {a} {b:e} {c:e}\n" for a, b, c in VALUES)
PREAMBLES = {
    "Tecplot": 'TITLE = "Run"\nVARIABLES = "t", "lift force"\n"q"\nZONE T="a", I=4, F=POINT\n',
    "Fluent": '"cd-rfile"\n"t" "lift etc.."\n("t" "lift force" "q")\n',
    "GROMACS": '@ title "Energy"\n@ xaxis label "t"\n@ s0 legend "lift force"\n@ s1 legend "q"\n',
    "COMSOL": "% Model:   a.mph\n% Nodes:   4\n% t       lift force      q\n",
    "LAMMPS": "ITEM: BOX BOUNDS pp pp pp\n0 1\n0 1\n0 1\nITEM: ATOMS t lift_force q\n",
    "PLUMED": "#! FIELDS t lift_force q\n#! SET min_t 0\n",
    "Athena": "# history\n# [1]=t  [2]=lift_force  [3]=q\n",
}


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize("program", PREAMBLES)
def test_declared_names_go_to_their_columns(program, ending, read):
    table = read((PREAMBLES[program] + BODY).replace("\n", ending))
    assert [name.replace("_", " ") for name in table.column_labels] == ["t", "lift force", "q"]
    assert table.values.tolist() == VALUES
    assert table.file_rows[0] == PREAMBLES[program].count("\n") + 1


def test_openfoams_probes_are_named(read):
    preamble = "# Probe 0 (0.1 0.2 0)\n# Probe 1 (0 1 0)\n#   Probe    0    1\n#    Time\n"
    assert read(preamble + BODY).column_labels == ("Time", "Probe 0", "Probe 1")


@pytest.mark.parametrize(
    ("preamble", "cause"),
    [
        ('VARIABLES = "x", "y"\n', "names 2 column.*row 2 has 3"),
        ('VARIABLES = "x", "y", "z"\nZONE I=4, DATAPACKING=BLOCK\n', "blocks"),
    ],
)
def test_records_that_belie_their_preamble_are_refused(preamble, cause, read):
    with pytest.raises(ValueError, match=cause):
        read(preamble + BODY)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("{0}\t(({0}.5 2 3) (4 5e-3 6))\t7", "vector in brackets"),
        ("{0} ({0}.5 2 3) 7", "vector in brackets"),
        ("{0},[{0}.5 2. 3.],7", "vector in brackets"),
        ("{0} ({0}.5,-2.0) 7", "vector in brackets"),
        ("{0} {0}.25E-01-3.75E+00 7", "run together"),
        ("{0} 0.{0}234-101 7", "lost its E"),
        ("{0} {0}.5-0.25i 7", "complex"),
    ],
)
def test_numbers_packed_in_a_cell_are_not_lost_as_text(line, cause, read):
    text = "".join(line.format(i) + "\n" for i in range(1, 7))
    with pytest.raises(ValueError, match=f"row 1, column 2: .*{cause}"):
        read(text)
    assert (
        read(text, exclude=[2, 4] if " 2 3) 7" in line else [2]).values[:, -1].tolist() == [7] * 6
    )


@pytest.mark.parametrize("label", ['"({0}, 10]"', "0.{0}5-0.95", "202{0}-101", '"({0}.7, -74.0)"'])
def test_ranges_and_places_remain_labels(label, read):
    text = "name,x\n" + "".join(f"{label.format(i)},{i}\n" for i in range(1, 7))
    assert read(text).column_labels == ("x",)


def workbook(path, rows, *edits):
    """Write the rows, and then replace patterns in the workbook's XML."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            for pattern, replacement in edits:
                text = re.sub(pattern, replacement, text)
            archive.writestr(name, text)
    return path


FORMULAS = [["x", "twice"], *([i, f"=2*A{i + 1}"] for i in range(1, 5))]
NO_VALUE = r"<v ?/>|<v></v>"


@pytest.mark.parametrize("stored", ["<v/>", "", "<v>0</v>"])
def test_formulas_that_were_never_calculated_are_named(stored, tmp_path):
    path = workbook(tmp_path / "a.xlsx", FORMULAS, (NO_VALUE, stored))
    with pytest.raises(ValueError, match=r"4 formula.*B2.*no stored value"):
        ms.read_matrix(path)
    assert ms.read_matrix(path, exclude="twice").values.ravel().tolist() == [1, 2, 3, 4]


def test_calculated_formulas_give_their_values(tmp_path):
    edits = (NO_VALUE, "<v>0</v>"), (' fullCalcOnLoad="1"', "")
    assert not ms.read_matrix(workbook(tmp_path / "a.xlsx", FORMULAS, *edits)).values[:, 1].any()


def test_a_strict_workbook_is_named(tmp_path):
    strict = (
        r"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006",
        r"purl.oclc.org/ooxml/\1",
    )
    with pytest.raises(ValueError, match="Strict"):
        ms.read_matrix(workbook(tmp_path / "a.xlsx", VALUES, strict))


@pytest.mark.parametrize("place", ["end", "directory", "sheet"])
def test_a_damaged_workbook_is_called_so(place, tmp_path):
    data = bytearray((path := workbook(tmp_path / "a.xlsx", VALUES)).read_bytes())
    if place == "end":
        del data[-100:]
    else:
        sheet = b"xl/worksheets/sheet1.xml"
        data[data.index(sheet) + 80 if place == "sheet" else data.rindex(sheet) - 36] ^= 1
    path.write_bytes(data)
    with pytest.raises(ValueError, match="zip archive that is damaged"):
        ms.read_matrix(path)
