"""Runs the steps of action.yml and the GitLab jobs for real, against the sandbox and a stand-in for the forge."""

import json
import os
import re
import shutil
import subprocess
import threading

import yaml
from forge import STRANGER, TOKEN, Forge
from harness import BINARY, REPOSITORY, SandboxTest

ACTION = yaml.safe_load((REPOSITORY / "action.yml").read_text())
GITLAB = yaml.safe_load((REPOSITORY / "examples/gitlab/gitlab-ci.yml").read_text())
EXAMPLE = (REPOSITORY / "examples/roles.yaml").read_text()
LOCKOUT = "roles: [{name: Access Automation, members: []}]"
MAPPED = "roles: [{name: Developers, delete: true}]"
EXPIRED = "roles: [{name: Billing, permissions: [], members: [{user: fay@example.com, until: 2020-01-01}]}]"


class Pipeline(SandboxTest):
    def setUp(self):
        super().setUp()
        self.forge = self.enterContext(Forge())
        threading.Thread(target=self.forge.serve_forever, args=[0.01], daemon=True).start()
        self.addCleanup(self.forge.shutdown)
        self.workspace = self.scratch / "work space"
        self.workspace.mkdir()
        self.environment = {"PATH": os.environ["PATH"], "DD_API_URL": self.url}
        self.git("init", "--initial-branch=main")
        self.git("commit", "--allow-empty", "-m", "Start")
        self.git("remote", "add", "origin", ".")

    def git(self, *arguments):
        command = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.com", *arguments]
        return subprocess.run(command, cwd=self.workspace, env=self.environment, check=True, capture_output=True, text=True).stdout.strip()

    def commit(self, roles):
        (self.workspace / "roles.yaml").write_text(roles)
        self.git("add", "roles.yaml")
        self.git("commit", "-m", "Change the roles")

    def shell(self, script, environment):
        done = subprocess.run(["bash", "-eo", "pipefail", "-c", script], cwd=self.workspace, env=self.environment | environment, capture_output=True, text=True)
        self.log = done.stdout + done.stderr
        return done.returncode


class GitHubAction(Pipeline):
    def action(self, pull_request=False, **given):
        """Does what a runner does with a composite action, the cache being a hit. Returns the exit code."""
        inputs = {name: spec.get("default", "") for name, spec in ACTION["inputs"].items()} | {"api-key": "x", "app-key": "x", "github-token": TOKEN}
        values = {f"inputs.{name}": value for name, value in (inputs | {name.replace("_", "-"): value for name, value in given.items()}).items()}
        (self.scratch / "ddroles/bin").mkdir(parents=True, exist_ok=True)
        if not (self.scratch / "ddroles/bin/ddroles").exists():
            (self.scratch / "ddroles/bin/ddroles").symlink_to(BINARY)
        files = {name: self.scratch / name for name in ["GITHUB_OUTPUT", "GITHUB_PATH", "GITHUB_STEP_SUMMARY", "GITHUB_EVENT_PATH"]}
        files["GITHUB_PATH"].write_text("")
        files["GITHUB_EVENT_PATH"].write_text(json.dumps({"pull_request": {"number": 5}} if pull_request else {}))
        runner = {name: str(path) for name, path in files.items()} | {"GITHUB_ACTIONS": "true", "GITHUB_ACTION_PATH": str(REPOSITORY)}
        runner |= {"RUNNER_TEMP": str(self.scratch), "GITHUB_API_URL": self.forge.url, "GITHUB_REPOSITORY": "acme/roles"}

        def expand(text):
            return re.sub(r"\$\{\{ (\S+) \}\}", lambda match: values[match[1]], text)

        for step in (step for step in ACTION["runs"]["steps"] if "run" in step):
            files["GITHUB_OUTPUT"].write_text("")
            runner["PATH"] = os.pathsep.join([*files["GITHUB_PATH"].read_text().splitlines(), self.environment["PATH"]])
            code = self.shell(step["run"], runner | {name: expand(value) for name, value in step.get("env", {}).items()})
            values |= {f"steps.{step['id']}.outputs.{name}": value for name, _, value in (line.partition("=") for line in files["GITHUB_OUTPUT"].read_text().splitlines())}
            if step.get("id") == "run" and code == 0:
                self.outputs = {name: expand(spec["value"]) for name, spec in ACTION["outputs"].items()}
            if code != 0:
                return code
        self.assertRegex(values["steps.source.outputs.key"], "^any-[0-9a-f]{40}$")
        return 0

    def test_the_first_comment_is_updated_and_a_strangers_copy_is_not(self):
        self.forge.comments += [{"id": number, "body": "<!-- ddroles plan default -->"} | STRANGER for number in range(101)]
        self.commit(EXAMPLE)
        self.assertEqual(self.action(True, base_ref="HEAD^1"), 0, self.log)
        self.assertIn("### Plan: 7 changes\n", self.forge.comments[101]["body"])
        self.assertEqual((self.outputs["changes"], len(self.outputs["fingerprint"])), ("true", 16))
        self.assertIn("### Plan", (self.scratch / "GITHUB_STEP_SUMMARY").read_text())
        self.commit(EXAMPLE.replace("- monitors_write", "- monitors_write\n      - slos_write"))
        self.assertEqual(self.action(True, base_ref="HEAD^1"), 0, self.log)
        self.assertEqual(len(self.forge.comments), 102)
        self.assertIn("### Plan: 8 changes (7 from drift)", self.forge.comments[101]["body"])
        self.action(True, name="staging")
        self.assertEqual(len(self.forge.comments), 103)

    def test_a_blocked_or_broken_plan_comments_and_then_fails(self):
        for roles, code, verdict in [(LOCKOUT, 3, "### Blocked by `lockout`"), ("roles: [{nmae: A}]", 1, "### Stopped by 1 error")]:
            self.commit(roles)
            self.assertEqual(self.action(True), code)
            self.assertEqual([verdict in comment["body"] for comment in self.forge.comments], [True])

    def test_a_token_that_cannot_comment_does_not_fail_the_check(self):
        self.forge.read_only = True
        self.commit(EXAMPLE)
        self.assertEqual(self.action(True, command="validate", api_key="", app_key=""), 0)
        self.assertIn("::warning::Could not comment", self.log)

    def test_one_drift_issue_opens_outlasts_an_error_and_closes(self):
        self.commit(EXAMPLE)
        self.assertEqual([self.action(command="drift") for _ in range(2)], [0, 0], self.log)
        self.assertEqual(self.action(command="drift", app_key=""), 1)
        self.assertEqual(self.action(command="drift", issue="false"), 2)
        self.assertEqual([(issue["title"], issue.get("state")) for issue in self.forge.issues], [("Datadog roles have drifted", None)])
        self.assertEqual([self.action(command="apply"), self.action(command="drift"), self.action(command="drift")], [0, 0, 0])
        self.assertEqual([issue["state"] for issue in self.forge.issues], ["closed"])
        self.assertEqual((self.outputs["changes"], self.outputs["fingerprint"]), ("false", ""))

    def test_approval_and_expiry(self):
        self.commit(MAPPED)
        self.assertEqual(self.action(command="apply"), 3)
        self.assertEqual(self.action(command="apply", approve=self.outputs["fingerprint"]), 0, self.log)
        self.commit(EXPIRED)
        self.assertEqual(self.action(command="apply", only_expired="yes"), 1)
        self.assertEqual(self.action(command="apply", only_expired="true"), 0)
        self.assertIn("### Applied 1 change", (self.scratch / self.outputs["report"]).read_text())

    def test_inputs_stay_text(self):
        self.commit(EXAMPLE)
        for name in ["command", "files", "approve", "site", "base_ref", "name"]:
            self.assertNotEqual(self.action(True, **{name: '"; $(touch ran) `touch ran` --sandbox'}), 0, name)
        self.assertFalse((self.workspace / "ran").exists())

    def test_the_examples_use_inputs_that_exist_and_splice_nothing_into_a_shell(self):
        workflows = [yaml.safe_load(path.read_text()) for path in (REPOSITORY / "examples/github").iterdir()]
        steps = [step for workflow in workflows for job in workflow["jobs"].values() for step in job["steps"]]
        ours = [step for step in steps if "ddroles" in step.get("uses", "")]
        self.assertEqual(len(ours), 4)
        self.assertLessEqual({name for step in ours for name in step["with"]}, set(ACTION["inputs"]))
        self.assertFalse([step for step in steps + ACTION["runs"]["steps"] if "${{" in step.get("run", "")])


