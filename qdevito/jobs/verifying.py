"""`qdevito verify`: its flags, and its picture."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qdevito.errors import InputError
from qdevito.io.files import check_writable, output_suffix
from qdevito.jobs.inputs import build_physics
from qdevito.jobs.loading import apply_override, validate_part
from qdevito.jobs.record import Record
from qdevito.jobs.running import Progress, save_figure
from qdevito.parallel import Resources
from qdevito.verification import Verification, verify


def run_verification(
    equation: str,
    picture: Path | None,
    assignments: Sequence[str],
    overrides: Sequence[str],
    progress: Progress,
    **flags: Any,
) -> Verification:
    """Verify `equation`, with parameters from `assignments` ("y=1.5") and numerics from `overrides`.

    The `flags` that are not None are arguments of `verify`.
    """
    if picture:
        output_suffix(picture, (".png", ".pdf", ".svg"), "a picture")
        check_writable(picture)
    document: dict[str, Any] = {}
    for override in overrides:
        if not override.startswith("numerics."):
            raise InputError(f"--set {override}: verify takes only keys of [numerics], such as numerics.space_order=4.")
        apply_override(document, override)
    numerics = build_physics(validate_part(document, "numerics.", "--set numerics."))["numerics"] if document else None
    options = {name: value for name, value in flags.items() if value is not None}
    parameters = dict(map(_parameter, assignments)) or None
    # The grids are too small for threads to help.
    resources = Resources(threads=1, progress=progress)
    verification = verify(equation, **options, parameters=parameters, numerics=numerics, resources=resources)
    if picture:
        save_figure(Record("verify"), verification.plot(), picture)
    return verification


def _parameter(assignment: str) -> tuple[str, float]:
    name, _, number = assignment.partition("=")
    try:
        return name.strip(), float(number)
    except ValueError:
        raise InputError(f"--parameter {assignment}: write name=number, such as y=1.5.") from None
