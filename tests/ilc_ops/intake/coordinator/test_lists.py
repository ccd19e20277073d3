"""labs.csv and properties.csv."""

import polars as pl
import pytest

import ilc_ops
from ilc_ops import InputError
from tests.ilc_ops.intake.coordinator.test_scheme_files import load

TOML = 'protocol = "szk"\n[labs.L01]\ncountry = "CZ"\naliases = ["1"]\n[properties.Co]\nunit = "mg/L"\n'


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_lists_as_a_spreadsheet_saves_them(tmp_path, encoding):
    loaded = load(
        tmp_path,
        encoding,
        TOML,
        labs="Participants 2026;;\r\n\r\nLab code;Lab name;E-Mail;Land;Aliases;Telephone\r\n"
        'l01;Prüfstelle Süd;"a@example.org\nb@example.org";CZ;"Süd; PS";123\r\n007 ;;;;;\r\n;;;;;\r\n',
        properties="Analyte;Unit;sd_pt;Limits;Comment;assigned.method\r\n"
        "Co;mg/L;7,5%;2 / 3,5;new;Median\r\nCO;ppm;Robust;;;\r\n",
    )
    first = loaded.labs["L01"]
    assert list(loaded.labs) == ["L01", "007"]
    assert (first.name, first.email) == ("Prüfstelle Süd", "a@example.org; b@example.org")
    assert (first.country, first.aliases) == ("CZ", ("1", "Süd", "PS"))
    cobalt, monoxide = loaded.properties.values()
    assert (cobalt.scoring.sd, cobalt.scoring.percent, cobalt.scoring.limits) == ("percent", 7.5, (2, 3.5))
    assert (cobalt.assigned.method, monoxide.unit, monoxide.scoring.sd) == ("median", "ppm", "robust")


def test_one_column_keeps_its_commas_and_spaces(tmp_path):
    loaded = load(tmp_path, properties="property\n1,2-Dichloroethane\nTotal N\n", labs="lab\nLab 1\nLab 2")
    assert [*loaded.properties, *loaded.labs] == ["1,2-Dichloroethane", "Total N", "Lab 1", "Lab 2"]


def test_the_settings_may_need_the_list(tmp_path):
    toml = 'protocol = "szk"\n[properties.Pb]\nscoring.sd = "percent"'
    assert (
        load(tmp_path, toml=toml, properties="property,percent\nPb,5 %").properties["Pb"].scoring.percent == 5
    )


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        (
            "labs",
            "lab,country\nL01,SK",
            "row 2: labs.L01.country conflicts with scheme.toml: 'SK' against 'CZ'",
        ),
        ("labs", "lab,name\nL2,A\nL2,B", "row 3: labs.L2.name conflicts with row 2"),
        ("labs", "lab,emial\nL2,a@example.org", "row 1: 'emial' is not a column.*Did you mean 'email'"),
        ("properties", "proprety,sd_pt\nPb,5 %", "row 1: there is no column 'property'"),
        ("properties", "property,flor,a,b\nPb,1,,", "row 1: 'flor' is not a column"),
        ("properties", "property,floor,ceiling\nPb,2,1", "sd_floor must not be above"),
        ("properties", "property,unit,floor\nPb,mg/L,2 µg/L", "row 2: scoring.sd_floor '2 µg/L' has a unit"),
        ("properties", "property,unit,scale,floor\nPb,mg/L,log10,2 mg/L", "row 2: .*'2 mg/L' has a unit"),
        ("properties", "property,floor\nPb,5 %", "row 2: scoring.sd_floor '5 %' has a unit"),
        ("labs", "lab,name\n,Alder", "row 2: the lab is missing"),
        ("labs", "lab,name\nL2,Alder, Ltd", "row 2: 'Ltd' in column C has no heading"),
        ("labs", "lab,aliases\nL2,1", "the lab '1' means both 'L01' and 'L2'"),
        ("properties", "property,unit\nco,µg/L", "row 2: properties.Co.unit conflicts with scheme.toml"),
        ("properties", "property,tolerance\nPb,5", "row 1: 'tolerance' is not a column"),
        ("properties", "property,sd_pt\nPb,0.075", "row 2: sd_pt '0.075' is no rule. Write a share as 7.5 %"),
        ("properties", "property,sd_pt\nPb,robst", "row 2: scoring.sd: .*Did you mean 'robust'"),
        ("properties", "property,sd_pt,percent\nPb,5%,6", "row 2: two columns give scoring.percent"),
        ("properties", "property,warning\nPb,two", "row 2: scoring.warning 'two' is not a number"),
        ("properties", "property,limits\nPb,2", "row 2: limits '2' is not a warning and an action limit"),
        ("properties", "property,limits\nPb,3/2", "for property 'Pb', scoring.warning must be below"),
    ],
)
def test_a_mistake_or_a_conflict_is_named(tmp_path, name, text, message):
    with pytest.raises(InputError, match=f"{name}.csv.*{message}"):
        load(tmp_path, toml=TOML, **{name: text})


