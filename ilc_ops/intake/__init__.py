"""Reading submissions: from a file's bytes to the `results` frame, with findings for what is wrong.

A file becomes sheets (`cells`), a sheet becomes entries with one result each, still as text (`layout`), and
entries become a `Reading` (`values`). `settling` joins the readings of whole rounds.
"""

from ilc_ops.intake.coordinator.scheme_files import load_scheme, read_document, scheme_from
from ilc_ops.intake.coordinator.side_tables import side_table
from ilc_ops.intake.files import from_frame, read_file
from ilc_ops.intake.foreign import as_polars
from ilc_ops.intake.inspection import ROLES, Inspection, inspect_file, settings_for, with_choice
from ilc_ops.intake.paths import is_ignored, path_keys, reading_digest
from ilc_ops.intake.reading import Reading
from ilc_ops.intake.settling.rounds import combine, settle
from ilc_ops.intake.settling.spellings import look_alikes, unify_names

__all__ = [
    "ROLES",
    "Inspection",
    "Reading",
    "as_polars",
    "combine",
    "from_frame",
    "inspect_file",
    "is_ignored",
    "load_scheme",
    "look_alikes",
    "path_keys",
    "read_document",
    "read_file",
    "reading_digest",
    "scheme_from",
    "settings_for",
    "settle",
    "side_table",
    "unify_names",
    "with_choice",
]
