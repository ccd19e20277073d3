"""The desk's pages, by address."""

from pipelines.desk.pages import (
    downloads,
    file,
    issue,
    laboratory,
    measurand,
    round,
    scheme,
    score,
    settings,
    start,
    work,
)
from pipelines.desk.visit import Page

UPLOAD = "/upload"
PAGES = {
    "/": Page(start.front, {"start": start.start}),
    "/start": Page(start.show, {"start": start.start}),
    "/scheme": Page(scheme.show, {"open": scheme.open_round, "run": work.run}),
    "/settings": Page(settings.show, {"texts": settings.save_texts}),
    "/edit": Page(settings.editor, {"save": settings.save_file}),
    "/round": Page(round.show, {"run": work.run, "deadline": round.set_deadline, "mail": issue.write_mail}),
    UPLOAD: Page(round.show, {"upload": round.upload}),
    "/checklist": Page(issue.checklist),
    "/file": Page(file.show, {"save": file.save, "withdraw": file.withdraw, "received": file.received}),
    "/measurand": Page(
        measurand.show, dict.fromkeys(("exclude", "keep", "give", "revoke"), measurand.change)
    ),
    "/score": Page(score.show),
    "/lab": Page(laboratory.show),
    "/issue": Page(
        issue.show,
        {
            "run": work.run,
            "drafts": issue.write_drafts,
            "accept": issue.accept,
            "issue": issue.issue,
            "mail": issue.write_mail,
        },
    ),
    "/work": Page(work.show),
    "/progress": Page(work.progress),
    "/written": Page(downloads.written),
    "/received": Page(downloads.received),
}
