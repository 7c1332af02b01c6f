"""Measures the release binary against `sandbox serve`, beside two references. `bench/run` starts it.

Usage: measure.py BINARY [PART...]
"""

import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

HERE = Path(__file__).resolve().parent
BINARY = str(Path(sys.argv[1]).resolve())
ENVIRONMENT = {"PATH": os.environ["PATH"], "DD_API_KEY": "benchmark", "DD_APP_KEY": "benchmark"}
RUNS, CONCURRENCY = 7, 16
# How each figure stands with its target. They are printed after the table.
RESULTS: list[str] = []


@dataclass
class Cost:
    wall: float
    cpu: float
    megabytes: float
    # One line for each call.
    calls: list[str]


def measure(command: list[str], folder: Path, codes: tuple[int, ...] = (0,)) -> Cost:
    # A child's peak memory starts at its parent's, which is why orgs are generated in another process.
    with tempfile.TemporaryFile("w+") as log:
        started = time.perf_counter()
        child = subprocess.Popen(command, cwd=folder, env=ENVIRONMENT, stdout=subprocess.DEVNULL, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
        wall = time.perf_counter() - started
        log.seek(0)
        if os.waitstatus_to_exitcode(status) not in codes:
            sys.exit(f"{command} failed:\n{log.read()[-2000:]}")
        calls = [line for line in log if re.match("(GET|POST|PATCH|DELETE) ", line)]
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return Cost(wall, usage.ru_utime + usage.ru_stime, megabytes, calls)


def median(run: Callable[[], Cost]) -> Cost:
    """After one run that fills the server's page cache. Memory is the highest of the runs."""
    costs = [run() for _ in range(RUNS + 1)][1:]
    wall, cpu = statistics.median(cost.wall for cost in costs), statistics.median(cost.cpu for cost in costs)
    return Cost(wall, cpu, max(cost.megabytes for cost in costs), costs[0].calls)


@contextmanager
def generated(roles: int, users: int, changes: int) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, HERE / "orgs.py", folder, str(roles), str(users), str(changes)], check=True)
        yield Path(folder)


