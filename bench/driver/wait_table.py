"""The table of what a user waits for, and the rows that judge it."""

from collections.abc import Iterator, Mapping
from statistics import median, median_high

from . import steady
from .rows import TIMES, Row, duration
from .waits import PLATFORMS, Case, SignIn

Samples = Mapping[tuple[Case, str], list[SignIn]]

NEAR_MS, FAR_MS = 2, 40
STATES = ("cold", "idle", "warm")
# Lambda gives a whole processor at this size, and a share of one below it.
WHOLE_CPU_MB = 1769
SIZES_MB = (128, 256, 512, 1024)


class Figures:
    """Medians. Counts come from the far stores, where calls that are sent together surely overlap."""

    def __init__(self, samples: Samples, build: str, store: str, state: str) -> None:
        near, far = (samples[Case(build, store, distance), state] for distance in (NEAR_MS, FAR_MS))
        self.handshakes = median_high(sample.handshakes for sample in far)
        self.is_one_flight = all(sample.is_one_flight for sample in far)
        self.waits = median_high(sample.waits for sample in far)
        self.cpu = median(sample.cpu for sample in near)
        self.init_cpu = median(sample.init_cpu for sample in near)
        self.near, self.far = (median(sample.elapsed for sample in group) for group in (near, far))


def markdown(samples: Samples, build: str) -> str:
    lines = [
        f"| Sign-in | Handshakes | Waits in turn | CPU | Time, {NEAR_MS} ms away | {FAR_MS} ms away |",
        "|---|---|---|---|---|---|",
    ]
    for store in _stores(samples, build):
        for state in STATES:
            it = Figures(samples, build, store, state)
            cpu = duration(it.cpu) + (f", after {duration(it.init_cpu)} in init" if it.init_cpu else "")
            cells = [f"{PLATFORMS[store].__name__}, {store}: {state}", it.handshakes, it.waits, cpu]
            lines.append(f"| {' | '.join(map(str, [*cells, duration(it.near), duration(it.far)]))} |")
    return "\n".join(lines)


def rows(samples: Samples, build: str) -> Iterator[Row]:
    cold, idle, warm = (Figures(samples, build, "DynamoDB", state) for state in STATES)
    counts = (cold.handshakes, cold.waits)
    yield Row("Lambda, cold: handshakes and waits", "0 and 1", "{} and {}".format(*counts), counts == (0, 1))
    ratio = cold.cpu / warm.cpu
    yield Row("Lambda: cold CPU / warm", f"at most 2{TIMES}", f"{ratio:.2f}{TIMES}", ratio <= 2)
    cases = [(store, "idle") for store in _stores(samples, build)]
    cases += [(store, "cold") for store in _stores(samples, build) if store != "DynamoDB"]
    met = sum(Figures(samples, build, *case).is_one_flight for case in cases)
    target = "one handshake a host, begun together"
    yield Row("Idle, and cold on FunctionGraph", target, f"in {met} of {len(cases)} cases", met == len(cases))
    slowed = ", ".join(duration(idle.cpu * WHOLE_CPU_MB / size) for size in SIZES_MB)
    yield Row(f"Model: idle CPU at {', '.join(map(str, SIZES_MB))} MB", "", slowed)


def beside_keycloak(samples: Samples, build: str, peak_mib: float, theirs: steady.Figures) -> Iterator[Row]:
    cold, _, warm = (Figures(samples, build, "DynamoDB", state) for state in STATES)
    for measure, least, over, under, show in (
        ("CPU for a warm sign-in", 5, theirs.cpu_micros, warm.cpu, duration),
        ("start to first sign-in", 500, theirs.start_micros, cold.near, duration),
        ("memory", 30, theirs.first_mib, peak_mib, "{:.0f} MiB".format),
    ):
        result = f"{show(over)} / {show(under)} = {over / under:.1f}{TIMES}"
        yield Row(f"Keycloak / both functions: {measure}", f"at least {least}{TIMES}", result, over / under >= least)


def _stores(samples: Samples, build: str) -> list[str]:
    return [store for store in PLATFORMS if (Case(build, store, NEAR_MS), "cold") in samples]
