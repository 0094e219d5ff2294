"""Every key and every observable: what changes a value is noticed by a continued run, a kept field and `report`."""
import json
import math
import random
import re
import shutil
import subprocess
import unittest

from support import PROGRAM, SCHWINGER, ProgramTest, options, write_phases

BASE = {**SCHWINGER, "quarks.stout_steps": 1, "measure.eigenvalues": 2, "measure.noise_vectors": 1,
        "measure.flow_time": 0.3, "hmc.trajectories": 1, "hmc.steps": 1, "hmc.length": 0.01}
# Some keys act only beside others.
SETUPS = [{}, {"sign.order": 3}, {"quarks.operator": "wilson"}]

# Another value for every key. One of the first group makes some observable another quantity, one of the second changes
# its error or its noise, and one of the third changes no measurement.
DEFINING = {
    "quarks.operator": "wilson", "quarks.mass": 0.4, "quarks.masses": [0.4, 0.4], "quarks.s": 0.2,
    "quarks.time_boundary": "periodic", "quarks.stout_steps": 2, "quarks.stout_rho": 0.05, "sign.method": "chebyshev",
    "sign.range": [0.01, 4], "sign.order": 2, "sign.modes": 4, "sign.mode_threshold": 1.0, "measure.masses": [0.2],
    "measure.flow_time": 0.2, "quarks.smearing": "nhyp", "quarks.smearing_steps": 2, "quarks.smearing_weights": [0.1],
    "quarks.clover": 1, "quarks.twist": [0.3, 0.2]}
APPROXIMATING = {"sign.tolerance": 1e-2, "solver.tolerance": 1e-2, "hmc.seed": 2, "measure.eigenvalues": 4,
                 "measure.noise_vectors": 2, "measure.flow_step": 0.14}
INERT = {
    "gauge.action": "iwasaki", "gauge.beta": 2, "sign.fim_memory": "stored", "solver.force_tolerance": 0.01,
    "solver.max_iterations": 5000, "topology.mode": "fixed", "topology.mu": 0.3, "topology.check_every": 3,
    "hmc.algorithm": "paper", "hmc.start": "hot", "hmc.repeat_start": True, "hmc.trajectories": 2, "hmc.length": 2,
    "hmc.steps": 2, "hmc.integrator": "leapfrog", "hmc.gauge_steps": 2, "hmc.hasenbusch": [0.9], "hmc.warmup": 1,
    "hmc.flavour_hasenbusch": [[0.9]],
    "measure.online": "flow", "measure.every": 2, "measure.keep": "modes,propagators", "measure.directory": "inert",
    "input.ignore_checksum": True, "input.ignore_plaquette": True, "output.directory": "other",
    "output.save_every": 1, "output.format": "npy", "output.checkpoint_interval": 1, "job.wall_time": 1000,
    "job.memory_gb": 1, "job.rank_grid": [1, 1]}
# The gauge file fixes the first two, and the third chooses what is measured.
APART = {"lattice.group", "lattice.extents", "measure.observables"}


def numbers_in(value, name=""):
    """A line's results, by the names of their columns."""
    if isinstance(value, (dict, list)):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {column: number for key, item in items if key != "settings"
                for column, number in numbers_in(item, f"{name}_{key}").items()}
    return {name: value} if isinstance(value, (int, float)) else {}


def differ(first, second):
    return any(not math.isclose(first[name], second[name], rel_tol=1e-7, abs_tol=1e-9)
               for name in first.keys() & second.keys())


def with_key(settings, key, value):
    if key.startswith("quarks.smearing"):
        settings = {**settings, "quarks.stout_steps": None, "quarks.smearing": "hex", "quarks.smearing_weights": [0.3]}
    return {**settings, **({"quarks.mass": None} if key == "quarks.masses" else {}), key: value}


