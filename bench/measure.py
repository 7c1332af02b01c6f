"""Measures the release binary against `sandbox serve`, beside two references. `bench/run` starts it.

Usage: measure.py BINARY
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


@dataclass
class Cost:
    wall: float
    cpu: float
    megabytes: float
    # One line for each call.
    calls: list[str]


def measure(command: list[str], folder: Path) -> Cost:
    # A child's peak memory starts at its parent's, which is why orgs are generated in another process.
    with tempfile.TemporaryFile("w+") as log:
        started = time.perf_counter()
        child = subprocess.Popen(command, cwd=folder, env=ENVIRONMENT, stdout=subprocess.DEVNULL, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
        wall = time.perf_counter() - started
        log.seek(0)
        if status != 0:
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


def row(work: str, cost: Cost, against: str = "") -> None:
    memory = f"{cost.megabytes:.0f} MB" if cost.megabytes else ""
    print(f"| {work} | {len(cost.calls)} | {cost.wall:.2f} s | {cost.cpu:.2f} s | {memory} | {against} |", flush=True)


def target(figure: str, value: float, limit: float) -> str:
    return f"{figure.format(value)} (limit {limit:g}{'' if value <= limit else ', **missed**'})"


def unchanged(size: str, file: str, url: str, folder: Path, requests: int, slowdown: float, megabytes: int) -> Cost:
    """`drift` beside its floor, against these three limits."""
    drift = median(lambda: ddroles(f"drift -f {file}", url, folder))
    curl = median(lambda: floor(drift.calls, folder))
    limits = [
        ("{} requests", len(drift.calls), requests),
        ("{:.2f} x the floor", drift.wall / curl.wall, slowdown),
        ("{:.0f} MB", round(drift.megabytes), megabytes),
    ]
    row(f"{size}: the floor", curl)
    row(f"{size}: `drift`, nothing changed", drift, "; ".join(target(*limit) for limit in limits))
    return drift


def reads() -> None:
    with generated(200, 5_000, 0) as folder:
        with served(folder, "--latency 50") as url:
            unchanged("Base org", "same.yaml", url, folder, 11, 1.15, 27)
            row("Base org: the Python client, once", measure([sys.executable, str(HERE / "official_client_drift.py"), url, "same.yaml"], folder))
        with served(folder, "--latency 50", "every-kind.json") as url:
            unchanged("Every kind", "every-kind.yaml", url, folder, 150, 1.3, 50)
    with generated(2_000, 50_000, 20_000) as folder, served(folder, "--latency 50") as url:
        large = unchanged("Ten times", "same.yaml", url, folder, 80, 2, 150)
        for form in ["text", "json"]:
            # Without -v, which would make the text list every name.
            plan = median(partial(measure, [BINARY, "plan", "-f", "changed.yaml", "--format", form, "--api-url", url], folder))
            plan.calls = ddroles("plan -f changed.yaml", url, folder).calls
            row(f"Ten times: `plan`, 20,000 changes, as {form}", plan, target("{:.2f} x the unchanged CPU", plan.cpu / large.cpu, 2))


def writes() -> None:
    with generated(200, 5_000, 1_000) as folder:
        with served(folder, "--latency 100") as url:
            ddroles("drift -f same.yaml", url, folder)  # fills the server's page cache
            cost = ddroles("apply --yes -f changed.yaml", url, folder)
            ideal = (sum(not call.startswith("GET") for call in cost.calls) / CONCURRENCY + 4) * 0.1
            row("Base org: `apply`, 1,000 changes, 100 ms", cost, target("{:.2f} x the ideal", cost.wall / ideal, 1.2))
        with served(folder, "--latency 100 --rate-limit 100/2") as url:
            cost = ddroles("apply --yes -f changed.yaml", url, folder)
            limited = sum("-> 429" in call for call in cost.calls)
            allowed = (len(cost.calls) - limited) / 100 * 2
            limits = [("{:.2f} x the time allowed", cost.wall / allowed, 1.1), ("{:.1f}% answered 429", 100 * limited / len(cost.calls), 2)]
            row("The same, limited to 100 calls in 2 s", cost, "; ".join(target(*limit) for limit in limits))


if __name__ == "__main__":
    print("| Work | Requests | Wall | CPU | Peak memory | Against its targets |\n|---|--:|--:|--:|--:|---|")
    reads()
    writes()
