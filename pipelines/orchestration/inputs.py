"""The versions of what laboratories and the coordinator supply, by which the UI knows what is stale."""

from contextlib import suppress

import dagster as dg
from dagster._core.definitions.data_version import DATA_VERSION_IS_USER_PROVIDED_TAG, DATA_VERSION_TAG

from pipelines.incremental import graph
from pipelines.orchestration.names import Names
from warehouse import files
from warehouse.home import Home
from warehouse.issuing.frozen import MANIFEST
from warehouse.manifest import digest
from warehouse.record.inbox import listing, path_name

_SMALL = 2**20  # Bytes. A larger file beside the settings is not read at each look.
Seen = dict[str, list[object]]


def look(home: Home) -> Seen:
    """Each input's files. A submission may be large and far away, so its size and time stand for it."""
    home.require()
    seen: Seen = {graph.INBOXES: [], graph.SETTINGS: [], graph.FROZEN: []}
    for scheme in home.scheme_names():
        for name, (path, stamp) in sorted(listing(home.schemes / scheme).items()):
            if path.is_relative_to(home.inbox(scheme)):
                seen[graph.INBOXES].append((path_name(scheme), name, stamp[:2]))
            else:
                with suppress(OSError):
                    seen[graph.SETTINGS].append(
                        (path_name(scheme), name, stamp[:2] if stamp[0] > _SMALL else files.sha256(path))
                    )
    for path in sorted(home.issues.glob(f"*/*/*/{MANIFEST}")):
        seen[graph.FROZEN].append(path.relative_to(home.issues).as_posix())
    return seen


def observation(names: Names, name: str, found: list[object]) -> dg.AssetObservation:
    tags = {DATA_VERSION_TAG: digest(found), DATA_VERSION_IS_USER_PROVIDED_TAG: "true"}
    return dg.AssetObservation(names.key(name), metadata={"files": len(found)}, tags=tags)
