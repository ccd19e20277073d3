"""labs.csv and properties.csv."""

import pytest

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
        ("labs", "L01,Alder\nL02,Birch", "row 1: there is no column 'lab'"),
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
