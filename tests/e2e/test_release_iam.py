"""What each release's `iam apply` made is still fedbridge's own, and needs no change."""

from release import each, each_with, record
from release.iam import Account


@each_with("iam")
def test_there_is_nothing_to_change(site, release):
    account = Account(site, release)
    # Without --yes, `apply` fails if it has a change to ask about.
    for arguments in ["plan"], ["apply"], ["apply", "--yes"], ["apply", "--yes", "--adopt"]:
        done, writes = account.run(*arguments)
        assert (done.returncode, writes) == (0, []), done.stdout + done.stderr


def with_a_change(account, entry):
    account.configure(**entry.get("settings", {}))
    if "lost_ring" in entry:
        (account.site.folder / "secrets" / entry["lost_ring"]).unlink()
    return account


@each("iam", "owned")
def test_a_marked_object_is_changed_without_adoption(site, release, key, entry):
    """An object that matches the settings is left alone whoever made it, so only a change shows whose it is."""
    account = with_a_change(Account(site, release), entry)
    done, writes = account.run("apply", "--yes")
    assert (done.returncode, bool(writes)) == (0, True), done.stdout + done.stderr
    if "rewrites" in entry:
        assert entry["rewrites"] in [write.split()[1] for write in writes]
    assert account.run("apply")[0].returncode == 0


@each("iam", "owned")
def test_with_another_deployments_mark_it_is_not(site, release, key, entry):
    mark = record(release, "iam")["mark"]

    def alter(call):
        return call.replace(mark, mark.replace("acme", "other")) if entry["marked_by"] in call else call

    done, writes = with_a_change(Account(site, release, alter), entry).run("apply", "--yes")
    assert (done.returncode, writes) == (1, []), done.stdout + done.stderr
