"""Takes from the studies whatever the options leave open."""

from collections.abc import Callable, Iterator, Sequence, Set
from dataclasses import dataclass, replace
from typing import Any

from iqrat_cli.errors import InputError, IqratError
from iqrat_cli.genes.masks import CategoryMask, gather_masks
from iqrat_cli.meta.agreement import check_same_test
from iqrat_cli.meta.scores.options import INHERITED, QUALITY, RUNGS, ScoreOptions
from iqrat_cli.option_kinds import OptionError, flag_of
from iqrat_cli.results.score_file import ScoreFile
from iqrat_cli.stats.ranks.scores import MAIN_NAMES, tested_names
from iqrat_cli.study.options import StudyOptions

_DEFAULTS = StudyOptions()
_WEIGHTING = ("weights", "weight_field", "weights_col")
_SCAN_AGAIN = "Leave the option out, or scan that study again with it."


@dataclass(frozen=True)
class Settings:
    options: ScoreOptions
    given: Set[str]
    masks: list[CategoryMask]
    score_names: tuple[str, ...]
    stored_weights: bool  # whether the studies' are used
    stored_frequencies: bool

    @property
    def has_own_masks(self) -> bool:
        return bool(self.options.mask or self.options.mask_def)


def recorded(study: ScoreFile, name: str) -> Any:
    """An option of the study's scan."""
    value = study.sidecar.options.get(name, getattr(_DEFAULTS, name))
    return tuple(value) if isinstance(value, list) else value


def settle(options: ScoreOptions, given: Set[str], studies: Sequence[ScoreFile]) -> Settings:
    inherits = not options.scan_defaults
    # Each study has applied its own limits of quality.
    unset: dict[str, Any] = {name: 0.0 for name in QUALITY if name not in given}
    options = replace(options, **unset, **dict(_inherited(given, studies) if inherits else ()))
    _refuse_what_was_not_stored(options, given, studies)
    masks = gather_masks(options.mask_def, [mask for several in options.mask for mask in several])
    if inherits and not masks:
        _agreed(studies, _masks_in_words, "Choose with --mask or --mask-def")
        masks = studies[0].masks
    if options.anno_file and not masks:
        raise OptionError("--anno-file needs --mask-def or --mask.")
    if options.frequencies and not options.max_maf:
        raise OptionError("--frequencies needs --max-maf.")
    stored_weights = inherits and not (options.weights or options.weights_col)
    if stored_weights:
        _agreed(studies, _weights_in_words, "Choose with --weights")
    stored_frequencies = inherits and bool(options.max_maf) and not options.frequencies
    if stored_frequencies:
        _agreed(studies, _frequencies_in_words, "Choose with --frequencies")
        stored_frequencies = bool(recorded(studies[0], "frequencies"))
    names = _score_names(options, studies)
    settings = Settings(options, given, masks, names, stored_weights, stored_frequencies)
    _compare_the_rest(settings, studies)
    return settings


def _inherited(given: Set[str], studies: Sequence[ScoreFile]) -> Iterator[tuple[str, Any]]:
    for group in INHERITED:
        if given.isdisjoint(group) and not (group == RUNGS and "no_calibrate" in given):
            flags = [*map(flag_of, group), *["--no-calibrate"] * (group == RUNGS)]
            words = {study: _in_words(study, group) for study in studies}
            _agreed(studies, words.__getitem__, f"Choose with {' or '.join(flags)}")
            yield from ((name, recorded(studies[0], name)) for name in group)
    if all(recorded(study, "classical") for study in studies):
        yield "classical", True


def _agreed(studies: Sequence[ScoreFile], in_words: Callable[[ScoreFile], str], cure: str) -> None:
    first = studies[0]
    for study in studies[1:]:
        if in_words(study) != in_words(first):
            raise IqratError(
                f"{first.path} was scanned with {in_words(first)}, "
                f"and {study.path} with {in_words(study)}.",
                f"{cure}, or start from --scan-defaults. No study need run again.",
            )


def _in_words(study: ScoreFile, group: Sequence[str]) -> str:
    if group == RUNGS:
        return next((flag_of(name) for name in RUNGS if recorded(study, name)), "the default test")
    words = []
    for name in group:
        if (value := recorded(study, name)) not in (None, ()):
            parts = value if isinstance(value, tuple) else [value]
            parts = sorted(parts) if name.startswith("max_") else parts
            shown = (each if isinstance(each, str) else f"{each:.12g}" for each in parts)
            words.append(f"{flag_of(name)} {','.join(shown)}")
    return " ".join(words) or f"no {' or '.join(map(flag_of, group))}"


def _masks_in_words(study: ScoreFile) -> str:
    masks = sorted(f"{mask.name}={','.join(sorted(mask.categories))}" for mask in study.masks)
    return f"the mask{'s' * (len(masks) > 1)} {' '.join(masks)}" if masks else "no mask"


def is_weighted(study: ScoreFile) -> bool:
    return any(recorded(study, name) for name in _WEIGHTING)


def _weights_in_words(study: ScoreFile) -> str:
    return "functional weights" if is_weighted(study) else "no functional weights"


def _frequencies_in_words(study: ScoreFile) -> str:
    return "--frequencies" if recorded(study, "frequencies") else "its own frequencies"


def _refuse_what_was_not_stored(
    options: ScoreOptions, given: Set[str], studies: Sequence[ScoreFile]
) -> None:
    for study in studies:
        if options.classical and not recorded(study, "classical"):
            cause = "it was scanned without --classical, so it lacks the mean-based scores."
            raise InputError(study.path, cause, _SCAN_AGAIN)
        for name in given & set(QUALITY):
            if getattr(options, name) < (own := recorded(study, name)):
                cause = f"it lacks the variants below its own {flag_of(name)} {own:g}."
                raise InputError(study.path, cause, "Give a limit at least as high.")
        warnings = study.sidecar.warnings or ()
        if options.pass_only and any("FORMAT/FT" in each for each in warnings):
            cause = "its sums include calls that fail FORMAT/FT, which --pass-only cannot remove."
            raise InputError(study.path, cause, _SCAN_AGAIN)


def _score_names(options: ScoreOptions, studies: Sequence[ScoreFile]) -> tuple[str, ...]:
    """With the post-hoc scores that every study asked for."""
    extras = [
        recorded(study, "extra_scores")
        or (study.sidecar.fit or {}).get("options", {}).get("extra_scores", ())
        for study in studies
    ]
    shared = [name for name in extras[0] if all(name in own for own in extras)]
    names = tested_names((*MAIN_NAMES, *shared), options.omnibus)
    for study in studies:
        if lacking := [name for name in names if name not in study.score_names]:
            cause = f"it lacks the score {lacking[0]}."
            raise InputError(study.path, cause, "Choose another test, or fit that study again.")
    return names


def _compare_the_rest(settings: Settings, studies: Sequence[ScoreFile]) -> None:
    """What the meta-analysis decides for all studies may have differed between them."""
    decided = {"mask", "mask_def", "frequencies", *(name for own in INHERITED for name in own)}
    if not settings.stored_weights:
        decided.update(_WEIGHTING)
    sidecars = [
        replace(
            study.sidecar,
            test="",
            options=study.sidecar.options | dict.fromkeys(decided),
            inputs=[each for each in study.sidecar.inputs if each.role not in decided],
        )
        for study in studies
    ]
    check_same_test([(study.path, own) for study, own in zip(studies, sidecars, strict=True)])
