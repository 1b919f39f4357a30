"""What every command owes its user: help, a version, completions, quiet colours and well-behaved pipes."""

import functools
import json
import os
import re
import shlex
import subprocess
import tomllib

import jwt
import pytest
from rig.contract import ROOT
from rig.processes import BIN, environment, fedbridge, subcommands
from rig.terminal import Terminal


@functools.cache
def help_of(*command):
    return fedbridge(*command, "--help").stdout


def commands(*parent):
    for name in subcommands(help_of(*parent)):
        yield (*parent, name)
        yield from commands(*parent, name)


def command_lines(text):
    """The arguments of each `fedbridge` command in a text."""
    for line in re.findall(r"(?:^ *|`|\$\(|\| )fedbridge ([a-z][^`<>|&)\n]*)", text.replace("\\\n", ""), re.M):
        yield shlex.split(re.sub(r"(?<=\w)  +[a-z].*", "", line).replace("PUBLIC_URL", "https://sso.example"))


def assert_parses(arguments):
    """The parser reaches an added `--help` only if it accepts all before it, and then nothing runs."""
    end = arguments.index("--") if "--" in arguments else len(arguments)
    done = fedbridge(*arguments[:end], "--help", check=False)
    assert done.returncode == 0, f"fedbridge {shlex.join(arguments)}\n{done.stderr}"


def test_each_commands_help_has_examples_that_parse():
    every = [(), *commands()]
    assert {("keys", "revoke"), ("inspect",)} <= set(every)
    for command in every:
        examples = list(command_lines(help_of(*command).partition("\nExample")[2]))
        assert [example for example in examples if tuple(example[: len(command)]) == command], command
        for example in examples:
            assert_parses(example)


@pytest.mark.parametrize("line", ["keys innit", "check --uri x", "package --arch mips", "keys init now"])
def test_a_command_that_does_not_exist_is_noticed(line):
    with pytest.raises(AssertionError):
        assert_parses(line.split())


def test_wrong_usage_has_its_own_status_and_a_suggestion():
    done = fedbridge("chek", check=False)
    assert (done.returncode, done.stdout, "'check'" in done.stderr) == (2, "", True)


def test_the_version_is_the_workspaces():
    version = tomllib.loads((ROOT / "Cargo.toml").read_text())["workspace"]["package"]["version"]
    assert fedbridge("--version").stdout.split()[:2] == ["fedbridge", version]


def test_bash_completes_a_command():
    ask = 'COMP_WORDS=(fedbridge keys rol); COMP_CWORD=2; _fedbridge fedbridge rol keys; echo "${COMPREPLY[@]}"'
    script = fedbridge("completions", "bash").stdout + ask
    assert subprocess.run(["bash"], input=script, capture_output=True, text=True).stdout == "rollback\n"


@pytest.mark.parametrize("shell", ["zsh", "fish", "powershell"])
def test_other_shells_get_a_script(shell):
    assert "no-verify" in fedbridge("completions", shell).stdout


@pytest.mark.parametrize("command", ["check", "--help"])
def test_colour_is_for_a_terminal_without_no_color(tmp_path, command):
    for no_color, is_coloured in ((None, True), ("", True), ("1", False)):
        with Terminal(command, cwd=tmp_path, NO_COLOR=no_color) as terminal:
            terminal.finish()
        assert ("\x1b[" in terminal.screen) == is_coloured
    assert "\x1b" not in fedbridge(command, cwd=tmp_path, check=False).stdout


def run_into(output, line, cwd):
    command = [BIN / "fedbridge", *line.split()]
    done = subprocess.run(command, cwd=cwd, env=environment(), stdout=output, stderr=subprocess.PIPE, text=True)
    return done.returncode, done.stderr


@pytest.mark.parametrize(
    ("line", "status"), [("completions bash", 0), ("--help", 0), ("check", 1), ("check --json", 1)]
)
def test_a_closed_pipe_is_no_error_and_keeps_the_status(tmp_path, line, status):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe:
        assert run_into(pipe, line, tmp_path) == (status, "")


def test_a_full_disk_is_an_error(tmp_path):
    with open("/dev/full", "w") as full:
        status, error = run_into(full, "completions bash", tmp_path)
    assert (status, "No space left" in error) == (1, True)


def test_a_result_that_cannot_be_written_is_a_failure():
    with open("/dev/full", "w") as full:
        command = [BIN / "fedbridge", "completions", "bash"]
        done = subprocess.run(command, env=environment(), stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, "standard output" in done.stderr) == (1, True)


def test_json_holds_no_character_that_a_terminal_would_obey(tmp_path):
    sub = "a\u009b2J\u202e\x7f"
    printed = fedbridge("inspect", "--json", jwt.encode({"sub": sub}, "k" * 32), cwd=tmp_path, check=False).stdout
    assert {"\u009b", "\u202e", "\x7f"} & set(printed) == set()
    assert sub in json.dumps(json.loads(printed), ensure_ascii=False)
