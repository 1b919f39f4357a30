"""The table: each target beside its result."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from .rounds import Rounds
from .rows import TIMES, Row, duration

# "No growth" and "linear" are exact and timings are not, so these verdicts allow for noise and for cache effects.
FLAT = 1.05
LINEAR = 12


@dataclass(frozen=True)
class Results:
    warm: Rounds
    response_bytes: Mapping[str, int]
    meeting: Rounds
    loading: Rounds
    cold: Rounds
    zip_bytes: Mapping[str, int]
    peaks: Mapping[str, float]
    has_ifma: bool


def rows(results: Results) -> list[Row]:
    return [*ratios(results, "fedbridge"), *_peers(results), *_aws_lc(results), *_resources(results), *_growth(results)]


def _compared(rounds: Rounds, over: str, under: str) -> str:
    both = f"{duration(rounds.best(over))} / {duration(rounds.best(under))}"
    return f"{both} = {rounds.ratio(over, under):.2f}{TIMES} (typically {rounds.typical_ratio(over, under):.2f})"


def _at_most(measure: str, rounds: Rounds, over: str, under: str, most: float, why: str = "") -> Row:
    target = f"at most {most:.3g}{TIMES}{why}"
    return Row(measure, target, _compared(rounds, over, under), rounds.ratio(over, under) <= most)


def _at_least(measure: str, rounds: Rounds, over: str, under: str, least: float) -> Row:
    target = f"at least {least:g}{TIMES}"
    return Row(measure, target, _compared(rounds, over, under), rounds.ratio(over, under) >= least)


def ratios(results: Results, build: str) -> Iterator[Row]:
    """Those by which one build is compared with another."""
    warm, cold = results.warm, results.cold
    yield _at_most("Start with the stores: 100 apps / one", cold, f"{build}, stores, 100 apps", f"{build}, stores", 2)
    yield _at_most("Warm / one RSA verify and sign", warm, build, f"{build} floor", 1.2)
    yield _at_least("Warm: samael / fedbridge", warm, "samael", build, 1.6)
    yield _at_least("Start: samael / fedbridge", cold, "samael", build, 1)


def _peers(results: Results) -> Iterator[Row]:
    for peer, least in (("Lasso", 3), ("samlify", 5)):
        yield _at_least(f"Warm: {peer} / fedbridge", results.warm, peer, "fedbridge", least)
    yield _at_least("Start: samlify / fedbridge", results.cold, "samlify", "fedbridge", 25)


def _aws_lc(results: Results) -> Iterator[Row]:
    if "aws-lc" not in results.warm.medians:
        return
    if results.has_ifma:
        yield _at_least("Warm: samael / `aws-lc`", results.warm, "samael", "aws-lc", 3)
    else:
        yield Row("Warm: samael / `aws-lc`", "none without AVX-512 IFMA", _compared(results.warm, "samael", "aws-lc"))
    yield _at_most("Start: `aws-lc` / default", results.cold, "aws-lc", "fedbridge", 2)


def _resources(results: Results) -> Iterator[Row]:
    name, peak = max(results.peaks.items(), key=lambda item: item[1])
    yield Row(f"Most memory (`{name}`)", "at most 10 MiB", f"{peak:.1f} MiB", peak <= 10)
    name, size = max(results.zip_bytes.items(), key=lambda item: item[1])
    yield Row(f"Largest zip (`{name}`)", "at most 3.5 MB", f"{size / 1e6:.2f} MB", size <= 3_500_000)
    micros = results.meeting.best("signature")
    yield Row("Meeting signature with its bearer check", "at most 20 µs", duration(micros), micros <= 20)


def _growth(results: Results) -> Iterator[Row]:
    warm, loading = results.warm, results.loading
    yield _at_most("Warm: 100 apps / one", warm, "100 apps", "fedbridge", FLAT, ": no growth")
    yield _at_most("Warm: 50 KB of metadata / 5 KB", warm, "large metadata", "fedbridge", FLAT, ": no growth")
    output = results.response_bytes["200 groups"] / results.response_bytes["20 groups"]
    yield _at_most("Warm: 200 groups / 20", warm, "200 groups", "20 groups", output, ", as the Response grows")
    yield _at_most("Loading settings: 100 apps / 10", loading, "100 apps", "10 apps", LINEAR, ": linear")
    yield _at_most("Loading settings: 50 KB of metadata / 5 KB", loading, "large metadata", "usual", LINEAR, ": linear")
