"""Opens the review page in headless Chromium. CHROMIUM names the browser, if it is not on the PATH."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from harness import BINARY, REPOSITORY
from playwright.sync_api import expect, sync_playwright

HOSTILE = '</script><!-- <img src=x onerror="document.title=1"> /* script */'


class ReviewPage(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
        cls.browser = cls.enterClassContext(sync_playwright()).chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])

    def setUp(self):
        self.scratch = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.ddroles("snapshot", "--sandbox", "--with", "keys", "--out", "org.json")
        self.edit(lambda snapshot: snapshot.update(taken_at="2026-12-20T00:00:00Z"))

    def ddroles(self, *arguments):
        return subprocess.run([BINARY, *arguments], cwd=self.scratch, env={}, check=True, capture_output=True).stdout

    def edit(self, change):
        snapshot = json.loads((self.scratch / "org.json").read_text())
        change(snapshot)
        (self.scratch / "org.json").write_text(json.dumps(snapshot))

    def open(self, *options, scheme="light", command="access"):
        """The test fails if the page loads anything or has an error."""
        file = self.scratch / "access.html"
        file.write_bytes(self.ddroles(command, "--snapshot", "org.json", "--format", "html", *options))
        page, incidents = self.browser.new_page(color_scheme=scheme, offline=True), []
        self.addCleanup(page.close)
        self.addCleanup(self.assertEqual, incidents, [])
        page.on("request", lambda request: request.url == file.as_uri() or incidents.append(request.url))
        page.on("pageerror", lambda error: incidents.append(error))
        page.on("console", lambda message: incidents.append(message.text))
        page.goto(file.as_uri())
        return page

    def shown(self, page):
        return [label.removesuffix("@example.com") for label in page.locator("#rows button").all_text_contents()]

    def test_each_filter_and_the_search(self):
        page = self.open()
        expect(page.locator("#origin")).to_contain_text("As of 2026-12-20 00:00 UTC")
        self.assertEqual(len(self.shown(page)), 14)
        for box, expected in {
            "inactive": ["dee", "eli"],
            "unrecorded": ["fay", "hal", "ida", "kit", "lee@vendor.example"],
            "disabled": ["jo"],
            "service": ["service:Deploy Bot", "service:Access Bot"],
        }.items():
            page.check(f"#{box}")
            self.assertEqual(self.shown(page), expected)
            page.uncheck(f"#{box}")
        for sought, expected in {"FAY": ["fay"], "deployments": ["service:Deploy Bot"], "user_access_manage": ["ana", "eli", "service:Access Bot"], "zzz": []}.items():
            page.fill("#search", sought)
            self.assertEqual(self.shown(page), expected)
        page.fill("#search", "developers")
        page.check("#privileged")
        self.assertEqual(self.shown(page), ["bo"])
        self.assertEqual(self.shown(self.open("--inactive", "300")), ["eli"])

    def test_the_keyboard_alone_reaches_the_role_behind_a_permission(self):
        page = self.open()
        page.keyboard.press("/")
        page.keyboard.type("ops")
        for key in ["Tab"] * 6 + ["ArrowDown", "Enter"]:
            page.keyboard.press(key)
        expect(page.locator("#person")).to_have_text("bo@example.com")
        expect(page.locator("#holdings tr", has_text="logs_read_data")).to_contain_text("through Developers, Ops")
        page.keyboard.press("Escape")
        expect(page.locator("#details")).to_be_hidden()
        expect(page.get_by_role("button", name="bo@example.com")).to_be_focused()

    def test_the_findings_come_first_and_each_narrows_the_table(self):
        page = self.open("--with", "keys", command="review")
        self.assertLess(page.locator("#findings").bounding_box()["y"], page.locator("#search").bounding_box()["y"])
        self.assertEqual(page.locator("#findings details").first.get_attribute("id"), "custom_admin")
        page.locator("#idle_privileged summary").click()
        expect(page.locator("#idle_privileged")).to_contain_text("To do: Ask whether they still need the role")
        self.assertEqual(self.shown(page), ["dee", "eli"])
        page.locator("#personal_key summary").click()
        expect(page.locator("#rows button")).to_have_text(["gus@example.com"])
        page.get_by_role("button", name="gus@example.com").click()
        expect(page.locator("#holdings")).to_contain_text('key "production deploys"')
        page.keyboard.press("Escape")
        page.locator("#personal_key summary").click()
        expect(page.locator("#rows button")).to_have_count(14)

    def test_a_panel_shows_the_reason_and_the_end_of_each_role(self):
        member = {"user": "ana@example.com", "until": "2099-01-31", "reason": HOSTILE}
        roles = [{"name": "Ops", "members": [member]}, {"name": "Billing", "members": ["fay@example.com"]}]
        (self.scratch / "roles.yaml").write_text(json.dumps({"roles": roles}))
        page = self.open("--with", "files")
        page.check("#unexplained")
        self.assertNotIn("fay", self.shown(page))
        page.get_by_role("button", name="ana@example.com").click()
        expect(page.locator("#holdings tr", has_text='role "Ops"')).to_contain_text(f"roles.yaml:1, until 2099-01-31 ({HOSTILE})")
        expect(page.locator("#holdings tr", has_text='role "Datadog Admin Role"')).to_contain_text("no file gives it")
        self.assertEqual(page.locator("img").count(), 0)

    def test_a_teams_page_names_nobody_else(self):
        def add_team(snapshot):
            members = [{"account_id": account["id"]} for account in snapshot["state"]["accounts"] if account["name"] in ["Dee", "Fay"]]
            snapshot["state"]["teams"] = [{"id": "t", "handle": "web", "name": "Web", "members": members}]

        self.edit(add_team)
        page = self.open("--team", "web")
        self.assertEqual(self.shown(page), ["dee", "fay"])
        expect(page.locator("#findings details")).to_have_count(1)
        self.assertNotIn("eli@", page.content())

    def test_light_and_dark(self):
        backgrounds = [self.open(scheme=scheme).evaluate("getComputedStyle(document.body).backgroundColor") for scheme in ["light", "dark"]]
        self.assertEqual(backgrounds, ["rgb(255, 255, 255)", "rgb(20, 23, 28)"])

    def test_names_stay_text(self):
        def rename(snapshot):
            state = snapshot["state"]
            for named in [state["org"], *state["roles"], *state["accounts"], *state["permissions"], *state["keys"]]:
                named["name"] = HOSTILE

        self.edit(rename)
        page = self.open("--with", "keys")
        page.locator("#idle_key summary").click()
        expect(page.locator("#idle_key li")).to_contain_text(HOSTILE)
        page.locator("#idle_key summary").click()
        page.get_by_role("button", name="ana@example.com").click()
        expect(page.locator("#holdings")).to_contain_text(f"through {HOSTILE}")
        self.assertEqual((page.title(), page.locator("img").count()), (f"Access in {HOSTILE}", 0))

    def test_a_large_org_is_drawn_a_page_at_a_time(self):
        subprocess.run([sys.executable, REPOSITORY / "bench/orgs.py", self.scratch, "200", "5000", "0"], check=True)
        page = self.open()
        page.get_by_role("button", name="Next").click()
        expect(page.locator("#count")).to_contain_text("51 to 100 of 5000")
        self.assertLess(page.locator("*").count(), 12_000)
        page.fill("#search", "person04999")
        self.assertEqual(self.shown(page), ["person04999"])
