"""Modules use each other in one direction only. Rust holds crates to that, but not the modules inside one."""

from pathlib import Path

import pytest
from rig.modules import FOLDERS, circles, crates, load, main, uses

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.parametrize("crate", crates(ROOT), ids=lambda crate: crate.relative_to(ROOT).as_posix())
def test_no_modules_use_each_other(crate):
    if found := circles(crate):
        pytest.fail("\n".join(found), pytrace=False)


def test_each_folder_has_a_crate_to_check():
    assert {crate.relative_to(ROOT).parts[0] for crate in crates(ROOT)} == set(FOLDERS)


def verbs_that_use_another(crate):
    def verb(module):
        folder = crate / "src/commands"
        parts = module.file.relative_to(folder).parts if module.file.is_relative_to(folder) else ()
        return parts[0] if parts and parts[0] != "mod.rs" else None

    pairs = {(verb(user), verb(used)) for user, used, _ in uses(load(crate / "src/main.rs", crate / "src"))}
    return {(user, used) for user, used in pairs if used and user and user != used}


def test_no_verb_of_the_command_uses_another(tmp_path):
    assert verbs_that_use_another(ROOT / "cli") == set()
    files = {
        "main.rs": "mod commands;",
        "commands/mod.rs": "mod a; mod b;",
        "commands/a.rs": "use super::b::B;",
        "commands/b.rs": "pub struct B;",
    }
    assert verbs_that_use_another(write_crate(tmp_path, files)) == {("a.rs", "b.rs")}


def write_crate(crate, files):
    for name, text in files.items():
        file = crate / "src" / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
    (crate / "Cargo.toml").touch()
    return crate


def circles_in(crate, files):
    return [circle.splitlines()[0] for circle in circles(write_crate(crate, files))]


def a_uses_b(rest_of_b):
    return {
        "lib.rs": "mod a; mod b; pub use a::{A, A as Renamed};",
        "a.rs": "use crate::b::B; pub struct A(B); pub fn run() {} make!(Made);",
        "b.rs": f"pub struct B; {rest_of_b}",
    }


@pytest.mark.parametrize(
    "code",
    [
        "use crate::a::A;",
        "use super::a::A as _;",
        "use crate::{a::{run, A}, b};",
        "use crate::A;",
        "use crate::Renamed;",
        "use crate::a::Made;",
        "use crate::a::{self as other}; fn f() { other::run() }",
        "use crate::a::*; fn f() { run() }",
        "use super::*; fn f(_: A) {}",
        "pub use crate::a::A; fn f(_: &A) {}",
        "fn f() { use crate::a::run; }",
        "fn f() { crate::a::A::new::<u8>() }",
        "fn f() { B { ..super::a::run() } }",
        "mod inner { use super::super::a::A; }",
        "macro_rules! m { () => { $crate::a::run() } }",
        "fn f<'a>(_: &'a str) { g('\"', '\\'', \"//\"); crate::a::run(); g('\"') }",
        "#[cfg(test)] mod tests { fn f() {} } use crate::a::A;",
        "#[cfg(not(test))] use crate::a::A;",
    ],
)
def test_a_use_in_any_form_closes_a_circle(tmp_path, code):
    assert circles_in(tmp_path, a_uses_b(code)) == ["a.rs -> b.rs -> a.rs"]


@pytest.mark.parametrize(
    "code",
    [
        "",
        "/// See [`crate::a::A`].",
        "/* /* nested */ use crate::a::A; */",
        'const TEXT: &str = "\\" crate::a::A";',
        'const TEXT: &str = r#"" crate::a::A ""#;',
        "#[cfg(test)] mod tests { use crate::a::A; }",
        "#[cfg(test)] mod tests;",
        "pub use crate::a::A;",
        "pub(crate) use crate::a::run; fn f(run: u8) { B.run() }",
        "use other_crate::a::A;",
        "use crate::a::*; fn run() {} fn f() { run() }",
    ],
)
def test_what_is_not_a_use_closes_no_circle(tmp_path, code):
    assert circles_in(tmp_path, a_uses_b(code)) == []


def test_a_longer_circle_is_found(tmp_path):
    files = a_uses_b("use crate::c::C;") | {"lib.rs": "mod a; mod b; mod c;", "c.rs": "pub struct C;"}
    assert circles_in(tmp_path, files) == []
    files["c.rs"] += "use crate::a::A;"
    assert circles_in(tmp_path, files) == ["a.rs -> b.rs -> c.rs -> a.rs"]


def test_a_parent_may_not_use_a_child_that_uses_it(tmp_path):
    files = {
        "main.rs": "mod xml;",
        "xml/mod.rs": "mod parse; pub use parse::parse; pub struct Tree;",
        "xml/parse.rs": "pub fn parse() -> super::Tree {}",
    }
    assert circles_in(tmp_path, files) == []
    files["xml/mod.rs"] += "fn f() { parse() }"
    assert circles_in(tmp_path, files) == ["xml/mod.rs -> xml/parse.rs -> xml/mod.rs"]


def test_folders_may_not_use_each_other_through_different_files(tmp_path):
    files = {
        "lib.rs": "mod a; mod b;",
        "a/mod.rs": "pub mod high; pub mod low;",
        "a/high.rs": "use crate::b::B;",
        "a/low.rs": "pub struct Low;",
        "b.rs": "pub struct B;",
    }
    assert circles_in(tmp_path, files) == []
    files["b.rs"] += "use crate::a::low::Low;"
    assert circles_in(tmp_path, files) == ["a/ -> b.rs -> a/"]


def test_the_command_names_each_step_in_a_crate_within_a_crate(tmp_path, capsys):
    write_crate(tmp_path / "shared", a_uses_b(""))
    assert main(tmp_path) == 0
    write_crate(tmp_path / "shared/protocol", a_uses_b("use crate::A;"))
    assert main(tmp_path) == 1
    assert "a.rs uses B of b.rs\n    b.rs uses A of a.rs" in capsys.readouterr().out
