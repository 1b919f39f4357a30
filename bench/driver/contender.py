"""A contender is a process that is told a folder, and answers each line of its input with one line.

In: a JSON list of inputs, such as signed queries.
Out: `{"refused": why}`, or `{"micros": [...], "response": ...}` with each input's time and the last one's answer.
fedbridge adds `floor`, the times of the same inputs' cryptography alone.

A peer's time is the lesser of the elapsed time and its process's CPU time, so neither a busy machine nor the peer's
own background threads count against it. fedbridge's is the elapsed time.
"""

import json
import re
import subprocess
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from .checks import require
from .fixtures import ENVIRONMENT


@dataclass(frozen=True)
class Program:
    command: Sequence[str | Path]
    variables: Mapping[str, str] = field(default_factory=dict)


class Process:
    """It is killed when its `with` block ends."""

    def __init__(self, program: Program, output: int = subprocess.PIPE, errors: int | None = None) -> None:
        variables = {**ENVIRONMENT, **program.variables}
        self.child = subprocess.Popen(
            program.command, env=variables, stdin=subprocess.PIPE, stdout=output, stderr=errors
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.child.kill()
        self.child.communicate()

    def read_line(self) -> bytes:
        line = self.child.stdout.readline() if self.child.stdout else b""
        require(line, f"{self.child.args!r} ended without an answer")
        return line

    def pid(self) -> int:
        return self.child.pid

    def cpu_micros(self) -> float:
        """Of all its threads, those that have ended too. The clock's number is what clock_getcpuclockid gives."""
        return time.clock_gettime_ns(~self.pid() << 3 | 2) / 1000

    def peak_mib(self) -> float:
        # getrusage would count this program's own memory, from before the child's exec.
        status = Path(f"/proc/{self.pid()}/status").read_text()
        return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024


class Contender(Process):
    def ask(self, inputs: Sequence[str]) -> Any:  # noqa: ANN401
        assert self.child.stdin
        self.child.stdin.write(json.dumps(inputs).encode() + b"\n")
        self.child.stdin.flush()
        return json.loads(self.read_line())

    def serve(self, inputs: Sequence[str]) -> Any:  # noqa: ANN401
        answer = self.ask(inputs)
        require("refused" not in answer, f"{self.child.args!r} refused a good request: {answer.get('refused')}")
        return answer
