"""One request as a page sees it, and the ways to answer it."""

import datetime
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import jinja2
from starlette.datastructures import QueryParams
from starlette.responses import HTMLResponse, RedirectResponse, Response

from ilc_ops import InputError, intake
from ilc_ops.errors import nearest
from ilc_ops.model.names import counted
from ilc_ops.reports.document import Block, present
from ilc_ops.reports.render.html import fragment
from ilc_ops.reports.specs import spec
from ilc_ops.settings.scheme import Scheme
from pipelines.actions.starting import Mistake
from pipelines.desk.jobs import Job, Jobs
from warehouse import release
from warehouse.home import Home
from warehouse.release import Release


class Missing(InputError):
    """The address names something that is not there."""


def link(path: str, /, **names: object) -> str:
    """Names go in the query, where any text is safe."""
    query = urlencode({key: value for key, value in names.items() if value is not None}, errors="replace")
    return f"{path}?{query}" if query else path


@dataclass
class Visit:
    """`form` is what was posted, to be shown again beside its `errors`, which are by field."""

    home: Home
    jobs: Jobs
    token: str
    path: str
    query: QueryParams
    form: QueryParams = field(default_factory=QueryParams)
    body: bytes = b""
    errors: dict[str, str] = field(default_factory=dict)

    def __getitem__(self, name: str) -> str:
        if not self.query.get(name):
            raise Missing(f"The address names no {name}.")
        return self.query[name]

    @cached_property
    def name(self) -> str:
        """The scheme's."""
        return self.among("scheme", self.home.scheme_names())

    def among(self, name: str, known: list[str]) -> str:
        if self[name] not in known:
            raise Missing(f"There is no {name} '{self[name]}' here. {nearest(self[name], known[:200])}")
        return self[name]

    @cached_property
    def scheme(self) -> Scheme:
        """As its files now stand."""
        return intake.load_scheme(self.home.schemes / self.name, self.name)

    @cached_property
    def current(self) -> Release | None:
        """The release, if it has this scheme."""
        current = release.current(self.home)
        return current if current and self.name in current.schemes else None

    @property
    def published(self) -> Release:
        if self.current is None:
            raise Missing(f"{self.name} has no results yet.")
        return self.current

    @property
    def here(self) -> str:
        return link(self.path, **{key: value for key, value in self.query.items() if key != "done"})

    def link(self, path: str, /, **names: object) -> str:
        """Within this scheme."""
        return link(path, scheme=self.name, **names)

    def briefly(self, message: object) -> str:
        """With paths as from the home."""
        return str(message).replace(f"{self.home.root}/", "")

    def typed(self, name: str) -> str:
        return self.form.get(name, "").strip()

    def required(self, name: str, plea: str) -> str:
        if not self.typed(name):
            raise Mistake(name, plea)
        return self.typed(name)

    def date(self, name: str) -> datetime.date | None:
        try:
            return datetime.date.fromisoformat(self.typed(name)) if self.typed(name) else None
        except ValueError:
            raise Mistake(name, "Write the date as 2026-04-30.") from None

    def work(self, title: str, work: Callable[[Job], None] = Job.run, back: str | None = None) -> Response:
        """Start long work, and show its progress."""
        job = self.jobs.start(title, back or self.here, self.typed("do"), work)
        return go(link("/work", job=job.id))

    def show(self, template: str, /, **values: Any) -> Response:
        done = self.jobs.get(self.query.get("done", ""))
        if done and done.failure and not self.form:
            self.errors[done.place] = done.failure
        self.errors = {name: self.briefly(message) for name, message in self.errors.items()}
        page = _templates().get_template(f"{template}.html")
        text = page.render(visit=self, done=done, busy=self.jobs.under_way(), **values)
        return HTMLResponse(text.encode(errors="replace"), 400 if self.form and self.errors else 200)


@dataclass(frozen=True)
class Page:
    """`show` changes nothing. A POST names one of the `actions` in its field `do`."""

    show: Callable[[Visit], Response]
    actions: Mapping[str, Callable[[Visit], Response]] = field(default_factory=dict)


def go(address: str) -> Response:
    return RedirectResponse(address, 303)


@contextmanager
def beside(name: str) -> Iterator[None]:
    """An error in here is shown at that field."""
    try:
        yield
    except InputError as error:
        raise Mistake(name, error) from None


def _blocks(*blocks: Block | None) -> str:
    return fragment(present(blocks), 3)


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"link": link, "blocks": _blocks, "counted": counted, "spec": spec}
    return environment