@contextmanager
def served(folder: Path, options: str, org: str = "org.json") -> Iterator[str]:
    subprocess.run([BINARY, "sandbox", "reset", "-q", "--from", org], cwd=folder, env=ENVIRONMENT, check=True)
    command = [BINARY, "sandbox", "serve", "-q", "--port", "0", *options.split()]
    with subprocess.Popen(command, cwd=folder, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout is not None
        try:
            yield server.stdout.readline().strip()
        finally:
            server.kill()


def ddroles(arguments: str, url: str, folder: Path) -> Cost:
    return measure([BINARY, *arguments.split(), "-v", "--api-url", url], folder)


def floor(calls: list[str], folder: Path) -> Cost:
    """The same pages, fetched by curl and thrown away: those that need no earlier answer, then the rest."""
    urls = [call.split()[1] for call in calls]
    later = [url for url in urls if re.search(r"number%5D=[1-9]|/[0-9a-f]{8}-", url)]
    curl = ["curl", "-sfZ", "--parallel-immediate", "--parallel-max", str(CONCURRENCY), "-HDD-API-KEY: x", "-HDD-APPLICATION-KEY: x"]
    first, second = (measure(curl + round_of_urls, folder) for round_of_urls in ([url for url in urls if url not in later], later))
    return Cost(first.wall + second.wall, first.cpu + second.cpu, 0, calls)


def row(work: str, cost: Cost, curl: Cost | None = None) -> None:
    against = f"{cost.wall / curl.wall:.2f} x {curl.wall:.2f} s" if curl else ""
    print(f"| {work} | {len(cost.calls) or ''} | {cost.wall:.2f} s | {against} | {cost.cpu:.2f} s | {cost.megabytes:.0f} MB |", flush=True)


def judge(work: str, unit: str, value: float, limit: float) -> None:
    RESULTS.append(f"{'met   ' if value <= limit else 'MISSED'} {work}: {value:.4g} {unit} (limit {limit:g})")


def reading(arguments: str, url: str, folder: Path) -> Cost:
    """The calls come from a run of their own, since -v also makes a report longer."""
    cost = median(partial(measure, [BINARY, *arguments.split(), "--api-url", url], folder))
    cost.calls = ddroles(arguments, url, folder).calls
    return cost


def beside_floor(work: str, arguments: str, url: str, folder: Path, slowdown: float, megabytes: int) -> Cost:
    cost = reading(arguments, url, folder)
    curl = median(lambda: floor(cost.calls, folder))
    row(work, cost, curl)
    judge(work, "x the floor", cost.wall / curl.wall, slowdown)
    judge(work, "MB", round(cost.megabytes), megabytes)
    return cost


def unchanged(size: str, file: str, url: str, folder: Path, requests: int, slowdown: float, megabytes: int) -> Cost:
    work = f"{size}: `drift`"
    cost = beside_floor(work, f"drift -f {file}", url, folder, slowdown, megabytes)
    judge(work, "requests", len(cost.calls), requests)
    return cost


def usual_size() -> None:
    with generated(200, 5_000, 0) as folder:
        with served(folder, "--latency 50") as url:
            unchanged("5,000 users", "same.yaml", url, folder, 11, 1.15, 27)
            row("5,000 users: the Python client, once", measure([sys.executable, str(HERE / "official_client_drift.py"), url, "same.yaml"], folder))
        with served(folder, "--latency 50", "every-kind.json") as url:
            unchanged("5,000 users, every kind", "every-kind.yaml", url, folder, 150, 1.3, 50)


def ten_times() -> None:
    with generated(2_000, 50_000, 20_000) as folder:
        with served(folder, "--latency 50") as url:
            drift = unchanged("Ten times", "same.yaml", url, folder, 80, 2, 150)
            for form in ["text", "json"]:
                work, plan = f"Ten times: `plan`, 20,000 changes, as {form}", reading(f"plan -f changed.yaml --format {form}", url, folder)
                row(work, plan)
                judge(work, "x the unchanged CPU", plan.cpu / drift.cpu, 2)
        with served(folder, "--latency 50", "every-kind.json") as url:
            for command, options, slowdown in [
                ("drift", "-f every-kind.yaml", 1.15),
                ("plan --base", "every-kind.yaml -f every-kind.yaml", 1.2),
                ("pull", "-f every-kind.yaml", 1.3),
                ("review", "", 1.3),
                ("export --with all --compact", "", 1.5),
            ]:
                beside_floor(f"Ten times, every kind: `{command}`", f"{command} {options}", url, folder, slowdown, 200)


def rules() -> None:
    with generated(2_000, 50_000, 0) as folder, served(folder, "", "every-kind.json") as url:
        plain, ruled = (reading(f"plan -f every-kind.yaml {more}", url, folder) for more in ["", "-f rules.yaml"])
        row("Ten times, every kind, no latency: `plan`", plain)
        row("The same, with 20 rules about people", ruled)
        judge("20 rules", "x the CPU of a plan", ruled.cpu / plain.cpu, 1.2)


def editing() -> None:
    with generated(200, 20_000, 0) as folder, served(folder, "") as url:

        def cost(arguments: str) -> Cost:
            # A declined edit exits 1, and a plan that removes every role is refused.
            return median(partial(measure, [BINARY, *arguments.split(), "--api-url", url], folder, (0, 1, 3)))

        for work, command, file in [
            ("`pull`, 20,000 people to list, one edit declined", "pull", "unlisted.yaml"),
            ("`pull`, 20,000 people with `roles`, one edit declined", "pull", "own-lists.yaml"),
            ("`tidy`, 20,000 people, 300 end dates", "tidy", "dated.yaml"),
        ]:
            edit = cost(f"{command} --dry-run -f {file}")
            row(work, edit)
            judge(work, "x the CPU of a plan", edit.cpu / cost(f"plan -f {file}").cpu, 3)


def everyday() -> None:
    """A company's compact export, with no key."""
    with generated(25, 450, 0) as folder:
        export = [BINARY, "export", "-q", "--compact", "--with", "users,teams", "--snapshot", "every-kind.json", "--out", "company.yaml"]
        subprocess.run(export, cwd=folder, env=ENVIRONMENT, check=True)
        text = (folder / "company.yaml").read_text()
        person, role = re.findall(r"\S+@example.com", text)[0], re.findall(r"- name: (Team .*)", text)[0]
        (folder / "new.csv").write_text("Email\n" + "".join(f"joiner.{number * 7919}@example.com\n" for number in range(500)))
        for work, arguments, limit in [
            ("`add`", ["add", "New <new@example.com>", "--to", f"role:{role}", "--for", "4h"], 0.1),
            ("`remove`", ["remove", person, "--from", "role:Datadog Admin Role"], 0.1),
            ("`offboard`", ["offboard", person], 0.1),
            ("`add --csv`, 500 people", ["add", "--csv", "new.csv", "--new", "--to", f"role:{role}"], 1),
        ]:
            cost = median(partial(measure, ["env", "-i", BINARY, *arguments, "-f", "company.yaml", "--dry-run"], folder))
            row(f"450 users, no key: {work}", cost)
            judge(work, "s", cost.wall, limit)


def writes() -> None:
    with generated(200, 5_000, 1_000) as folder:
        with served(folder, "--latency 100") as url:
            ddroles("drift -f same.yaml", url, folder)  # fills the server's page cache
            work, cost = "5,000 users: `apply`, 1,000 changes, 100 ms", ddroles("apply --yes -f changed.yaml", url, folder)
            ideal = (sum(not call.startswith("GET") for call in cost.calls) / CONCURRENCY + 4) * 0.1
            row(work, cost)
            judge(work, "x the ideal of (writes / 16 + 4) rounds", cost.wall / ideal, 1.2)
        with served(folder, "--latency 100 --rate-limit 100/2") as url:
            work, cost = "The same, limited to 100 calls in 2 s", ddroles("apply --yes -f changed.yaml", url, folder)
            limited = sum("-> 429" in call for call in cost.calls)
            row(work, cost)
            judge(work, "x the time allowed", cost.wall / ((len(cost.calls) - limited) / 100 * 2), 1.1)
            judge(work, "% answered 429", 100 * limited / len(cost.calls), 2)


if __name__ == "__main__":
    print("| Work | Requests | Wall | Times the floor | CPU | Peak memory |\n|---|--:|--:|--:|--:|--:|")
    for part in [usual_size, ten_times, rules, editing, everyday, writes]:
        if part.__name__ in sys.argv[2:] or not sys.argv[2:]:
            part()
    print("", *RESULTS, sep="\n")
