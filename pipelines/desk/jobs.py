"""Long work, one piece at a time, while the pages show how far it is. Only that display lives here."""

import logging
import secrets
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from pipelines.actions import running
from pipelines.incremental.session import EXPECTED, describe
from warehouse.home import Home
from warehouse.summary import Summary

_KEPT = 50


@dataclass
class Job:
    """`back` is the page that tells the outcome, and `place` where on it a failure belongs."""

    home: Home
    title: str
    back: str
    place: str
    id: str = field(default_factory=lambda: secrets.token_hex(4))
    doing: str = "Waiting for earlier work"
    share: float = 0
    finished: bool = False
    told: list[str] = field(default_factory=list)
    summary: Summary | None = None
    failure: str | None = None

    def progress(self, doing: str, share: float = 0) -> None:
        self.doing, self.share = doing, share

    def waiting(self) -> None:
        self.progress("Waiting for another run in this home to finish")

    def run(self, reports: bool = False) -> None:
        self.summary = running.run(self.home, reports=reports, progress=self.progress, waiting=self.waiting)


class Jobs:
    def __init__(self, home: Home) -> None:
        self._home, self._worker = home, ThreadPoolExecutor(1)
        self._jobs: list[Job] = []

    def start(self, title: str, back: str, place: str, work: Callable[[Job], None]) -> Job:
        job = Job(self._home, title, back, place)
        self._jobs = [*self._jobs[-_KEPT:], job]
        self._worker.submit(_do, job, work)
        return job

    def get(self, id: str) -> Job | None:
        return next((job for job in self._jobs if job.id == id), None)

    def under_way(self) -> Job | None:
        return next((job for job in self._jobs if not job.finished), None)

    def finish(self) -> None:
        self._worker.shutdown()


def _do(job: Job, work: Callable[[Job], None]) -> None:
    try:
        job.progress("Starting")
        work(job)
    except BaseException as error:
        job.failure = said(error)
    finally:
        job.finished = True


def said(error: BaseException) -> str:
    """An error in words. A defect's traceback goes to the terminal."""
    if isinstance(error, EXPECTED):
        return describe(error)
    logging.getLogger(__name__).error("The desk met a defect.", exc_info=error)
    return f"ilc-ops failed on this ({type(error).__name__}: {error}). The terminal has the details."
