"""A loopback stand-in for the comment and issue endpoints of GitHub and GitLab."""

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


class Forge(ThreadingHTTPServer):
    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.comments: list[dict[str, Any]] = []
        self.issues: list[dict[str, Any]] = []
        self.read_only = False


class Handler(BaseHTTPRequestHandler):
    server: Forge

    def answer(self) -> tuple[int, Any]:
        address, is_gitlab = urlsplit(self.path), self.headers["PRIVATE-TOKEN"] == TOKEN
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"] or 0)) or "{}")
        if not is_gitlab and self.headers["Authorization"] != f"Bearer {TOKEN}":
            return 401, {}
        if address.path == "/user":
            return (200, BOT["author"]) if is_gitlab else (403, {})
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
        status, value = self.answer()
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(value).encode())

    do_POST = do_PATCH = do_PUT = do_GET

    def log_message(self, format: str, *args: Any) -> None:
        pass
