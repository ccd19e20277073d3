"""Where a home's reports are, whichever version wrote them."""

from collections.abc import Collection
from pathlib import Path

from ilc_ops import InputError
from ilc_ops.model.file_names import distinct_names, safe_name
from ilc_ops.model.names import fold
from warehouse import files, issuing
from warehouse.home import Home


def round_folder(home: Home, scheme: str, round: str) -> Path:
    return files.folder_for(files.folder_for(home.reports, scheme), round)


def issue_folder(home: Home, scheme: str, round: str, version: int) -> Path:
    return round_folder(home, scheme, round) / f"issue-{version}"


def issued_files(home: Home, scheme: str, round: str, lab: str, version: int | None = None) -> list[Path]:
    """A laboratory's own final reports, by default of the latest issue. Empty if it had no results there."""
    issue = issuing.load(home, scheme, round, version)
    labs = issue.read("lab_stats", round=round)["lab"].unique().to_list()
    if lab not in labs:
        return []
    folder = issue_folder(home, scheme, round, issue.version)
    if found := own_files(folder, labs, [lab])[lab]:
        return found
    raise InputError(
        f"{folder} has no report that is surely that of laboratory {lab}. Move the folder away, if it is "
        "there, and give the same `ilc issue` command again to have its reports written."
    )


def own_files(folder: Path, labs: Collection[str], wanted: Collection[str]) -> dict[str, list[Path]]:
    """Some laboratories' reports under a round's or an issue's folder. `labs` are all of that round."""
    there, names = files.names_in(folder / "labs"), distinct_names(labs)
    # The first release gave each code in full. Where case is ignored, A's report and a's were one file.
    lost = {fold(lab) for lab in labs if safe_name(lab) not in there}
    found: dict[str, list[Path]] = {}
    for lab in wanted:
        name = names[lab] if names[lab] in there or fold(lab) in lost else safe_name(lab)
        patterns = (f"report-{name}{end}" for end in (".html", ".pdf", "-volume-*.pdf"))
        found[lab] = [path for each in patterns for path in sorted((folder / "labs" / name).glob(each))]
    return found
