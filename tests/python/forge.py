"""A loopback stand-in for what the pipelines call at GitHub and GitLab."""

import json
import re
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import parse_qs, urlsplit

TOKEN = "forge-token"
BOT = {"user": {"login": "github-actions[bot]", "type": "Bot"}, "author": {"id": 7}}
STRANGER = {"user": {"login": "stranger", "type": "User"}, "author": {"id": 8}}
ROUTE = re.compile(
    r"/(?:repos/acme/roles/(?:issues/(?:5/)?(?P<comments>comments)|issues)|projects/1/(?:merge_requests/5/(?P<notes>notes)|issues))(?:/(?P<id>\d+))?"
)
STATUSES = re.compile(r"/repos/acme/roles/(?:commits|statuses)/(?P<commit>[0-9a-f]{40})(?:/status)?")


class Forge(ThreadingHTTPServer):
    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.comments: list[dict[str, Any]] = []
        self.issues: list[dict[str, Any]] = []
        self.read_only = False
        # By commit, its statuses at GitHub.
        self.statuses: dict[str, list[dict[str, Any]]] = {}
        self.deployments: list[dict[str, Any]] = []
        # By path, what a release offers for download, or the status with which it fails. A 302 leads to the login page.
        self.downloads: dict[str, bytes | int] = {}
        # The Authorization header of each download.
        self.download_credentials: list[str | None] = []


class Handler(BaseHTTPRequestHandler):
    server: Forge

    def answer(self) -> tuple[int, Any]:
        address, is_gitlab = urlsplit(self.path), self.headers["PRIVATE-TOKEN"] == TOKEN
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"] or 0)) or "{}")
        if address.path == "/projects/1/deployments" and self.headers["JOB-TOKEN"] == TOKEN:
            self.server.deployments += [body] if self.command == "POST" else []
            return 200, self.server.deployments[-1:]
        if not is_gitlab and self.headers["Authorization"] != f"Bearer {TOKEN}":
            return 401, {}
        if address.path == "/user":
            return (200, BOT["author"]) if is_gitlab else (403, {})
        if marked := STATUSES.fullmatch(address.path):
            statuses = self.server.statuses.setdefault(marked["commit"], [])
            statuses += [body] if self.command == "POST" else []
            return 200, {"statuses": statuses}
        if not (route := ROUTE.fullmatch(address.path)):
            return 404, {}
        items = self.server.comments if route["comments"] or route["notes"] else self.server.issues
        if self.command == "GET":
            page = int(parse_qs(address.query)["page"][0])
            return 200, [item for item in items if item.get("state") != "closed"][(page - 1) * 100 : page * 100]
        if self.server.read_only:
            return 403, {}
        if self.command == "POST":
            items.append(body | BOT | dict.fromkeys(["id", "iid", "number"], len(items)))
            return 201, items[-1]
        if self.command != ("PUT" if is_gitlab else "PATCH"):
            return 405, {}
        items[int(route["id"])] |= body | ({"state": "closed"} if body.get("state_event") == "close" else {})
        return 200, {}

    def do_GET(self) -> None:
        if "/releases/download/" in self.path:
            download = self.server.downloads.get(self.path, 404)
            self.server.download_credentials.append(self.headers["Authorization"])
            status, body = (download, b"") if isinstance(download, int) else (200, download)
        elif self.path.startswith("/login?"):
            status, body = 200, b"<html>Sign in</html>"
        else:
            status, value = self.answer()
            body = json.dumps(value).encode()
        self.send_response(status)
        if status == 302:
            self.send_header("Location", f"/login?return_to={self.path}")
        self.end_headers()
        self.wfile.write(body)

    do_POST = do_PATCH = do_PUT = do_GET

    def log_message(self, format: str, *args: Any) -> None:
        pass
