"""Caddy and nginx with the settings in `server/`, changed only in their addresses, certificates and paths."""

from rig.paths import ROOT
from rig.processes import Process

DEBIAN = ROOT / ".tools/interop/debian"


def shipped(name, changes):
    text = (ROOT / "server" / name).read_text()
    for old, new in changes.items():
        assert old in text, f"server/{name} has no {old}"
        text = text.replace(old, str(new))
    return text


class Caddy(Process):
    def __init__(self, folder, authority, port, *backend_ports):
        own = f"bind 127.0.0.1\ntls {authority.cert_file} {authority.key_file}"
        changes = {
            "\n{\n": "\n{\nadmin off\nauto_https off\n",
            "sso.partner.example {": f"https://localhost:{port} {{\n{own}",
            "127.0.0.1:8080": " ".join(f"127.0.0.1:{backend}" for backend in backend_ports),
        }
        (folder / "Caddyfile").write_text(shipped("Caddyfile", changes))
        super().__init__([DEBIAN / "usr/bin/caddy", "run", "--config", folder / "Caddyfile"], port, HOME=folder)

    def logs(self):
        return self.output()


class Nginx(Process):
    def __init__(self, folder, authority, port, backend_port):
        self.folder = folder
        changes = {
            "listen 443": f"listen 127.0.0.1:{port}",
            "/etc/letsencrypt/live/sso.partner.example/fullchain.pem": authority.cert_file,
            "/etc/letsencrypt/live/sso.partner.example/privkey.pem": authority.key_file,
            "sso.partner.example": "localhost",
            "/var/log/nginx": folder,
            "127.0.0.1:8080": f"127.0.0.1:{backend_port}",
        }
        temporary = (
            f"{kind}_temp_path {folder}/{kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        # Debian's own file has both of these logs, which ours must keep its requests out of.
        (folder / "nginx.conf").write_text(f"""
            daemon off; master_process off; pid {folder}/nginx.pid; error_log {folder}/error.log; events {{}}
            http {{
                access_log {folder}/access.log; {" ".join(temporary)}
                {shipped("nginx.conf", changes)}
            }}""")
        super().__init__([DEBIAN / "usr/sbin/nginx", "-e", "stderr", "-c", folder / "nginx.conf"], port)

    def logs(self):
        return self.output() + "".join(file.read_text() for file in self.folder.glob("*.log"))
