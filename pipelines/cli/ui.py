"""`ilc ui`."""

import ipaddress
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from ilc_ops import InputError
from pipelines.cli.common import HomeOption, say
from pipelines.cli.progress import say_waiting


def ui(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 3000,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="The address to listen on. The UI has no login.")
    ] = "127.0.0.1",
    home: HomeOption = Path(),
) -> None:
    """Serve Dagster's UI, with the lineage and runs, and keep the nightly schedule.

    It goes on until it is stopped. The schedule and the inbox sensor are set in ilc.toml.
    """
    from filelock import FileLock, Timeout

    from pipelines import settings
    from pipelines.orchestration import instance
    from warehouse.home import Home

    place = Home(home)
    schedule = settings.load(place).schedule
    with place.lock(say_waiting):
        instance.open_instance(place).dispose()
    if warning := exposure(host):
        say(warning)
    location = ["-m", "pipelines.definitions", "-d", str(place.dagster), "--log-level", "warning"]
    commands = {
        "web server": ["dagster_webserver", "-h", host, "-p", str(port), *location],
        "daemon": ["dagster._daemon", "run", *location],
    }
    environment = os.environ | {
        "ILC_HOME": str(place.root),
        "DAGSTER_HOME": instance.plain_path(place.dagster),
    }
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as stack:
        try:
            # Two daemons would each keep the schedule.
            stack.enter_context(FileLock(place.dagster / "ui.lock", blocking=False))
        except Timeout:
            raise InputError(f"`ilc ui` is already running for {place.root}.") from None
        _require_free(host, port)
        children = {}
        for name, command in commands.items():
            children[name] = subprocess.Popen(
                [sys.executable, "-m", *command, "--code-server-log-level", "error"],
                cwd=place.dagster,
                env=environment,
                stdout=sys.stderr,
            )
            stack.callback(_stop, children[name])
        say(f"Starting the UI at http://{f'[{host}]' if ':' in host else host}:{port}. Stop it with Ctrl-C.")
        say(f"The nightly run is {f'at {schedule.time} {schedule.zone}' if schedule.enabled else 'off'}.")
        try:
            while not (ended := [name for name, child in children.items() if child.poll() is not None]):
                time.sleep(0.5)
        except KeyboardInterrupt:
            return
        raise InputError(f"Dagster's {ended[0]} stopped.")


def exposure(host: str) -> str | None:
    """A warning, unless only this machine can reach `host`."""
    try:
        private = ipaddress.ip_address(host).is_loopback
    except ValueError:
        private = host == "localhost"
    if private:
        return None
    return f"warning: the UI has no login. Anyone who can reach {host} can read its logs and start runs."


def _require_free(host: str, port: int) -> None:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise InputError(f"Cannot listen on {host}, port {port}: {cause}. Try another --port.") from None


def _stop(child: "subprocess.Popen[bytes]") -> None:
    child.terminate()
    try:
        child.wait(20)
    except subprocess.TimeoutExpired:
        child.kill()
        child.wait()
