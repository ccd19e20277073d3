"""`ilc desk`."""

import os
import signal
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from ilc_ops import InputError
from pipelines.cli.common import HomeOption, say


def desk(
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="The port to listen on. 0 is any free one.")
    ] = 0,
    open: Annotated[bool, typer.Option(help="Open the link in a browser.")] = True,
    home: HomeOption = Path(),
) -> None:
    """Serve the coordinator's desk: a round from files to issue, in a browser.

    It listens on this machine only, prints its link, and goes on until it is stopped. Whoever has the link
    sees every laboratory's data and can change the record, so it is not for participants.
    """
    from pipelines.desk.app import Desk
    from warehouse.home import Home

    place = Home(home)
    try:
        served = Desk(place, port)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(f"Cannot listen on port {port}: {cause}. Try another --port.") from None
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        say(f"The desk of {place.root} is at this link. Keep it to yourself, and stop the desk with Ctrl-C.")
        print(served.keys.link, flush=True)
        if open:
            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=[served.keys.link], daemon=True).start()
        served.serve()
    if job := served.jobs.under_way():
        say(f"Stopping once this is done: {job.title.lower()}.")
    served.jobs.finish()
