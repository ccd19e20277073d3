"""What one home's definitions are called, so that several can share a deployment."""

from dataclasses import dataclass

import dagster as dg

JOB, RESOURCE = "update", "ilc"


@dataclass(frozen=True)
class Names:
    prefix: tuple[str, ...] = ()

    def key(self, asset: str) -> dg.AssetKey:
        return dg.AssetKey([*self.prefix, asset])

    def of(self, name: str) -> str:
        """For a job, schedule, sensor, op, group or resource. These take no hyphen or dot, as a key does."""
        return "_".join([*self.prefix, name]).replace("-", "_").replace(".", "_")

    @property
    def told(self) -> str:
        """The tag of a run whose end the coordinator has been told of."""
        return f"ilc/{self.of('told')[-59:]}"