class GitLabJobs(Pipeline):
    def job(self, name, **variables):
        (self.workspace / ".gitlab").mkdir(exist_ok=True)
        shutil.copy(REPOSITORY / "examples/gitlab/report.sh", self.workspace / ".gitlab")
        environment = dict.fromkeys(["DD_API_KEY", "DD_READ_APP_KEY", "DD_WRITE_APP_KEY"], "x") | {"DDROLES_GITLAB_TOKEN": TOKEN, "ROLES": "roles.yaml"}
        environment |= {"CI_API_V4_URL": self.forge.url, "CI_PROJECT_ID": "1", "CI_MERGE_REQUEST_IID": "5", "CI_DEFAULT_BRANCH": "main"}
        environment |= {"CI_MERGE_REQUEST_TARGET_BRANCH_NAME": "main", "PATH": f"{BINARY.parent}{os.pathsep}{os.environ['PATH']}"}
        return self.shell("\n".join(GITLAB[name]["script"]), environment | {"TMPDIR": str(self.scratch)} | variables)

    def test_a_branch_that_is_behind_is_planned_as_merged(self):
        self.commit("# Roles\n\nroles:\n  - {name: Billing}\n")
        self.git("branch", "behind")
        self.commit("# Roles\n\nroles:\n  - {name: Billing}\n  - {name: Merged}\n")
        self.git("checkout", "behind")
        self.commit("# Our roles\n\nroles:\n  - {name: Billing}\n")
        self.assertEqual(self.job("plan"), 0, self.log)
        self.assertIn("### Plan: 1 change (1 from drift)", self.log)

    def test_one_note_follows_the_plan(self):
        self.git("checkout", "-b", "change")
        for roles, code, verdict in [(EXAMPLE, 0, "### Plan: 7 changes"), (LOCKOUT, 3, "### Blocked")]:
            self.commit(roles)
            self.assertEqual(self.job("plan"), code, self.log)
            self.assertEqual([verdict in note["body"] for note in self.forge.comments], [True])

    def test_drift_apply_and_expiry(self):
        self.commit(MAPPED)
        self.assertEqual([self.job("drift"), self.job("drift"), self.job("apply")], [0, 0, 3], self.log)
        self.assertEqual([issue.get("state") for issue in self.forge.issues], [None])
        self.assertEqual([self.job("apply", APPROVE=re.search("--approve (\\w+)", self.log)[1]), self.job("drift")], [0, 0], self.log)
        self.assertEqual([issue["state"] for issue in self.forge.issues], ["closed"])
        self.commit(EXPIRED)
        self.assertEqual(self.job("expiry"), 0)
        self.assertIn("Applied 1 change", self.log)
