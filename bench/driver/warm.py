"""Times in running processes. Each round gives every contender a short turn with the same fresh requests."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from statistics import fmean

from . import checks
from .contender import Contender, Program
from .fixtures import Job
from .rounds import Rounds, rotated

ROUNDS = 40
SIGN_INS = 40
SIGNATURES = 500
# Each turn reads this much metadata, so that turns are equally long and equally likely to be interrupted.
LOADED_BYTES = 1_000_000


def sign_ins(job: Job, programs: Mapping[str, Program], groups: Mapping[str, int]) -> tuple[Rounds, dict[str, int]]:
    """The times, and the size of each contender's Response. `groups` says whose user has how many."""
    rounds, sizes = Rounds(), {}
    with ExitStack() as stack:
        contenders = {name: stack.enter_context(Contender(program)) for name, program in programs.items()}
        for name, contender in contenders.items():
            query = job.request()
            checks.require("refused" in contender.ask([checks.altered(query)]), f"{name} accepts an altered request")
            contender.serve([query])
        for turn in range(ROUNDS):
            queries = [job.request() for _ in range(SIGN_INS)]
            answers = {name: contenders[name].serve(queries) for name in rotated(list(programs), turn)}
            for name, answer in answers.items():
                rounds.add(name, answer["micros"])
                if "floor" in answer:
                    rounds.add(f"{name} floor", answer["floor"])
                sizes[name] = checks.sign_in(job, name, queries[-1], answer["response"], groups.get(name, 0))
    return rounds, sizes


def meeting(job: Job, program: Path) -> Rounds:
    rounds, token = Rounds(), job.token(job.folder, scope="meeting")
    signed, _, _ = job.token(job.folder, scope="meeting", sub="another").rpartition(".")
    forged = f"{signed}.{token.rpartition('.')[2]}"
    with Contender(Program([program, "meeting", job.folder])) as contender:
        checks.require("refused" in contender.ask([forged]), "meeting-signature accepts an altered token")
        for _ in range(ROUNDS * 5):
            answer = contender.serve([token] * SIGNATURES)
            checks.meeting(job, answer["response"])
            rounds.add("signature", answer["micros"])
            rounds.add("floor", answer["floor"])
    return rounds


def loading(program: Path, folders: Mapping[str, Path]) -> Rounds:
    """Reading the settings and metadata. In a whole start, the fixed costs would hide how this part grows."""
    rounds = Rounds()
    with ExitStack() as stack:
        contenders = {
            name: stack.enter_context(Contender(Program([program, "load", folder]))) for name, folder in folders.items()
        }
        for turn in range(ROUNDS):
            for name in rotated(list(folders), turn):
                sizes = [path.stat().st_size for path in folders[name].glob("sp*.xml")]
                answer = contenders[name].serve([""] * (LOADED_BYTES // sum(sizes)))
                checks.require(int(answer["response"]) == len(sizes), f"not all apps were loaded for {name}")
                rounds.add(name, [fmean(answer["micros"])])
    return rounds
