"""The front page, and starting a scheme."""

import datetime

from starlette.responses import Response

from ilc_ops.intake.coordinator.lists import LISTS
from ilc_ops.model.names import tidy
from ilc_ops.settings import protocols
from pipelines.actions import starting
from pipelines.desk.visit import Visit, go, link
from warehouse import issuing, release

USUAL = "iso-13528"


def front(visit: Visit) -> Response:
    names = visit.home.scheme_names()
    if not names or visit.form:
        return show(visit)
    current, schemes = release.current(visit.home), []
    for name in filter(str.isprintable, names):
        known = current if current and name in current.schemes else None
        rounds = known.rounds(name) if known else []
        schemes.append(
            {
                "name": name,
                "settings": known and known.scheme(name),
                "rounds": rounds,
                "issued": rounds and rounds[-1] in issuing.versions(visit.home, name),
                "held": known and known.scan("findings", name).filter(severity="error").collect().height,
                "problem": current and current.problems.get(name),
            }
        )
    return visit.show("front", schemes=schemes)


def show(visit: Visit) -> Response:
    presets = [protocols.protocol(name) for name in sorted(protocols.NAMES, key=lambda name: name != USUAL)]
    groups = {
        "To judge laboratories": [each for each in presets if each.gives_scores],
        "To judge a method": [each for each in presets if not each.gives_scores],
    }
    return visit.show("start", groups=groups, usual=USUAL, first=f"{datetime.date.today().year}-R1")


def start(visit: Visit) -> Response:
    name = tidy(visit.required("name", "Give the scheme a name."))
    round = tidy(visit.required("round", "Name the first round."))
    lists = {kind: visit.form.get(kind, "") for kind in LISTS}
    starting.start(visit.home, name, visit.typed("protocol"), lists, round)
    return go(link("/round", scheme=name, round=round))
