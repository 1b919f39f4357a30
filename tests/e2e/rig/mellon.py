"""Apache with mod_auth_mellon, as a service provider that guards one page."""

import contextlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from rig.processes import Process, environment, free_port

MODULES = ("mpm_prefork", "authn_core", "authz_core", "authz_user", "include", "auth_mellon")
PAGE = """<!doctype html><meta charset="utf-8">
<p id="name-id"><!--#echo var="MELLON_NAME_ID" --></p>
<p id="mail"><!--#echo var="MELLON_mail" --></p>
<p id="name"><!--#echo encoding="none" var="MELLON_displayName" --></p>
<p id="groups"><!--#echo var="MELLON_memberOf" --></p>
<a href="/mellon/logout?ReturnTo=/goodbye.html">Sign out</a>
"""
SETTINGS = """
ServerName {url}
Listen 127.0.0.1:{port}
PidFile {folder}/pid
DefaultRuntimeDir {folder}
ErrorLog {folder}/error.log
DocumentRoot {folder}/pages
StartServers 2
MellonLockFile {folder}/lock
<Location />
  ForceType text/html
  MellonEnable info
  MellonEndpointPath /mellon
  MellonSPPrivateKeyFile {folder}/wiki.key
  MellonSPCertFile {folder}/wiki.cert
  MellonSPMetadataFile {folder}/wiki.xml
  MellonIdPMetadataFile {folder}/idp.xml
  MellonMergeEnvVars On
  # Chromium drops a SameSite=None cookie that is not Secure, and counts loopback as secure.
  MellonSecureCookie On
</Location>
<Location /private.html>
  AuthType Mellon
  MellonEnable auth
  Require valid-user
  Options +Includes
  SetOutputFilter INCLUDES
</Location>
"""


def program(name):
    path = shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin")
    assert path, f"{name} is missing; run scripts/setup, and mark the test `slow`"
    return path


class Mellon(contextlib.ExitStack):
    """`metadata` is ready at once; `start` then takes the identity provider's."""

    def __init__(self):
        super().__init__()
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        # Under root, Apache's workers become another user, who cannot enter pytest's folders.
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        command = [program("mellon_create_metadata"), "urn:wiki", f"{self.url}/mellon"]
        subprocess.run(command, cwd=self.folder, env=environment(), check=True, capture_output=True)
        for file in list(self.folder.glob("urn_wiki.*")):
            file.rename(file.with_stem("wiki"))
        self.metadata = (self.folder / "wiki.xml").read_text()

    def start(self, idp_metadata):
        folder = self.folder
        (folder / "pages").mkdir()
        (folder / "pages/private.html").write_text(PAGE)
        (folder / "pages/goodbye.html").write_text("<h1>Goodbye</h1>")
        (folder / "idp.xml").write_text(idp_metadata)
        for path in (folder, *folder.rglob("*")):
            path.chmod(0o755)
        lines = [f"LoadModule {name}_module /usr/lib/apache2/modules/mod_{name}.so" for name in MODULES]
        lines += ["User nobody", "Group nogroup"] if os.geteuid() == 0 else []
        (folder / "httpd.conf").write_text("\n".join(lines) + SETTINGS.format(**vars(self)))
        # Apache stops by signalling its whole process group, so NO_DETACH gives it one of its own.
        command = [program("apache2"), "-d", folder, "-f", folder / "httpd.conf", "-D", "NO_DETACH"]
        self.enter_context(Process(command, self.port))

    def errors(self):
        return (self.folder / "error.log").read_text()
