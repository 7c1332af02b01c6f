"""Runs the steps of action.yml and the GitLab jobs for real, against the sandbox and a stand-in for the forge."""

import base64
import hashlib
import io
import json
import os
import re
import shutil
import subprocess
import tarfile
import threading
import tomllib

import yaml
from forge import STRANGER, TOKEN, Forge
from harness import BINARY, REPOSITORY, SandboxTest

ACTION = yaml.safe_load((REPOSITORY / "action.yml").read_text())
GITLAB_SPEC, GITLAB = yaml.safe_load_all((REPOSITORY / "examples/gitlab/gitlab-ci.yml").read_text())
VERSION = tomllib.loads((REPOSITORY / "Cargo.toml").read_text())["package"]["version"]
RELEASE = f"/acme/ddroles/releases/download/v{VERSION}/"
ARCHIVES = [f"ddroles-{machine}-unknown-linux-gnu.tar.gz" for machine in ["x86_64", "aarch64"]]
EXAMPLE = (REPOSITORY / "examples/roles.yaml").read_text()
LOCKOUT = "roles: [{name: Access Automation, members: []}]"
MAPPED = "roles: [{name: Developers, delete: true}]"
EXPIRED = "roles: [{name: Billing, permissions: [], members: [{user: fay@example.com, until: 2020-01-01}]}]"
BILLING = "roles: [{name: Billing, members: [fay@example.com%s]}, {name: Deployments, members: [%s]}]"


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
        self.publish()

    def publish(self):
        """A release whose binary starts the one under test."""
        launcher, packed = f'#!/bin/sh\nexec "{BINARY}" "$@"\n'.encode(), io.BytesIO()
        with tarfile.open(fileobj=packed, mode="w:gz") as archive:
            entry = tarfile.TarInfo("ddroles")
            entry.size, entry.mode = len(launcher), 0o755
            archive.addfile(entry, io.BytesIO(launcher))
        sums = "".join(f"{hashlib.sha256(packed.getvalue()).hexdigest()}  {name}\n" for name in ARCHIVES)
        self.forge.downloads = {RELEASE + name: packed.getvalue() for name in ARCHIVES} | {RELEASE + "SHA256SUMS": sums.encode()}

    def fake_cargo(self):
        """Returns the file in which a stand-in for cargo notes its arguments."""
        cargo = self.scratch / "tools/cargo"
        cargo.parent.mkdir()
        cargo.write_text(f'#!/bin/bash\necho "$@" > "{self.scratch}/built"\nmkdir -p "${{!#}}/bin"\nln -sf "{BINARY}" "${{!#}}/bin/ddroles"\n')
        cargo.chmod(0o755)
        (self.scratch / "tools/rustc").write_text("#!/bin/sh\necho rustc 9.9.9\n")
        (self.scratch / "tools/rustc").chmod(0o755)
        self.environment["PATH"] = f"{cargo.parent}{os.pathsep}{self.environment['PATH']}"
        return self.scratch / "built"

    def check_install(self, run):
        """Only a missing release is built. One that is damaged or out of reach stops the job."""
        built = self.fake_cargo()
        self.commit(EXAMPLE)
        for names, answer in [(ARCHIVES, b"tampered"), (ARCHIVES, 403), (["SHA256SUMS"], 404), (["SHA256SUMS"], b"")]:
            self.publish()
            self.forge.downloads |= {RELEASE + name: answer for name in names}
            self.assertEqual(run(), 1, self.log)
            self.assertRegex(self.log, "checksum|status 403")
        self.assertFalse(built.exists())
        for answer in [404, 302]:
            self.forge.downloads = {RELEASE + name: answer for name in ARCHIVES}
            self.assertEqual(run(), 0, self.log)
        self.assertIn("install --locked", built.read_text())

    def by_hand(self, *arguments, roles=""):
        command = [BINARY, *arguments, "--api-url", self.url]
        return subprocess.run(command, input=roles, env={"DD_API_KEY": "x", "DD_APP_KEY": "x"}, check=True, capture_output=True, text=True).stdout

    def check_holding(self, apply):
        """`apply` takes a fingerprint to approve, and returns the exit code."""
        self.commit(BILLING % (", bo@example.com", ""))
        self.assertEqual(apply(""), 0, self.log)
        self.by_hand("apply", "--yes", "-f", "-", roles=BILLING % ("", ""))
        # The run for the first of these two merges is displaced.
        self.commit(BILLING % (", bo@example.com", "cy@example.com"))
        self.commit(BILLING % (", bo@example.com", "cy@example.com, gus@example.com"))
        self.assertEqual(apply(""), 1, self.log)
        self.assertNotIn("bo@example.com", self.by_hand("access", "--role", "Billing"))
        self.assertRegex(self.by_hand("access", "--role", "Deployments"), "(?s)cy@.*gus@")
        # What that failed job did apply is part of the base all the same.
        self.by_hand("apply", "--yes", "-f", "-", roles=BILLING % ("", "gus@example.com"))
        self.assertEqual(apply(""), 1, self.log)
        self.assertNotIn("cy@example.com", self.by_hand("access", "--role", "Deployments"))
        self.assertEqual(apply(self.fingerprint()), 0, self.log)
        self.by_hand("drift", "-f", self.workspace / "roles.yaml")

    def check_moving(self, apply):
        """`apply` takes the path of the files, and returns the exit code."""
        self.commit(BILLING % (", bo@example.com", ""))
        self.assertEqual(apply("roles.yaml"), 0, self.log)
        self.by_hand("apply", "--yes", "-f", "-", roles=BILLING % ("", ""))
        self.git("checkout", "main")
        (self.workspace / "roles").mkdir()
        self.git("mv", "roles.yaml", "roles/all of them.yaml")
        self.git("commit", "-m", "Move the roles")
        self.assertEqual(apply("roles"), 1, self.log)
        self.assertTrue(self.fingerprint())
        self.assertNotIn("bo@example.com", self.by_hand("access", "--role", "Billing"))

    def check_approving_a_guard(self, apply):
        self.commit(BILLING % (", bo@example.com", ""))
        self.commit((BILLING % (", bo@example.com", "")).replace("roles: [", "roles: [{name: Developers, delete: true}, "))
        self.assertEqual(apply(""), 3, self.log)
        self.assertEqual(apply(self.fingerprint()), 1, self.log)
        self.assertNotIn("Developers", self.by_hand("export"))
        self.assertNotIn("bo@example.com", self.by_hand("access", "--role", "Billing"))

    def git(self, *arguments):
        command = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.com", *arguments]
        return subprocess.run(command, cwd=self.workspace, env=self.environment, check=True, capture_output=True, text=True).stdout.strip()

    def commit(self, roles):
        (self.workspace / "roles.yaml").write_text(roles)
        self.git("add", "roles.yaml")
        self.git("commit", "-m", "Change the roles")

    def shell(self, script, environment):
        done = subprocess.run(["bash", "-eo", "pipefail", "-c", script], cwd=self.workspace, env=self.environment | environment, check=False, capture_output=True, text=True)
        self.log = done.stdout + done.stderr
        return done.returncode


