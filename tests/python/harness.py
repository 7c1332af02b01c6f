"""Starts the sandbox for the Python tests. DDROLES names the binary."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ["DDROLES"]).resolve()


class SandboxTest(unittest.TestCase):
    def setUp(self) -> None:
        self.scratch = Path(self.enterContext(tempfile.TemporaryDirectory()))
        command = [str(BINARY), "sandbox", "serve", "--quiet", "--port", "0"]
        server = self.enterContext(subprocess.Popen(command, cwd=self.scratch, env={}, stdout=subprocess.PIPE, text=True))
        self.addCleanup(server.kill)
        assert server.stdout is not None
        self.url = server.stdout.readline().strip()
        self.assertTrue(self.url.startswith("http://127.0.0.1:"))
