"""The full run, printed as Markdown. A wrong answer ends it at once, and a missed bound fails it at the end."""

import argparse
import asyncio
import contextlib
import os
import re
import sys
import tempfile
from pathlib import Path

from rig.runtime_api import PATHS
from rig.site import Site

from load import company, crowding, faulty, limits, restarts, steady, upgrade
from load.released import RELEASE_BIN, ReleasedSite
from load.users import GRANTED, KILLED, REPLAYED
from load.world import World

REFUSAL_CPU_MS, REFUSAL_MIB = 50, 32
# A failure may take the whole deadline for outside calls, and a moment to be answered.
PROMPT_SECONDS = faulty.NETWORK["deadline_seconds"] + 0.5


def table(title, columns, rows):
    lines = [f"| {' | '.join(map(str, row))} |" for row in (columns, ["---"] * len(columns), *rows)]
    print(f"### {title}\n", *lines, "", sep="\n", flush=True)


@contextlib.contextmanager
def new_site(kind=Site):
    with tempfile.TemporaryDirectory() as folder, kind(Path(folder)) as site:
        yield site


@contextlib.contextmanager
def new_world(make=World, kind=Site):
    with new_site(kind) as site:
        yield (world := make(site).provision())
    leaks = world.leaks
    assert not leaks.found, leaks.found[:10]
    print(
        f"A search of {leaks.replies:,} replies and {leaks.log_bytes / 1e6:.1f} MB of logs found no key, "
        "and no token, ticket or assertion in a log.\n"
    )


def run_steady(arguments):
    with new_world() as world:
        result = asyncio.run(steady.run(world, arguments.sign_ins))
        processes = ", ".join(f"{size} `{name}`" for name, size in steady.SIZES.items())
        rows = {
            "Processes; users at once": f"{processes}; {steady.CONCURRENCY}",
            "Sign-ins, each verified and none failed": f"{result.sign_ins:,} in {result.seconds:.0f} s",
            "Second uses of a ticket, all refused": f"{result.replays_refused:,}",
            "Under the old and the new ticket key": " and ".join(f"{n:,}" for n in result.by_ticket_key),
            "Under the old and the new certificate": " and ".join(f"{n:,}" for n in result.by_certificate),
            "Throughput, second uses and driver included": f"{result.sign_ins / result.seconds:.0f} a second",
            "Time in both functions, p50 and p99": f"{result.p50_ms:.1f} ms and {result.p99_ms:.1f} ms",
            "CPU for a sign-in and its second use": f"{result.function_cpu_ms:.2f} ms in the functions, "
            f"{result.driver_cpu_ms:.2f} ms in the driver",
            "Most heap growth in a process after the first tenth": f"{result.growth_kib} KiB",
            "Peak memory of a process": f"{result.peak_kib / 1024:.1f} MiB",
        }
        table("Load", ["Measure", "Result"], rows.items())
    return []


def fault_table(title, phases):
    def row(phase):
        errors = sorted((outcome, count) for outcome, count in phase.outcomes.items() if outcome[0] >= 500)
        names = [f"{n:,} cut short" if error == KILLED else f"{n:,} {error[0]} `{error[1]}`" for error, n in errors]
        counts = [f"{phase.outcomes[outcome]:,}" for outcome in (GRANTED, REPLAYED)]
        return [
            phase.name,
            *counts,
            ", ".join(names),
            f"{phase.slowest_failure:.1f} s",
            f"{phase.recovery_seconds:.1f} s",
        ]

    table(title, ["Fault", "Granted", "Replays refused", "Failures", "Slowest failure", "Back after"], map(row, phases))
    return [f"{phase.name}: a slow failure" for phase in phases if phase.slowest_failure > PROMPT_SECONDS]


def cell(outcomes):
    names = {outcome: f"{outcome[0]} `{outcome[1]}`" if outcome[1] else "served" for outcome in outcomes}
    return ", ".join(f"{count:,} {names[outcome]}" for outcome, count in outcomes.most_common())


def run_faulty(_):
    with new_world() as world:
        usual = asyncio.run(faulty.run(world, failures=24, healthy=300))
        missed = fault_table(f"Faults, with a deadline of {faulty.NETWORK['deadline_seconds']} s", usual)
    with new_world(faulty.world_with_options) as world:
        more = asyncio.run(faulty.run_with_options(world, failures=12, healthy=100))
        return missed + fault_table("Faults with OBS, a KMS and customers", more)


