"""The table: each target beside its result."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from .footprint import Calls
from .rounds import Rounds

TIMES = "\N{MULTIPLICATION SIGN}"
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
    calls: Mapping[str, Calls]
    peaks: Mapping[str, float]
    has_ifma: bool


@dataclass(frozen=True)
class Row:
    measure: str
    target: str
    result: str
    is_met: bool | None = None


def duration(micros: float) -> str:
    if micros < 1000:
        return f"{micros:.{0 if micros >= 100 else 1 if micros >= 1 else 2}f} µs"
    return f"{micros / 1000:.{0 if micros >= 100_000 else 1 if micros >= 10_000 else 2}f} ms"


def markdown(results: Results) -> str:
    verdicts = {True: "met", False: "**missed**", None: ""}
    rows = [*_warm(results), *_cold(results), *_resources(results), *_growth(results)]
    lines = [f"| {row.measure} | {row.target} | {row.result} | {verdicts[row.is_met]} |" for row in rows]
    return "\n".join(["| Measure | Target | Result | Verdict |", "|---|---|---|---|", *lines])


def _compared(rounds: Rounds, over: str, under: str) -> str:
    both = f"{duration(rounds.best(over))} / {duration(rounds.best(under))}"
    return f"{both} = {rounds.ratio(over, under):.2f}{TIMES} (typically {rounds.typical_ratio(over, under):.2f})"


def _at_most(measure: str, rounds: Rounds, over: str, under: str, most: float, why: str = "") -> Row:
    target = f"at most {most:.3g}{TIMES}{why}"
    return Row(measure, target, _compared(rounds, over, under), rounds.ratio(over, under) <= most)


def _at_least(measure: str, rounds: Rounds, over: str, under: str, least: float) -> Row:
    target = f"at least {least:g}{TIMES}"
    return Row(measure, target, _compared(rounds, over, under), rounds.ratio(over, under) >= least)


def _warm(results: Results) -> Iterator[Row]:
    warm = results.warm
    yield _at_most("Warm sign-in / one RSA verify and sign", warm, "fedbridge", "fedbridge floor", 1.2)
    for peer, least in (("samael", 1.6), ("Lasso", 3), ("samlify", 5)):
        yield _at_least(f"Warm: {peer} / fedbridge", warm, peer, "fedbridge", least)
    if results.has_ifma:
        yield _at_least("Warm: samael / `aws-lc`", warm, "samael", "aws-lc", 3)
    else:
        yield Row("Warm: samael / `aws-lc`", "none without AVX-512 IFMA", _compared(warm, "samael", "aws-lc"))
    yield Row("Warm: `aws-lc` / its own verify and sign", "", _compared(warm, "aws-lc", "aws-lc floor"))


def _cold(results: Results) -> Iterator[Row]:
    cold = results.cold
    yield _at_most("Start: `aws-lc` / default, both functions", cold, "aws-lc", "fedbridge", 2)
    for label, ours in (("`acs-post` alone", "fedbridge acs-post"), ("both functions in turn", "fedbridge")):
        yield _at_least(f"Start: samael / {label}", cold, "samael", ours, 1)
        yield _at_least(f"Start: samlify / {label}", cold, "samlify", ours, 25)
    yield Row("Start: Lasso / both functions in turn", "", _compared(cold, "Lasso", "fedbridge"))
    alone, both = duration(cold.best("stores acs-post")), duration(cold.best("stores"))
    yield Row("Start with AWS's stores on loopback", "", f"`acs-post` {alone}, both {both}")


def _resources(results: Results) -> Iterator[Row]:
    for name, peak in results.peaks.items():
        yield Row(f"Peak memory of `{name}`", "at most 10 MiB", f"{peak:.1f} MiB", peak <= 10)
    micros = results.meeting.best("signature")
    yield Row("Meeting signature with its bearer check", "at most 20 µs", duration(micros), micros <= 20)
    yield Row("Meeting signature / two bare HMACs", "", _compared(results.meeting, "signature", "floor"))

    for state, target, rounds in (("warm", "", 0), ("cold", ", and one round of secrets a function", 1)):
        login, post = results.calls[f"{state} saml-login"], results.calls[f"{state} acs-post"]
        replay = login.replay + post.replay
        result = f"replay store: {replay}; secrets: {login.secrets + post.secrets}"
        if login.secrets or post.secrets:
            result += f"; rounds: {login.secret_rounds} in `saml-login`, {post.secret_rounds} in `acs-post`"
        is_met = replay == 1 and max(login.secret_rounds, post.secret_rounds) <= rounds
        yield Row(f"Outside calls in a {state} sign-in", f"one to the replay store{target}", result, is_met)


def _growth(results: Results) -> Iterator[Row]:
    warm, loading, cold = results.warm, results.loading, results.cold
    yield _at_most("Warm: 100 apps / one", warm, "100 apps", "fedbridge", FLAT, ": no growth")
    yield _at_most("Warm: 50 KB of metadata / 5 KB", warm, "large metadata", "fedbridge", FLAT, ": no growth")
    output = results.response_bytes["200 groups"] / results.response_bytes["20 groups"]
    yield _at_most("Warm: 200 groups / 20", warm, "200 groups", "20 groups", output, ", as the Response grows")
    yield _at_most("Loading settings: 100 apps / 10", loading, "100 apps", "10 apps", LINEAR, ": linear")
    yield _at_most("Loading settings: 50 KB of metadata / 5 KB", loading, "large metadata", "usual", LINEAR, ": linear")
    yield Row("Start: 100 apps / one, both functions", "", _compared(cold, "100 apps", "fedbridge"))
    yield Row("Start: 50 KB of metadata / 5 KB, both functions", "", _compared(cold, "large metadata", "fedbridge"))
