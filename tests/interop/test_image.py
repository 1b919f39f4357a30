"""The image, unpacked and run with nothing around it."""

import os
import shutil

from rig import tour, wiki
from rig.agent import Agent


def test_it_is_small_and_holds_the_program_alone(image):
    files = [str(path.relative_to(image.root)) for path in image.root.rglob("*") if not path.is_dir()]
    assert (files, image.archive.stat().st_size < 20_000_000) == (["usr/local/bin/fedbridge"], True)
    assert image.config["Labels"]["org.opencontainers.image.revision"]
    assert b"aws_lc_" in (image.root / files[0]).read_bytes() or b"AWS-LC" in (image.root / files[0]).read_bytes()


def test_every_flow_works_through_it_and_it_says_that_a_read_only_store_cannot_rotate(image, site, tmp_path_factory):
    (site.folder / "wiki-sp.xml").write_text(wiki.metadata())
    site.configure(**tour.SETTINGS).provision()
    root = tmp_path_factory.mktemp("container")
    secrets = shutil.copytree(site.folder, root / "etc/fedbridge") / "secrets"
    secrets.parent.chmod(0o755)
    # As a pod's fsGroup leaves a volume.
    for path in (secrets, *secrets.iterdir()):
        os.chown(path, 0, 65532)
        path.chmod(0o2750 if path.is_dir() else 0o640)
    with image.start(root, {}, site.ports["fedbridge"]) as site.server:
        assert os.stat(f"/proc/{site.server.child.pid}").st_uid == 65532
        for flow in tour.FLOWS:
            flow(site, Agent)
        assert Agent().get(f"{site.server.admin_url}/readyz").text.startswith("ready, but it cannot rotate")
        assert ("cannot rotate" in site.server.output(), "revoke" in site.server.output()) == (True, False)
    (secrets / "fedbridge-ticket.json").chmod(0o644)
    with image.start(root, {}, site.ports["fedbridge"]) as server:
        assert "revoke" in server.output()