def run_server(_):
    with new_world() as world:
        missed = fault_table("Faults, with two servers", asyncio.run(faulty.run(world, 24, 300, on_servers=True)))
    with new_world() as world:
        cases = asyncio.run(crowding.run(world, 10_000, sign_ins=1000))
        rows = [
            [
                it.name,
                f"{it.median:.2f}",
                f"{it.p99:.2f}",
                f"{it.peak_mib:.0f} MiB",
                f"{it.still_open:,}",
                f"{it.refused:,}",
            ]
            for it in cases
        ]
        table(
            "A sign-in in a crowd",
            ["Beside", "Median / usual", "p99 / usual", "Peak memory", "Left open", "Closed or refused"],
            rows,
        )
        missed += [f"{it.name}: slow sign-ins" for it in cases if it.median > 2]
    changes = {
        "One server, restarted 30 times": (Site, lambda world: restarts.restart(world, 30, 100)),
        "Two servers, restarted in turn 10 times": (Site, lambda world: restarts.restart(world, 10, 100, count=2)),
        "Two servers, upgraded in turn from the release": (
            ReleasedSite,
            lambda world: restarts.restart(world, 1, 300, 2, RELEASE_BIN),
        ),
        "One server, reloaded 30 times": (Site, lambda world: restarts.reload(world, 30, 100)),
    }
    outcomes = {}
    for name, (kind, change) in changes.items():
        with new_world(kind=kind) as world:
            outcomes[name] = asyncio.run(change(world))
    table(
        "Behind Caddy, with four busy users who try each ticket twice",
        ["Change", "Outcomes"],
        [[name, cell(own)] for name, own in outcomes.items()],
    )
    # The release cuts a request or two as it stops, which today's code cannot help.
    return missed + [
        f"{name}: lost requests"
        for name, own in outcomes.items()
        if own.keys() != {GRANTED, REPLAYED} and "release" not in name
    ]


def run_upgrade(_):
    with new_world(upgrade.new_world, ReleasedSite) as world:
        there, back = asyncio.run(upgrade.run(world, each=10, between=30))
        columns = ["Under way", "Upgrade: unused", "Upgrade: used before", "Return: unused", "Return: used before"]
        counts = (there.unused, there.used, back.unused, back.used)
        rows = [[name, *(cell(count[name]) for count in counts)] for name in there.unused]
        rows.append(["Steady sign-ins, each tried twice", cell(there.steady), "", cell(back.steady), ""])
        table("An upgrade from the release, and the return to it", columns, rows)
        print("No ring lost a key, the release read each one, and it confirmed the waiting key at the end.\n")
    with new_world(company.Company, ReleasedSite) as world:
        outcomes, plan = asyncio.run(company.run(world, between=200))
        rows = [["Sign-ins, each tried twice", cell(outcomes)], ["Differences in the first `iam plan`", len(plan)]]
        table("The same for a company's two servers, with IAM, a KMS and a saved profile", ["Measure", "Result"], rows)
    lost = there.losses() + back.losses() + ["A company's sign-ins"] * (outcomes.keys() != {GRANTED, REPLAYED})
    return [f"{place}: lost in a switch" for place in lost]


def run_limits(_):
    rows, missed = [], []

    def refused(name, limit):
        costs = [bench.measure(limit, limit.far, cloud) for cloud in PATHS]
        [outcome] = {cost.outcome for cost in costs}
        cpu_ms, peak_mib = max(cost.cpu_ms for cost in costs), max(cost.peak_mib for cost in costs)
        if cpu_ms > REFUSAL_CPU_MS or peak_mib > REFUSAL_MIB:
            missed.append(f"{name}: a costly refusal")
        return outcome, [f"{outcome[0]} `{outcome[1]}`", f"{cpu_ms:.1f} ms", f"{peak_mib:.1f} MiB"]

    with new_site() as site:
        bench = limits.Bench(site)
        for name, limit in limits.LIMITS.items():
            served, (outcome, cells) = bench.measure(limit, limit.most, "lambda"), refused(name, limit)
            assert (served.outcome, outcome) == (limit.served, limit.refusal), name
            cost = f"{served.cpu_ms:.1f} ms, {served.peak_mib:.1f} MiB"
            rows.append([name, f"{limit.most:,}", cost, f"{limit.far:,}", *cells])
        for name, message in limits.costly_messages().items():
            outcome, cells = refused(name, message)
            assert 400 <= outcome[0] < 500, name
            rows.append([name, "", "", "", *cells])
    columns = ["Input", "Served", "Its cost", "Refused", "With", "CPU", "Peak memory"]
    table("Limits, each in a fresh process, start-up included", columns, rows)
    return missed


def main():
    parts = {
        "load": run_steady,
        "faults": run_faulty,
        "upgrade": run_upgrade,
        "limits": run_limits,
        "server": run_server,
    }
    parser = argparse.ArgumentParser(prog="scripts/load", description=__doc__)
    parser.add_argument("--sign-ins", type=int, default=100_000, metavar="N", help="default: 100000")
    parser.add_argument("--only", choices=parts, action="append", help="run this part; may be repeated")
    arguments = parser.parse_args()
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(
        f"{model[1] if model else os.uname().machine}, {len(os.sched_getaffinity(0))} cores shared by the functions, "
        f"the stores and the driver. Load average at the start: {os.getloadavg()[0]:.1f}.\n"
    )
    missed = [miss for name in arguments.only or parts for miss in parts[name](arguments)]
    sys.exit("Missed: " + "; ".join(missed) if missed else 0)


main()
