"""Names the test behind a table, for its sidecar and its report."""

from collections.abc import Mapping, Sequence
from typing import Any

from iqrat_cli.results.sidecar import Sidecar


def name_scan_test(options: Mapping[str, Any]) -> str:
    if options.get("extended"):
        return "extended iQRAT, with calibrated p-values (--extended)"
    if options.get("calibrate"):
        return "iQRAT, with calibrated p-values (--calibrate)"
    return "iQRAT, with asymptotic p-values (no --calibrate)"


def name_meta_test(method: str, studies: Sequence[Sidecar | None]) -> str:
    numbers: dict[str, list[str]] = {}
    for number, sidecar in enumerate(studies, start=1):
        numbers.setdefault(recorded_test(sidecar), []).append(str(number))
    tests = [
        f"{'study' if len(own) == 1 else 'studies'} {', '.join(own)}: {test}"
        for test, own in numbers.items()
    ]
    return "; ".join([f"meta-analysis (--method {method})", *tests])


def recorded_test(sidecar: Sidecar | None) -> str:
    """Early sidecars do not name it, but have the options."""
    if sidecar and sidecar.test:
        return sidecar.test
    if not sidecar or not sidecar.options:
        return "not recorded"
    if sidecar.command == "meta":
        return name_meta_test(str(sidecar.options.get("method")), [])
    return name_scan_test(sidecar.options)
