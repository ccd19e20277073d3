"""A laboratory's scores for one property, as `ilc explain` tells them."""

from starlette.responses import Response

from ilc_ops.reports import explanation
from ilc_ops.reports.round import MEASURAND
from pipelines.desk.pages import shared
from pipelines.desk.visit import Visit
from warehouse import issuing


def show(visit: Visit) -> Response:
    name = visit.among("round", visit.published.rounds(visit.name))
    last = issuing.last(visit.home, visit.name, name)
    source = last if last and "issued" in visit.query else visit.published
    place = {key: visit[key] for key in MEASURAND if key in visit.query or key == "property"}
    tables = {
        each: shared.within(source.read(each, visit.name, name).lazy(), **place).collect()
        if each != "decisions"
        else source.read(each, visit.name, name)
        for each in explanation.NEEDS
    }
    settings, scores = source.scheme(visit.name).for_round(name), []
    for row in tables["scores"].filter(lab=visit["lab"]).iter_rows(named=True):
        title, *lines = explanation.explain(row, tables, settings)
        sections: list[tuple[str, list[str]]] = []
        for line in lines:
            if line.startswith("    "):
                sections[-1][1].append(line[4:])
            else:
                sections.append((line.strip(), []))
        scores.append((title, row["level"], sections))
    return visit.show("score", round=name, lab=visit["lab"], scores=scores, last=last, issued=source is last)