class GitHubAction(Pipeline):
    def action(self, pull_request=False, **given):
        """Does what a runner does with a composite action, the cache being a miss. Returns the exit code."""
        inputs = {name: spec.get("default", "") for name, spec in ACTION["inputs"].items()} | {"api-key": "x", "app-key": "x", "github-token": TOKEN}
        values = {f"inputs.{name}": value for name, value in (inputs | {name.replace("_", "-"): value for name, value in given.items()}).items()}
        values |= {"github.action_repository": "acme/ddroles", "steps.download.outputs.cache-key": ""}
        files = {name: self.scratch / name for name in ["GITHUB_OUTPUT", "GITHUB_PATH", "GITHUB_STEP_SUMMARY", "GITHUB_EVENT_PATH"]}
        files["GITHUB_PATH"].write_text("")
        files["GITHUB_EVENT_PATH"].write_text(json.dumps({"pull_request": {"number": 5}} if pull_request else {}))
        runner = {name: str(path) for name, path in files.items()} | {"GITHUB_ACTIONS": "true", "GITHUB_ACTION_PATH": str(REPOSITORY)}
        runner |= {"RUNNER_TEMP": str(self.scratch), "GITHUB_API_URL": self.forge.url, "GITHUB_REPOSITORY": "acme/roles"}
        runner |= {"RUNNER_OS": "Linux", "RUNNER_ARCH": "X64", "GITHUB_SERVER_URL": self.forge.url}

        def expand(text):
            return re.sub(r"\$\{\{ (\S+) \}\}", lambda match: values[match[1]], text)

        for step in (step for step in ACTION["runs"]["steps"] if "run" in step):
            if "if" in step:
                name, unless = re.fullmatch(r"(\S+) != '(.*)'", step["if"]).groups()
                if values[name] == unless:
                    continue
            files["GITHUB_OUTPUT"].write_text("")
            runner["PATH"] = os.pathsep.join([*files["GITHUB_PATH"].read_text().splitlines(), self.environment["PATH"]])
            code = self.shell(step["run"], runner | {name: expand(value) for name, value in step.get("env", {}).items()})
            values |= {f"steps.{step['id']}.outputs.{name}": value for name, _, value in (line.partition("=") for line in files["GITHUB_OUTPUT"].read_text().splitlines())}
            if step.get("id") == "run" and code == 0:
                self.outputs = {name: expand(spec["value"]) for name, spec in ACTION["outputs"].items()}
            if code != 0:
                return code
        self.assertRegex(values["steps.download.outputs.cache-key"], "^(ddroles-Linux-X64-any-[0-9a-f]{40})?$")
        return 0

    def fingerprint(self):
        self.assertEqual(self.outputs["held"], "true")
        return self.outputs["fingerprint"]

    def test_a_merge_gives_nothing_back(self):
        self.check_holding(lambda approve: self.action(command="apply", base_ref="last-applied", approve=approve))

    def test_holds_are_approved_apart(self):
        self.commit(BILLING % (", bo@example.com, dee@example.com", "cy@example.com"))
        self.git("commit", "--allow-empty", "-m", "Merge something else")
        self.assertEqual(self.action(command="apply", base_ref="HEAD^"), 1, self.log)
        holds = {hold["summary"].split("@")[0]: hold["fingerprint"] for hold in json.loads(self.outputs["holds"])}
        self.assertEqual(self.action(command="apply", base_ref="HEAD^", approve=f"{holds['bo']}, {holds['cy']}"), 1, self.log)
        holders = self.by_hand("access", "--role", "Billing", "--role", "Deployments")
        self.assertEqual([f"{name}@" in holders for name in ["bo", "cy", "dee"]], [True, True, False])

    def test_moving_the_files_gives_nothing_back(self):
        self.check_moving(lambda _: self.action(command="apply", base_ref="last-applied"))

    def test_approving_a_guard_gives_nothing_back(self):
        self.check_approving_a_guard(lambda approve: self.action(command="apply", base_ref="last-applied", approve=approve))

    def test_no_apply_runs_if_its_base_cannot_be_found(self):
        self.commit(EXAMPLE)
        self.assertEqual(self.action(command="apply", base_ref="last-applied", github_token="wrong"), 1)
        self.assertIn("statuses: write", self.log)
        self.assertNotIn("Support", self.by_hand("export"))

    def test_the_release_is_verified(self):
        self.check_install(lambda: self.action(command="validate"))

    def test_the_audit_workflow_keeps_a_dated_snapshot_with_its_findings(self):
        self.assertEqual(self.action(command="install"), 0, self.log)
        steps = yaml.safe_load((REPOSITORY / "examples/github/audit.yml").read_text())["jobs"]["audit"]["steps"]
        path = (self.scratch / "GITHUB_PATH").read_text().strip() + os.pathsep + self.environment["PATH"]
        environment = {"PATH": path, "DD_API_KEY": "x", "DD_APP_KEY": "x", "GITHUB_OUTPUT": str(self.scratch / "output")}
        environment["GITHUB_STEP_SUMMARY"] = str(self.scratch / "summary")
        self.assertEqual(self.shell(next(step["run"] for step in steps if "run" in step), environment), 0, self.log)
        day = (self.scratch / "output").read_text().strip().removeprefix("day=")
        self.assertEqual(sorted(file.name for file in (self.workspace / "audit").iterdir()), [f"{day}-findings.json", f"{day}.html", f"{day}.json"])
        self.assertEqual(json.loads((self.workspace / f"audit/{day}-findings.json").read_text())["findings"][0]["code"], "custom_admin")
        self.assertIn("findings among 14 accounts", (self.scratch / "summary").read_text())

    def test_allow_exempts_warnings_from_strict(self):
        self.commit("{groups: {spare: []}, roles: [{name: Ops, membership: additive, members: [new@example.com]}]}")
        self.assertEqual([self.action(strict="true", allow=codes) for codes in ["unused", "unused, unknown_member"]], [1, 0], self.log)

    def test_the_first_comment_is_updated_and_a_strangers_copy_is_not(self):
        self.forge.comments += [{"id": number, "body": "<!-- ddroles plan default -->"} | STRANGER for number in range(101)]
        self.commit(EXAMPLE)
        self.assertEqual(self.action(True, base_ref="HEAD^1"), 0, self.log)
        self.assertIn("### Plan: 7 changes to 2 people and 2 roles\n", self.forge.comments[101]["body"])
        self.assertEqual((self.outputs["changes"], len(self.outputs["fingerprint"])), ("true", 16))
        self.assertIn("### Plan", (self.scratch / "GITHUB_STEP_SUMMARY").read_text())
        self.commit(EXAMPLE.replace("- monitors_write", "- monitors_write\n      - slos_write"))
        self.assertEqual(self.action(True, base_ref="HEAD^1"), 0, self.log)
        self.assertEqual(len(self.forge.comments), 102)
        self.assertRegex(self.forge.comments[101]["body"], "(?s)Held: .*slos_write")
        self.action(True, name="staging")
        self.assertEqual(len(self.forge.comments), 103)

    def test_a_blocked_or_broken_plan_comments_and_then_fails(self):
        for roles, code, title in [(LOCKOUT, 3, "### Blocked by lockout"), ("roles: [{nmae: A}]", 1, "### Stopped by 1 error")]:
            self.commit(roles)
            self.assertEqual(self.action(True), code)
            self.assertEqual([title in comment["body"] for comment in self.forge.comments], [True])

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

    def test_each_job_of_the_workflow_that_init_writes(self):
        self.commit(BILLING % ("", ""))
        (self.workspace / "more people.yaml").write_text(EXPIRED.replace("Billing, permissions: []", "Ops, membership: additive").replace("fay", "dee"))
        subprocess.run([BINARY, "init", "--ci", "github"], cwd=self.workspace, env=self.environment, check=True, capture_output=True)
        self.git("add", ".")
        self.git("commit", "-m", "Add the pipeline")
        jobs = yaml.safe_load((self.workspace / ".github/workflows/ddroles.yml").read_text())["jobs"]

        def run(name, **expressions):
            given = {key: str(value).lower() if value is True else value for key, value in jobs[name]["steps"][1]["with"].items()}
            return self.action(name == "plan", **{key: value for key, value in given.items() if "${{" not in value}, **expressions)

        self.assertEqual([run("plan", command="plan", base_ref="HEAD^1"), run("drift"), run("expiry")], [0, 0, 0], self.log)
        self.assertIn("dee@example.com", self.forge.comments[0]["body"])
        self.assertNotIn("dee@", self.by_hand("access", "--role", "Ops"))
        self.assertIn("Deploy Bot", self.by_hand("access", "--role", "Deployments"))
        self.assertEqual([run("apply"), run("drift")], [0, 0], self.log)
        self.assertEqual([issue["state"] for issue in self.forge.issues], ["closed"])

    def test_a_linked_file_is_part_of_the_base(self):
        (self.workspace / "real.yaml").write_text(BILLING % (", bo@example.com", ""))
        (self.workspace / "roles.yaml").symlink_to("real.yaml")
        (self.workspace / ".gitattributes").write_text("*.yaml export-ignore")
        self.git("add", ".")
        self.git("commit", "-m", "Link the roles")
        self.git("commit", "--allow-empty", "-m", "Merge something else")
        self.assertEqual((self.action(command="apply", base_ref="HEAD^"), self.outputs["held"]), (1, "true"), self.log)

    def test_the_examples_use_inputs_that_exist_and_splice_nothing_into_a_shell(self):
        workflows = [yaml.safe_load(path.read_text()) for path in (REPOSITORY / "examples/github").iterdir()]
        steps = [step for workflow in workflows for job in workflow["jobs"].values() for step in job["steps"]]
        ours = [step for step in steps if "ddroles" in step.get("uses", "")]
        self.assertEqual(len(ours), 5)
        self.assertLessEqual({name for step in ours for name in step["with"]}, set(ACTION["inputs"]))
        self.assertFalse([step for step in steps + ACTION["runs"]["steps"] if "${{" in step.get("run", "")])


