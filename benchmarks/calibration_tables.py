"""The results of calibration.py as Markdown tables."""

import math
from statistics import fmean

import calibration_draws
import calibration_nulls
import calibration_power
from calibration_nulls import LEVELS, OPTIONS
from page import markdown
from paper_tables import SCORES

COLUMNS = ("p", *(f"{q}{s}" for q in ("p_s", "p_b") for s in ("", *(f"_{s}" for s in SCORES))))
_OMNIBUS_COLUMNS = ("p_v", "p_u", "p_s_normal_scale", "p_b_normal_scale")
_LEVEL_TITLES = [f"α = {alpha:g}" for alpha in LEVELS]


def tables(results: dict[str, dict]) -> dict[str, str]:
    return {
        "calibrated level": _level(results, "--calibrate"),
        "extended level": _level(results, "--extended"),
        "hard cases": _cases(results, "hard"),
        "draws": calibration_draws.table(),
        "beyond": _cases(results, "beyond"),
        "atoms": _cases(results, "atom"),
        "omnibus level": _level(results, "--omnibus", "omnibus-"),
        "omnibus cases": _cases(results, ("omnibus-hard", "omnibus-beyond")),
        "extended power": _cells(results["power-cells"]),
        "other models": _other_models(results),
    }


def _interval(rate: list[float]) -> str:
    return "{:.2f} ({:.2f}–{:.2f})".format(*rate)


def _level(results: dict[str, dict], option: str, prefix: str = "") -> str:
    small, large = (results[f"{prefix}level-{n}"]["rates"][option] for n in (1000, 20_000))
    lines = [[f"`{test}`", *map(_interval, small[test] + large[test])] for test in small]
    titles = [f"n = {n}, {title}" for n in ("1,000", "20,000") for title in _LEVEL_TITLES]
    return markdown(["Test", *titles], lines)


def _cases(results: dict[str, dict], prefix: str | tuple[str, ...]) -> str:
    """The largest rate among the columns, at each level."""
    lines = []
    for name, study in calibration_nulls.STUDIES.items():
        if name.startswith(prefix):
            first = [study.title, f"{study.n:,}", f"{results[name]['tests'] / 1e6:g}"]
            for option, rates in results[name]["rates"].items():
                own = [rates[test] for test in (*COLUMNS, *_OMNIBUS_COLUMNS) if test in rates]
                given = [each for each in own if not math.isnan(each[0][0])]
                worst = map(max, zip(*given, strict=True))
                lines.append([*first, _label(option), *map(_interval, worst)])
                first = ["", "", ""]
    return markdown(["Case", "n", "Million tests", "Option", *_LEVEL_TITLES], lines)


def _label(option: str) -> str:
    return f"`{option}`" if option.startswith("--") else option


def _powers(result: dict) -> list[tuple[float, ...]]:
    """For each model: SKAT-C, each option's `p`, and the lead of the last over SKAT-C."""
    columns = [result["default"]["p_skat_c"], *(result[option]["p"] for option in OPTIONS)]
    return [(*row, row[-1] - row[0]) for row in zip(*columns, strict=True)]


def _power_table(lines: list[tuple[str, str, tuple[float, ...]]]) -> str:
    header = ["Model", "Errors", "SKAT-C", *map(_label, OPTIONS), "Its lead over SKAT-C"]
    return markdown(
        header,
        [[*names, *(f"{x:.3f}" for x in row[:-1]), f"{row[-1]:+.3f}"] for *names, row in lines],
    )


def _cells(result: dict) -> str:
    models, rows = calibration_power.STUDIES["power-cells"].models, _powers(result)
    lines = [(model.name, model.error, row) for model, row in zip(models, rows, strict=True)]
    return _power_table([*lines, ("**Mean**", "", tuple(map(fmean, zip(*rows, strict=True))))])


def _other_models(results: dict[str, dict]) -> str:
    return _power_table(
        [
            ("" if place else study.title, study.models[place].error, row)
            for name, study in calibration_power.STUDIES.items()
            if study.title
            for place, row in enumerate(_powers(results[name]))
        ]
    )
