"""The progress of long work."""

from starlette.responses import JSONResponse, Response

from pipelines.desk.visit import Visit, go


def run(visit: Visit) -> Response:
    return visit.work("Taking in and computing")


def show(visit: Visit) -> Response:
    job = visit.jobs.get(visit["job"])
    if job is None:
        return go("/")
    return go(f"{job.back}&done={job.id}") if job.finished else visit.show("work", job=job)


def progress(visit: Visit) -> Response:
    job = visit.jobs.get(visit["job"])
    return JSONResponse(job and not job.finished and {"doing": job.doing, "share": job.share})
