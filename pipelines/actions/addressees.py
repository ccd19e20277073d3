"""Which laboratories a mail or a certificate is for."""

from collections.abc import Sequence

from ilc_ops.errors import InputError, nearest
from ilc_ops.model.file_names import distinct_names
from ilc_ops.model.names import fold
from ilc_ops.settings.declarations import Lab
from ilc_ops.settings.scheme import Scheme


def chosen(scheme: Scheme, wanted: Sequence[str], labs: Sequence[str]) -> list[str]:
    """Those of `labs` that are `wanted`, in any spelling. All of them if none is."""
    key = scheme.names["lab"].key
    known = {key(lab): lab for lab in labs}
    for text in wanted:
        if key(text) not in known:
            # A code that is listed is no slip, and its neighbour is another laboratory.
            listed = scheme.names["lab"].declared(text)
            why = "It is listed, but has no issued result there." if listed else nearest(text, labs)
            raise InputError(f"There is nothing for a laboratory '{text}'. {why}")
    return list(dict.fromkeys(known[key(text)] for text in wanted)) or list(labs)


def file_name(scheme: Scheme, lab: str) -> str:
    """A code in a file's name. Only declared codes can differ in nothing but case."""
    return distinct_names([lab, *(each for each in scheme.labs if each.lower() == lab.lower())])[lab]


def passed_on(then: Scheme, now: Scheme, lab: str) -> str | None:
    """Why the code may be another laboratory's now. An old round's scores must not follow the code."""
    old, new = (each.labs.get(each.names["lab"].key(lab), Lab()) for each in (then, now))
    marks = ((old.name, new.name), (old.email, new.email))
    known = [(fold(was), fold(stands)) for was, stands in marks if was and stands]
    if old.name and new.name and all(was != stands for was, stands in known):
        return f"at the issue this code belonged to {old.name}. If that is the same laboratory, use --lab."
    return None