def test_allowable_errors_come_from_the_list(tmp_path):
    rows = "property;allowable_percent;allowable_absolute\nGlucose;8;6\nPotassium;;0,3"
    scheme = load(tmp_path, toml='protocol = "clinical"', properties=rows)
    limits = [
        (own.scoring.allowable_percent, own.scoring.allowable_absolute) for own in scheme.properties.values()
    ]
    assert limits == [(8, 6), (None, 0.3)]


def test_a_floor_and_a_ceiling_bound_sd_pt(tmp_path):
    rows = "property;unit;sd_pt;floor;ceiling\nPb;mg/L;5 %;0,8 mg/L;\nZn;mg/L;5 %;-;0,3\nCu;mg/L;5 %;0,1;2"
    scheme = load(tmp_path, toml='protocol = "iso-13528"\nassigned.method = "median"', properties=rows)
    results = pl.DataFrame(
        [(str(lab), name, 10 + (lab - 4) / 10) for name in scheme.properties for lab in range(9)],
        schema=["lab", "property", "value"],
        orient="row",
    )
    found = ilc_ops.evaluate(results, "iso-13528", settings=scheme.document).assigned_values
    # 5 % of the median, 10, is 0.5.
    assert dict(found["property", "sd_pt"].rows()) == pytest.approx({"Pb": 0.8, "Zn": 0.3, "Cu": 0.5})


@pytest.mark.parametrize(
    ("file", "content", "why"),
    [
        ("labs.csv", b"Name,Street,E-mail\nAlder,1 High St,a@example.org", "it has no column 'lab'"),
        ("labs.csv", b"L01,Alder\nL02,Birch", "it has no column 'lab'"),
        ("Labs.csv", b"lab,property,value\nL7,Pb,1", "it holds results"),
        ("labs.csv", b'to do\n"ring them', "it has no column 'lab'"),
        ("labs.xlsx", b"PK", "only labs.csv is read"),
        ("properties.xlsx", b"PK", "only properties.csv is read"),
        ("properties.csv", b"key;setting\ncolour;blue", "it has no column 'property'"),
        ("properties.csv", b"property,mean,sd,n\nPb,1,2,3", ""),
        ("properties.csv", b"Analyte,CAS,Supplier\nPb,7439-92-1,x", "its columns are not property, unit"),
        ("properties.csv", bytes(range(256)), ""),
    ],
)
def test_another_file_of_that_name_is_passed_over(tmp_path, file, content, why):
    (tmp_path / file).write_bytes(content)
    scheme = load(tmp_path, toml=TOML)
    assert (list(scheme.labs), list(scheme.properties)) == (["L01"], ["Co"])
    assert scheme.passed_over[file].startswith(f"{file} is passed over: {why}")
