"""A working day in five accounts, in a real browser and a real terminal. libfaketime moves every program's clock."""

import json
from pathlib import Path

import pytest
from rig.chromium import enter, expect_console, expect_terminal, press, violations
from rig.company import account_id
from rig.desk import ACCOUNTS, SETTINGS, Desk, with_accounts
from rig.site import Site, merged
from rig.terminal import Terminal

pytest_plugins = ["rig.chromium"]
pytestmark = pytest.mark.slow

DAY = """
set -e
fedbridge login "$URL" --region cn-north-4
for hour in 0 1 2 3 4 5 6 7; do
  echo "+${hour}h" > "$CLOCK.new" && mv "$CLOCK.new" "$CLOCK"
  jobs=()
  for account in $ACCOUNTS $ACCOUNTS; do
    fedbridge exec "$account/ops" -- printenv HW_DOMAIN_ID >> "$HOME/work" &
    jobs+=($!)
  done
  for job in "${jobs[@]}"; do wait "$job"; done
done
fedbridge console lab/ops
"""


@pytest.mark.parametrize(("terminal_seconds", "trips"), [(28800, 1), (None, 41)])
def test_a_day_takes_one_trip_where_it_took_forty(tmp_path, visitor, terminal_seconds, trips):
    (clock := tmp_path / "clock").write_text("+0\n")
    (library,) = Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1")
    faked = {"LD_PRELOAD": library, "FAKETIME_TIMESTAMP_FILE": clock, "FAKETIME_NO_CACHE": 1, "DONT_FAKE_MONOTONIC": 1}

    def browse(link):
        page = visitor.open(link)
        page.wait_for_load_state()
        if not desk.pages:
            enter(page, "alice")
            page.get_by_role("button", name="Allow").wait_for()
            assert violations(page) == []
        if "/authorize" in link:
            press(page, "Allow")
            expect_terminal(page, link)
        else:
            expect_console(page, "agency")
        page.close()

    with Site(tmp_path, everywhere=faked) as site:
        settings = merged(SETTINGS, {"broker": {"terminal_seconds": terminal_seconds}})
        with_accounts(site).configure(**settings).provision().serve()
        desk = Desk(tmp_path / "home", URL=site.url, CLOCK=clock, ACCOUNTS=" ".join(ACCOUNTS), **faked)
        desk.browse = browse
        with Terminal("-c", DAY, program="bash", **desk.variables) as terminal:
            desk.attend(terminal.child, meanwhile=terminal.drain)
            assert terminal.finish() == 0, terminal.screen
        assert sorted((desk.home / "work").read_text().split()) == sorted(map(account_id, ACCOUNTS * 16))
        granted = [line["granted"] for line in site.server.log("grant")]
        assert (desk.trips, granted.count("terminal_code"), granted.count("credentials")) == (trips, trips, 40)

        if terminal_seconds:
            assert json.loads(desk.run("whoami", "--json").stdout)["user"] == "alice"
            clock.write_text("+9h\n")
            assert "has ended" in desk.run("whoami", status=1).stderr
            desk.env("lab/ops")
            assert desk.trips == 2
