"""Runs CMake and the shell in a scratch directory. Git may use no protocol but that of local files."""
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

CMAKE = os.environ.get("GWHMC_CMAKE", "cmake")
ROOT = Path(__file__).resolve().parents[2]


class BuildTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.scratch = Path(scratch.name).resolve()

    def write(self, name, text):
        path = self.scratch / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    def call(self, *command, fails=False, **variables):
        """Returns all output, with each run of white space as one blank, since CMake wraps its messages."""
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(("GIT_", "GWHMC_"))}
        result = subprocess.run(list(map(str, command)), cwd=self.scratch, stdin=subprocess.DEVNULL, text=True,
                                stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=300,
                                env={**inherited, "GIT_ALLOW_PROTOCOL": "file", **variables})
        self.assertEqual(result.returncode != 0, fails, f"{command}\n{result.stdout}")
        return " ".join(result.stdout.split())
