"""The same command continues a run bit for bit, and no failure or mistake loses what a directory holds."""
import resource
import shutil
import unittest
from pathlib import Path

from support import QUENCHED, ProgramTest, options


class RestartTest(ProgramTest):
    def test_a_run_in_steps_equals_one_in_one_go(self):
        self.simulate("whole", {"hmc.trajectories": 12, "hmc.steps": 1})
        self.assertIn(0, self.column("whole", "accepted")[:-1], "no restart would follow a rejection")
        for total in range(13):
            self.simulate("steps", {"hmc.trajectories": total, "hmc.steps": 1})
        self.assert_same_run("whole", "steps")
        self.assertEqual(self.column("steps", "trajectory"), list(range(1, 13)))
        self.assertEqual(self.column("steps", "warmup"), [1, 1] + [0] * 10)
        self.assertEqual(len(self.files("steps", "checkpoint_*")), 2)

    def test_a_finished_run_is_left_alone(self):
        self.simulate("run")
        before = self.files("run")
        self.simulate("run")
        self.simulate("run", {"hmc.trajectories": 2})
        self.assertEqual(self.files("run"), before)

    def test_the_start_file_is_needed_only_once(self):
        self.simulate("source")
        settings = {"hmc.start": "source/configuration_000006.npy", "hmc.warmup": None,
                    "lattice.group": None, "lattice.extents": None}
        self.simulate("whole", settings)
        self.simulate("steps", {**settings, "hmc.trajectories": 3})
        shutil.rmtree(self.scratch / "source")
        self.simulate("steps", settings)
        self.assert_same_run("whole", "steps")
        self.assertEqual(self.column("whole", "warmup"), [0] * 6)

    def test_seeds_give_different_chains(self):
        seeds = [0, 1, 2**32 + 1]
        for seed in seeds:
            self.simulate(str(seed), {"hmc.seed": seed, "hmc.trajectories": 1})
        self.assertEqual(len({self.column(str(seed), "dH")[0] for seed in seeds}), len(seeds))

    def test_measurements_do_not_change_the_chain(self):
        everything = ["polyakov", "flow", "kernel", "overlap_low", "condensate", "pion", "reversibility"]
        self.simulate("plain")
        self.simulate("measured", {"hmc.trajectories": 2})
        self.simulate("measured", {"measure.online": everything, "measure.every": 2})
        self.assertEqual(self.files("plain", "configuration_*"), self.files("measured", "configuration_*"))
        for plain, measured in zip(self.history("plain"), self.history("measured")):
            self.assertEqual(plain, {name: measured[name] for name in plain})
        self.assertEqual([value > 0 for value in self.column("measured", "pion_5")], [0, 0, 0, 1, 0, 1])

    def test_changed_physics_is_refused_and_changed_tuning_is_not(self):
        self.simulate("run")
        before = self.files("run")
        changes = {"gauge.beta": 1.6, "gauge.action": "iwasaki", "quarks.mass": 0.31, "quarks.s": 0.1,
                   "quarks.operator": "wilson", "quarks.stout_steps": 1, "quarks.time_boundary": "periodic",
                   "topology.mode": "fixed", "lattice.extents": [6, 4], "lattice.group": "SU2", "hmc.seed": 2}
        for key, value in changes.items():
            self.assert_refused(self.run_arguments("run", {key: value, "hmc.trajectories": 8}), key)
        self.assertEqual(self.files("run"), before)
        self.simulate("run", {"hmc.trajectories": 8, "hmc.steps": 5, "hmc.hasenbusch": [0.8], "sign.method": "fim"})
        self.assertEqual(len(self.history("run")), 8)
        self.assertEqual(self.files("run")["resolved_before_000007.toml"], before["resolved.toml"])

    def test_a_column_keeps_its_meaning(self):
        measuring = {**QUENCHED, "measure.online": "flow,kernel", "measure.flow_time": 0.1, "quarks.stout_steps": 1}
        changes = {"measure.flow_time": 0.2, "quarks.s": 0.1, "quarks.time_boundary": "periodic",
                   "quarks.stout_steps": 2, "quarks.stout_rho": 0.05}
        self.simulate("run", {**QUENCHED, **changes, "hmc.trajectories": 1})
        # The keys are free until something is measured, and stay bound while the measurements pause.
        for total, settings in [(2, measuring), (3, QUENCHED), (4, QUENCHED)]:
            self.simulate("run", {**settings, "hmc.trajectories": total})
            for key, value in changes.items():
                self.assert_refused(self.run_arguments("run", {**measuring, key: value}), key)
        self.assertNotIn("warning", self.simulate("run", {**measuring, "measure.eigenvalues": 2}).stderr)
        result = self.simulate("run", {**measuring, "measure.flow_step": 0.05, "hmc.trajectories": 7})
        self.assertIn("warning: measure.flow_step is 0.05 but was 0.01", result.stderr)

    def test_tuning_that_changes_a_column_is_named(self):
        self.simulate("run", {"hmc.trajectories": 1})
        changes = {"hmc.hasenbusch": [0.8], "hmc.algorithm": "paper", "hmc.length": 0.5, "sign.order": 12,
                   "sign.tolerance": 1e-4}
        messages = self.simulate("run", {**changes, "hmc.trajectories": 2}).stderr
        for key in changes:
            self.assertIn(f"warning: {key} is", messages)

    def test_files_of_another_run_are_not_overwritten(self):
        for name in ["history.csv", "resolved.toml", "configuration_000002.npy"]:
            (self.scratch / name).mkdir()
            (self.scratch / name / name).write_text("precious")
            self.assert_refused(self.run_arguments(name), name)
            self.assertEqual((self.scratch / name / name).read_text(), "precious")

    def test_a_damaged_checkpoint_falls_back_to_the_one_before(self):
        self.simulate("whole", {"hmc.trajectories": 8})
        damages = {"truncated": lambda data: data[:-9], "empty": lambda data: b"",
                   "header": lambda data: data[:50] + bytes([data[50] ^ 1]) + data[51:],
                   "links": lambda data: data[:-8] + bytes([data[-8] ^ 1]) + data[-7:]}
        for name, damage in damages.items():
            with self.subTest(name):
                self.simulate(name)
                newest = self.scratch / name / "checkpoint_000006.gwhmc"
                damaged = damage(newest.read_bytes())
                newest.write_bytes(damaged)
                self.assertRegex(self.simulate(name, {"hmc.trajectories": 8}).stderr, "warning.*checkpoint_000006")
                self.assert_same_run("whole", name)
                self.assertEqual(self.files(name)["checkpoint_000006.gwhmc.damaged"], damaged)

    def test_with_no_sound_checkpoint_nothing_is_touched(self):
        self.simulate("run")
        for path in (self.scratch / "run").glob("checkpoint_*"):
            path.write_bytes(path.read_bytes()[:-1])
        before = self.files("run")
        self.assert_refused(self.run_arguments("run", {"hmc.trajectories": 8}), "checkpoint")
        self.assertEqual(self.files("run"), before)

    def test_failures_end_with_status_1_and_the_run_recovers(self):
        def limit_files_to(size):
            return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

        settings = {"lattice.extents": [8, 10]}
        self.simulate("whole", settings)
        self.simulate("run", {**settings, "hmc.trajectories": 2})
        checkpoints = self.files("run", "checkpoint_*")

        result = self.simulate("run", {**settings, "solver.max_iterations": 1}, status=1)
        self.assertRegex(result.stderr, "error: trajectory 3.*iteration")
        self.assertEqual(len(self.history("run")), 2)
        result = self.simulate("run", settings, status=1, preexec_fn=limit_files_to(3000))
        self.assertRegex(result.stderr, "checkpoint_000004.*File too large")
        self.assertEqual(self.files("run", "checkpoint_*"), checkpoints)
        self.simulate("run", settings)
        self.assert_same_run("whole", "run")

    def test_a_checkpoint_of_format_1_continues(self):
        shutil.copytree(Path(__file__).parent / "format_1", self.scratch / "run")
        before = self.history("run")
        self.simulate("run", {"hmc.trajectories": 5, "hmc.length": 1e-9})
        after = self.history("run")
        self.assertEqual([{name: row[name] for name in before[0]} for row in after[:4]], before)
        self.assertAlmostEqual(float(after[4]["plaquette"]), float(before[3]["plaquette"]), delta=1e-8)
        self.assertEqual(after[4]["index"], before[3]["index"])

    def test_a_directory_of_the_first_release_continues(self):
        """It began from a file, with overlap quarks and measurements on line."""
        shutil.copytree(Path(__file__).parent / "first_release", self.scratch / "run")
        lines = self.files("run")["history.csv"].splitlines()
        configurations = self.files("run", "configuration_*")
        command = ["run", "run/resolved.toml", "--set", "hmc.trajectories=8"]
        self.assert_refused([*command, "--set", "measure.flow_time=0.3"], "measure.flow_time")
        self.assertNotIn("warning", self.gwhmc(*command).stderr)

        width = lines[0].count(b",") + 1
        after = [line.split(b",") for line in self.files("run")["history.csv"].splitlines()]
        self.assertEqual([b",".join(cells[:width]) for cells in after[:7]], lines)
        self.assertEqual({cell for cells in after[1:7] for cell in cells[width:]}, {b"nan"})
        self.assertEqual(self.files("run", "configuration_*"), configurations)
        self.assertEqual([b"nan" in cells[:width] for cells in after[7:]], [True, False])
        self.assertEqual(self.column("run", "index"), self.column("run", "tracked_index"))
        self.assertEqual(self.json_of("report", "run", "--json")["averages"]["pion_0"]["samples"], 4)
        # The momenta do not depend on the dynamics. Those of the plain seed are a cold start's.
        self.simulate("cold", {**QUENCHED, "hmc.trajectories": 8})
        self.assert_close(self.column("run", "H_kinetic"), self.column("cold", "H_kinetic"), 1e-10)

    def test_a_directory_of_the_second_release_continues(self):
        """It is quenched, has chosen its steps, and has measured first the flow and then mesons."""
        shutil.copytree(Path(__file__).parent / "second_release/run", self.scratch / "run")
        before = self.history("run")
        command = ["run", "run/resolved.toml", *options({"hmc.steps": "auto", "hmc.trajectories": 8,
                                                         "measure.online": "flow,mesons"})]
        for key, value in {"measure.flow_time": 0.3, "quarks.s": 0, "sign.order": 4, "hmc.length": 2}.items():
            self.assert_refused([*command, *options({key: value})], key)
        self.assertNotIn("warning", self.gwhmc(*command).stderr)
        self.assertEqual([{name: row[name] for name in before[0]} for row in self.history("run")[:6]], before)
        self.assertEqual(self.column("run", "steps")[7], float(before[5]["steps"]))


if __name__ == "__main__":
    unittest.main()
