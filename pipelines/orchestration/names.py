"""What one home's definitions are called, so that several can share a deployment."""

import re
from dataclasses import dataclass

import dagster as dg

from ilc_ops import InputError

JOB, RESOURCE = "update", "ilc"


@dataclass(frozen=True)
class Names:
    prefix: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not re.fullmatch(r"(?!\d)\w+", self.of(JOB), re.ASCII):
            raise InputError(
                f"key_prefix '{'/'.join(self.prefix)}' cannot begin Dagster's names. "
                "Use the letters A to Z, digits, '_', '-' and '.', and start with a letter."
            )

    def key(self, asset: str) -> dg.AssetKey:
        return dg.AssetKey([*self.prefix, asset])

    def of(self, name: str) -> str:
        """For a job, schedule, sensor, op, group or resource. These take no hyphen or dot, as a key does."""
        return "_".join([*self.prefix, name]).replace("-", "_").replace(".", "_")

    @property
    def told(self) -> str:
        """The tag of a run whose end the coordinator has been told of."""
        return f"ilc/{self.of('told')[-59:]}"