class PreCommit(Pipeline):
    def test_the_hook_is_built_once_from_the_lock_file_and_checks_the_users_files(self):
        built, hook = self.fake_cargo(), yaml.safe_load((REPOSITORY / ".pre-commit-hooks.yaml").read_text())[0]
        script, *arguments = hook["entry"].split()
        clone = self.scratch / "clone"
        (clone / script).parent.mkdir(parents=True)
        shutil.copy(REPOSITORY / script, clone / script)
        command = " ".join([str(clone / script), *arguments])
        self.commit(EXAMPLE)
        self.assertEqual(self.shell(command, {}), 0, self.log)
        self.assertIn("install --locked", built.read_text())
        built.unlink()
        self.commit("roles: [{nmae: A}]")
        self.assertEqual((self.shell(command, {}), built.exists()), (1, False))


class GitLabJobs(Pipeline):
    def job(self, name, **variables):
        shutil.copytree(REPOSITORY / "examples/gitlab", self.workspace / ".gitlab", dirs_exist_ok=True)
        environment = dict.fromkeys(["DD_API_KEY", "DD_READ_APP_KEY", "DD_WRITE_APP_KEY"], "x") | {"DDROLES_GITLAB_TOKEN": TOKEN, "ROLES": "roles.yaml"}
        environment |= {"CI_API_V4_URL": self.forge.url, "CI_PROJECT_ID": "1", "CI_MERGE_REQUEST_IID": "5", "CI_DEFAULT_BRANCH": "main"}
        environment |= {"CI_MERGE_REQUEST_TARGET_BRANCH_NAME": "main", "CI_SERVER_URL": self.forge.url, "CI_JOB_TOKEN": TOKEN, "TMPDIR": str(self.scratch)}
        environment |= {key: GITLAB["variables"][key] for key in ["DDROLES_VERSION", "DDROLES_REV"]} | {"DDROLES_GIT": f"{self.forge.url}/acme/ddroles"}
        return self.shell("\n".join(GITLAB[".ddroles"]["before_script"] + GITLAB[name]["script"]), environment | variables)

    def fingerprint(self):
        """That of the refusal if there is one, and otherwise those of all holds."""
        offered = re.findall(r"if this is intended.*--approve (\w+)", self.log) or re.findall(r"--approve (\w+)", self.log)
        approve = ",".join(dict.fromkeys(offered))
        self.assertRegex(approve, GITLAB_SPEC["spec"]["inputs"]["approve"]["regex"])
        return approve

    def commit(self, roles):
        """A job that has run leaves the checkout on no branch."""
        if not self.git("branch", "--show-current"):
            self.git("checkout", "main")
        super().commit(roles)

    def test_a_merge_gives_nothing_back(self):
        self.check_holding(lambda approve: self.job("apply", APPROVE=approve))

    def test_moving_the_files_gives_nothing_back(self):
        self.check_moving(lambda path: self.job("apply", ROLES=path))

    def test_approving_a_guard_gives_nothing_back(self):
        self.check_approving_a_guard(lambda approve: self.job("apply", APPROVE=approve))

    def test_the_release_is_verified(self):
        self.check_install(lambda: self.job("drift"))

    def test_only_this_gitlab_is_sent_the_job_token(self):
        built = self.fake_cargo()
        self.commit(EXAMPLE)
        self.assertEqual(self.job("drift"), 0, self.log)
        self.assertEqual(set(self.forge.download_credentials), {"Basic " + base64.b64encode(f"gitlab-ci-token:{TOKEN}".encode()).decode()})
        self.forge.downloads = {}
        self.assertEqual(self.job("drift"), 0, self.log)
        self.assertIn(f"--git http://gitlab-ci-token:{TOKEN}@127.0.0.1:", built.read_text())
        self.assertNotIn(TOKEN, self.log)
        # An address that only starts with the same characters is another server.
        self.assertEqual(self.job("drift", CI_SERVER_URL=self.forge.url[:-1]), 0, self.log)
        self.assertNotIn(TOKEN, built.read_text())
        self.assertIsNone(self.forge.download_credentials[-1])

    def test_a_merge_request_without_keys_says_which_to_unprotect(self):
        self.commit(EXAMPLE)
        self.assertEqual(self.job("plan", DD_READ_APP_KEY=""), 1)
        self.assertIn("unprotect DD_API_KEY", self.log)

    def test_several_files_are_applied(self):
        (self.workspace / "more roles.yaml").write_text("roles: [{name: Helpers}]")
        self.git("add", ".")
        self.commit(BILLING % ("", ""))
        self.assertEqual(self.job("apply", ROLES="roles.yaml\nmore roles.yaml"), 0, self.log)
        self.assertIn("Helpers", self.by_hand("export"))

    def test_expiry_reads_the_head_of_the_branch(self):
        self.commit(EXPIRED)
        self.commit(EXPIRED.replace("2020", "2099"))
        self.git("checkout", "HEAD^")
        self.assertEqual(self.job("expiry"), 0, self.log)
        self.assertIn("fay@example.com", self.by_hand("access", "--role", "Billing"))

    def test_nothing_is_cached_and_each_input_is_declared(self):
        self.assertFalse([name for name, job in GITLAB.items() if "cache" in job])
        self.assertEqual(set(re.findall(r"inputs\.(\w+)", str(GITLAB))), set(GITLAB_SPEC["spec"]["inputs"]))

    def test_a_branch_that_is_behind_is_planned_as_merged(self):
        self.commit("# Roles\n\nroles:\n  - {name: Billing}\n")
        self.git("branch", "behind")
        self.commit("# Roles\n\nroles:\n  - {name: Billing}\n  - {name: Merged}\n")
        self.git("checkout", "behind")
        self.commit("# Our roles\n\nroles:\n  - {name: Billing}\n")
        self.assertEqual(self.job("plan"), 0, self.log)
        self.assertIn("### Nothing to apply; 1 change held", self.log)

    def test_one_note_follows_the_plan(self):
        self.git("checkout", "-b", "change")
        for roles, code, title in [(EXAMPLE, 0, "### Plan: 7 changes"), (LOCKOUT, 3, "### Blocked")]:
            self.commit(roles)
            self.assertEqual(self.job("plan"), code, self.log)
            self.assertEqual([title in note["body"] for note in self.forge.comments], [True])

    def test_drift_apply_and_expiry(self):
        self.commit(MAPPED)
        self.assertEqual([self.job("drift"), self.job("drift"), self.job("apply")], [0, 0, 3], self.log)
        self.assertEqual([issue.get("state") for issue in self.forge.issues], [None])
        self.assertEqual([self.job("apply", APPROVE=self.fingerprint()), self.job("drift")], [0, 0], self.log)
        self.assertEqual([issue["state"] for issue in self.forge.issues], ["closed"])
        self.commit(EXPIRED)
        self.assertEqual(self.job("expiry"), 0)
        self.assertIn("Applied 1 change", self.log)
