"""The command on a pseudo-terminal, as a person runs it."""

import os
import pty
import select
import subprocess
import termios

from rig.processes import BIN, environment, wait_until


class Terminal:
    def __init__(self, *arguments, cwd=None, program=BIN / "fedbridge", **variables):
        self.screen, self._seen = "", 0
        self._master, theirs = pty.openpty()
        termios.tcsetwinsize(theirs, (40, 120))
        self.child = subprocess.Popen(
            ["setsid", "--ctty", program, *arguments],
            cwd=cwd,
            env=environment(**{"TERM": "xterm"} | variables),
            stdin=theirs,
            stdout=theirs,
            stderr=theirs,
        )
        os.close(theirs)

    def _read(self):
        assert select.select([self._master], [], [], 60)[0], f"it is waiting, after:\n{self.screen}"
        try:
            data = os.read(self._master, 65536)
        except OSError:
            return False
        self.screen += data.decode(errors="replace")
        return bool(data)

    def drain(self):
        while select.select([self._master], [], [], 0)[0] and self._read():
            pass

    def expect(self, text):
        while (at := self.screen.find(text, self._seen)) < 0:
            assert self._read(), f"it ended without {text!r}:\n{self.screen}"
        self._seen = at + len(text)

    def answer(self, question, reply):
        self.expect(question)
        self.press(f"{reply}\n")

    def press(self, keys):
        os.write(self._master, keys.encode())

    def wait_for_no_echo(self):
        wait_until(lambda: not termios.tcgetattr(self._master)[3] & termios.ECHO, "the echo to be turned off")

    def finish(self):
        """The exit status."""
        while self._read():
            pass
        return self.child.wait(60)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.child.kill()
        self.child.wait()
        os.close(self._master)
