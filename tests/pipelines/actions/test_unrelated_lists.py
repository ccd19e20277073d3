"""A scheme whose folder has files that are only named like its lists."""

import pytest

from ilc_ops import InputError
from pipelines.actions import forms, scaffold
from pipelines.actions.checking import check
from pipelines.actions.lists import save_list
from tests.homes import new_home, update
from warehouse.home import Home


def test_it_runs_with_a_warning_and_the_files_are_kept(tmp_path):
    home = Home(tmp_path)
    scaffold.new_scheme(home, "water", 'protocol = "iso-13528"')
    folder, addresses = home.scheme_folder("water"), "Name,Street\nAlder,1 High St\n"
    (folder / "labs.csv").write_text(addresses)
    (folder / "properties.xlsx").write_bytes(b"PK")
    with pytest.raises(InputError, match=r"there is no property.*only properties.csv is read"):
        forms.write_forms(home, "water", "R1")
    with pytest.raises(InputError, match="would replace another file"):
        save_list(home, "water", "labs", "lab\nL01")
    assert (folder / "labs.csv").read_text() == addresses

    rows = "".join(f"R1,L{lab},Lead,{10 + lab / 10}\n" for lab in range(9))
    (home.inbox("water") / "a.csv").write_text(f"round,lab,property,value\n{rows}")
    assert "labs.csv is passed over" in update(home).text()
    points = check(home, "water", "R1").by_topic()["unmatched"]
    assert sorted(each.message.split()[0] for each in points if each.open) == ["labs.csv", "properties.xlsx"]


def test_a_name_that_looks_like_a_heading_loses_no_rows_above_it(tmp_path):
    home = new_home(tmp_path, rounds=())
    with pytest.raises(InputError, match="row 1"):
        save_list(home, "water", "labs", "L01\tNorth\nL02\tLab\nL03\tSouth\n")
