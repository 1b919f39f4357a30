"""Cutting a command at one of its outside calls."""

import signal
import subprocess
import time

from rig.processes import BIN, environment

SIGNALS = {"Ctrl-C": signal.SIGINT, "SIGTERM": signal.SIGTERM, "closed terminal": signal.SIGHUP}
# The first is not carried out. The second is, and its answer is lost.
FAILURES = ("refused", "lost")
WAYS = (*SIGNALS, *FAILURES)


def cuts(requests):
    """Each call that writes is cut in every way. The others, which are most, take the ways in turn."""
    for number, request in enumerate(requests):
        is_read = request.method == "GET" or request.body.startswith(b"Action=Describe")
        yield from ((number, way) for way in ([WAYS[number % len(WAYS)]] if is_read else WAYS))


def run_cut(site, tap, arguments, number, way, stdin=b""):
    """Runs the command, and cuts its call of that number. Returns its status and its standard output."""
    own, started = tap.intercept, []

    def intercept(request):
        if len(tap.requests) != number + 1:
            return own and own(request)
        if way == "refused":
            return 503, b""
        if not (answer := own and own(request)):
            status, headers, body = tap.forward(request)
            answer = (status, body, *headers)
        if way == "lost":
            return 504, b""
        started[0].send_signal(SIGNALS[way])
        time.sleep(0.05)
        return answer

    tap.take()
    tap.intercept = intercept
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    # A shell has its background jobs ignore Ctrl-C, and they hand that on.
    command = ["env", "--default-signal", BIN / "fedbridge", *arguments]
    with subprocess.Popen(command, cwd=site.folder, env=environment(**site.variables), **pipes) as child:
        started.append(child)
        output, _ = child.communicate(stdin, timeout=120)
    tap.intercept = own
    return child.returncode, output.decode()