class DescriptionsTest(ProgramTest):
    def setUp(self):
        super().setUp()
        phases = random.Random(1)
        for name in ("1.npy", "2.npy"):
            write_phases(self.scratch / name, (6, 4), [phases.gauss(0, 0.7) for _ in range(48)])
        message = self.gwhmc("measure", "--set", "measure.observables=?", "1.npy", status=2).stderr
        self.all_observables = re.search("must be one of (.*), not", message).group(1).split(", ")

    def attempt(self, *arguments):
        return subprocess.run([PROGRAM, *arguments], cwd=self.scratch, capture_output=True, text=True, timeout=900)

    def line(self, settings, observables, file="1.npy"):
        return self.gwhmc("measure", *options({**settings, "measure.observables": observables}), file).stdout

    def observables(self, settings):
        is_wilson = settings.get("quarks.operator") == "wilson"
        needing_overlap = ("mesons", "mixed_mesons", "chiral_condensate") if is_wilson else ()
        return [name for name in self.all_observables if name not in needing_overlap]

    def assert_noticed(self, result, key):
        # The sea's first mass is also the valence mass.
        name = r"\w+\.mass(es)?" if key.startswith("quarks.mass") else re.escape(key)
        self.assertRegex(result.stderr, f"{name} is .* but was")
        self.assertIn(result.returncode, [2] if key in DEFINING else [0, 2])

    def check_lines(self, line, changed, observable, key):
        (self.scratch / "lines").write_text(line + self.line(changed, observable, "2.npy"))
        self.assert_noticed(self.attempt("report", "lines"), key)

    def check_run(self, settings, changed, observable, key, directory):
        # Without a sea, the ensemble does not protect the quarks' keys.
        online = {"measure.online": observable, **({} if observable in ("pion", "condensate") else
                                                   {"quarks.operator": "none"})}
        if not (self.scratch / directory).exists():
            self.simulate(directory, {**settings, **online})
        self.assert_noticed(self.attempt(*self.run_arguments(directory, {**changed, **online})), key)

    def check_kept(self, changed, observable, directory):
        if not self.files(directory):
            return
        shutil.copytree(self.scratch / directory, self.scratch / "copy")
        keep = {"measure.keep": "modes,propagators", "measure.directory": "copy", "measure.observables": observable}
        result = self.attempt("measure", *options({**changed, **keep}), "1.npy")
        shutil.rmtree(self.scratch / "copy")
        if result.returncode == 0:
            # Modes that are to be kept are found more accurately, so the fresh value keeps its own too.
            fresh = numbers_in(json.loads(self.line({**changed, **keep}, observable)))
            shutil.rmtree(self.scratch / "copy")
            self.assertFalse(differ(numbers_in(json.loads(result.stdout)), fresh))
        else:
            self.assertIn("belongs to other settings", result.stderr)

    def test_every_key_has_another_value_here(self):
        self.simulate("run", BASE)
        text = self.files("run")["resolved.toml"].decode()
        keys = {f"{table}.{name}" for table, body in re.findall(r"^\[(\w+)\]\n((?:.+\n)+)", text, re.MULTILINE)
                for name in re.findall(r"^(?:# )?(\w+)", body, re.MULTILINE)}
        self.assertEqual(keys, {*DEFINING, *APPROXIMATING, *INERT, *APART})

    def test_inert_keys_change_no_value_and_no_description(self):
        for setup in SETUPS:
            settings = {**BASE, **setup}
            observables = self.observables(settings)
            first, second = (json.loads(self.line(each, observables)) for each in (settings, {**settings, **INERT}))
            shutil.rmtree(self.scratch / "inert")
            self.assertFalse(differ(numbers_in(first), numbers_in(second)))
            self.assertEqual(first["settings"], second["settings"])

    def test_whatever_changes_a_value_is_noticed(self):
        checked = set()
        for number, setup in enumerate(SETUPS):
            settings = {**BASE, **setup}
            keep = {**settings, "measure.keep": "modes,propagators"}
            lines = {name: self.line({**keep, "measure.directory": f"kept{number}_{name}"}, name)
                     for name in self.observables(settings)}
            for key, value in {**DEFINING, **APPROXIMATING}.items():
                changed = with_key(settings, key, value)
                names = [name for name in self.observables(changed) if name in lines and (key, name) not in checked]
                fresh = numbers_in(json.loads(self.line(changed, names)))
                for name in names:
                    if not differ(numbers_in(json.loads(lines[name])), fresh):
                        continue
                    checked.add((key, name))
                    with self.subTest(setup=setup, key=key, observable=name):
                        self.check_lines(lines[name], changed, name, key)
                        self.check_run(settings, changed, name, key, f"run{number}_{name}")
                        self.check_kept(changed, name, f"kept{number}_{name}")
        self.assertEqual({key for key, _ in checked}, {*DEFINING, *APPROXIMATING}, "a key has no effect")
        for name in ("kernel", "overlap_low", "overlap_modes", "condensate", "pion", "mesons", "mixed_mesons",
                     "chiral_condensate"):
            for key in ("quarks.s", "quarks.time_boundary", "quarks.stout_steps", "quarks.stout_rho"):
                self.assertIn((key, name), checked)

    def test_the_index_follows_the_kernel_too(self):
        phases = random.Random(3)
        write_phases(self.scratch / "1.npy", (6, 4), [phases.uniform(-3, 3) for _ in range(48)])
        settings = {**BASE, "quarks.stout_steps": 0, "quarks.s": 0.6}
        changed = {**settings, "quarks.s": -0.9}
        line = self.line(settings, "index")
        self.assertNotEqual(json.loads(line)["index"], json.loads(self.line(changed, "index"))["index"])
        self.check_lines(line, changed, "index", "quarks.s")
        self.check_run(settings, changed, "index", "quarks.s", "run")


if __name__ == "__main__":
    unittest.main()
