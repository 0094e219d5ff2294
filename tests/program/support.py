"""Runs the gwhmc program in a scratch directory. CTest names the program in GWHMC_PROGRAM."""
import array
import csv
import json
import math
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

PROGRAM = os.environ["GWHMC_PROGRAM"]
UNITS = os.environ["GWHMC_UNITS"].split(",")
ROOT = Path(__file__).resolve().parents[2]

# The Schwinger model at a coupling where rejections and zero crossings are both frequent.
SCHWINGER = {
    "lattice.group": "U1",
    "lattice.extents": [4, 6],
    "gauge.beta": 1.5,
    "quarks.mass": 0.3,
    "hmc.steps": 3,
    "hmc.warmup": 2,
    "hmc.trajectories": 6,
    "output.save_every": 2,
}
QUENCHED = {"quarks.operator": "none", "quarks.mass": None}


def options(settings):
    """--set arguments. A value of None leaves its key out."""
    texts = {key: value if isinstance(value, (str, Path)) else json.dumps(value)
             for key, value in settings.items() if value is not None}
    return [word for key, text in texts.items() for word in ("--set", f"{key}={text}")]


def write_links(path, shape, entries):
    """A .npy file with these complex numbers."""
    header = f"{{'descr': '<c16', 'fortran_order': False, 'shape': {shape}}}".ljust(117).encode()
    numbers = array.array("d", [part for entry in entries for part in (entry.real, entry.imag)])
    path.write_bytes(b"\x93NUMPY\x01\x00\x76\x00" + header + b"\n" + numbers.tobytes())


def write_phases(path, shape, phases):
    """A .npy file of U(1) links on a lattice of this (time, space) shape."""
    write_links(path, (*shape, 2, 1, 1), [complex(math.cos(phase), math.sin(phase)) for phase in phases])


def free_overlap(mass, *momentum):
    """The overlap propagator on unit links is a - i gamma.b. Returns a and the components of b."""
    sines = [math.sin(p) for p in momentum]
    wilson = sum(1 - math.cos(p) for p in momentum) - 1
    size = math.hypot(wilson, *sines)
    parts = [1 + mass + wilson / size, *(sine / size for sine in sines)]
    return [part / math.hypot(*parts) ** 2 for part in parts]


def npy_numbers(path):
    data = path.read_bytes()
    return array.array("d", data[10 + int.from_bytes(data[8:10], "little"):])


class ProgramTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.scratch = Path(scratch.name)

    def gwhmc(self, *arguments, status=0, launcher=(), **process_options):
        command = [*launcher, PROGRAM, *map(str, arguments)]
        result = subprocess.run(command, cwd=self.scratch, capture_output=True, encoding="utf-8", errors="replace",
                                stdin=subprocess.DEVNULL, timeout=900, **process_options)
        self.assertEqual(result.returncode, status, f"{command}\n{result.stdout}\n{result.stderr[-3000:]}")
        return result

    def run_arguments(self, directory, changes=None):
        return ["run", *options({**SCHWINGER, "output.directory": directory, **(changes or {})})]

    def simulate(self, directory, changes=None, **keywords):
        return self.gwhmc(*self.run_arguments(directory, changes), **keywords)

    def json_of(self, *arguments, **keywords):
        return json.loads(self.gwhmc(*arguments, **keywords).stdout)

    def assert_refused(self, arguments, *causes):
        result = self.gwhmc(*arguments, status=2)
        self.assertEqual(result.stdout, "")
        for cause in causes:
            self.assertIn(cause, result.stderr)

    def history(self, directory):
        """The rows as text, less the timings."""
        with (self.scratch / directory / "history.csv").open(newline="") as file:
            return [{name: cell for name, cell in row.items() if name != "seconds"} for row in csv.DictReader(file)]

    def column(self, directory, name):
        return [float(row[name]) for row in self.history(directory)]

    def files(self, directory, pattern="*"):
        return {path.name: path.read_bytes() for path in (self.scratch / directory).glob(pattern)}

    def assert_same_run(self, first, second):
        self.assertEqual(self.history(first), self.history(second))
        self.assertTrue(self.files(first, "configuration_*.npy"))
        self.assertEqual(self.files(first, "configuration_*.npy"), self.files(second, "configuration_*.npy"))

    def assert_close(self, values, expected, absolute=0.0, relative=0.0):
        self.assertEqual(len(values), len(expected))
        for value, wanted in zip(values, expected):
            self.assertAlmostEqual(value, wanted, delta=absolute + relative * abs(wanted))
