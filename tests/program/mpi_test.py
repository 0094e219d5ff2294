"""Ranks give the chain of a single process, share its files, and never hang on an error."""
import os
import unittest

from support import PROGRAM, ROOT, ProgramTest, npy_numbers, options

TIGHT = {"sign.tolerance": 1e-12, "solver.tolerance": 1e-11, "solver.force_tolerance": 1e-10}
# Ranks that share a core wait long for every message, so the runs are as short as they can be.
BRIEF = {**TIGHT, "hmc.length": 0.1, "hmc.steps": 1, "hmc.warmup": 0, "hmc.trajectories": 1, "output.save_every": 1}


def ranks(count):
    return [ROOT / "tests/support/mpirun_locally.sh", os.environ["GWHMC_MPIEXEC"], str(count)]


class MpiTest(ProgramTest):
    def assert_same_chain(self, first, second):
        self.assert_close(self.column(first, "dH"), self.column(second, "dH"), 1e-6)
        for name in ("accepted", "index", "crossings", "refractions"):
            self.assertEqual(self.column(first, name), self.column(second, name))
        self.assertIn(1, self.column(first, "accepted"))
        last = max(self.files(first, "configuration_*"))
        self.assert_close(npy_numbers(self.scratch / first / last), npy_numbers(self.scratch / second / last), 1e-7)

    def compare(self, settings, layouts):
        self.simulate("single", settings, launcher=ranks(1))
        for number, (count, grid) in enumerate(layouts):
            with self.subTest(ranks=count, grid=grid):
                result = self.simulate(str(number), {**settings, "job.rank_grid": grid}, launcher=ranks(count))
                self.assertEqual(result.stderr.count("finished"), 1, "only rank 0 prints")
                self.assert_same_chain("single", str(number))

    def test_6x6x6x6_with_smearing_on_every_split(self):
        settings = {**BRIEF, "lattice.extents": [6, 6, 6, 6], "gauge.action": "iwasaki", "quarks.stout_steps": 1,
                    "quarks.mass": 0.5, "hmc.length": 0.05, "hmc.warmup": 1, "hmc.integrator": "leapfrog"}
        self.compare(settings, [(2, None), (3, None), (4, None), (2, [2, 1, 1, 1]), (3, [1, 3, 1, 1]),
                                (2, [1, 1, 2, 1])])

    def test_crossings_with_oram(self):
        self.compare({**BRIEF, "hmc.start": "hot", "hmc.length": 0.2, "hmc.seed": 3}, [(2, [2, 1]), (3, [1, 3])])
        self.assertGreater(sum(self.column("single", "refractions")), 0)

    def test_fim_with_smearing(self):
        self.compare({**BRIEF, "sign.method": "fim", "quarks.stout_steps": 1}, [(2, [1, 2])])

    def test_a_checkpoint_of_4_ranks_continues_on_2_and_1(self):
        self.simulate("single", {**BRIEF, "hmc.trajectories": 3}, launcher=ranks(1))
        for count, total in [(4, 1), (2, 2), (1, 3)]:
            self.simulate("mixed", {**BRIEF, "hmc.trajectories": total}, launcher=ranks(count))
        self.assert_same_chain("single", "mixed")

    def test_the_other_commands_print_once(self):
        self.simulate("run", BRIEF, launcher=ranks(2))
        measure = ["measure", *options({"quarks.mass": 0.3}), "run/configuration_000001.npy"]
        one, three = (self.json_of(*measure, launcher=ranks(count)) for count in (1, 3))
        self.assert_close(three["pion"] + three["kernel_low"], one["pion"] + one["kernel_low"], relative=1e-7)
        self.gwhmc("convert", "run/configuration_000001.npy", "copy.npy", launcher=ranks(2))
        self.assertAlmostEqual(self.json_of("info", "copy.npy", launcher=ranks(2))["plaquette"], one["plaquette"], 13)

    def test_spectroscopy_is_the_same_on_two_ranks(self):
        self.simulate("run", {"hmc.start": "hot", "hmc.trajectories": 2})
        command = ["measure", *options({"measure.observables": "overlap_modes,mesons,chiral_condensate",
                                        "measure.masses": [0.05, 0.3], "measure.eigenvalues": 4}),
                   "run/configuration_000002.npy"]

        def numbers(found):
            mesons = [value for channel in found["mesons"].values() for by_time in channel for value in by_time]
            return mesons + found["overlap_modes"]["imaginary"] + found["chiral_condensate"]

        one = numbers(self.json_of(*command, launcher=ranks(1)))
        keep = options({"measure.keep": "modes,propagators"})
        for count in (2, 1):
            self.assert_close(numbers(self.json_of(*command, *keep, launcher=ranks(count))), one, 1e-8, 1e-7)

    def test_any_directory_serves_under_either_layer_of_mpi_io(self):
        gauge_only = {**BRIEF, "quarks.operator": "none", "quarks.mass": None}
        self.simulate("plain", {**gauge_only, "hmc.trajectories": 2}, launcher=ranks(2))
        for layer, directory in [("^ompio", "beta:1.5"), ("^romio321,romio341", "d" * 203)]:
            with self.subTest(layer=layer):
                for total in (1, 2):
                    self.simulate(directory, {**gauge_only, "hmc.trajectories": total}, launcher=ranks(2),
                                  env={**os.environ, "OMPI_MCA_io": layer})
                self.assert_same_run("plain", directory)

    def test_only_rank_0_looks_for_what_may_not_be_there(self):
        # Rank 1 starts in a folder of its own, where a look for the run's directory would find a file.
        (self.scratch / "elsewhere").mkdir()
        (self.scratch / "elsewhere/run").write_text("a stale view")
        (self.scratch / "run").mkdir()
        (self.scratch / "run/history.csv").write_text("precious")
        arguments = self.run_arguments("run")
        second_rank = [":", "-n", "1", "-wdir", self.scratch / "elsewhere", PROGRAM, *arguments]
        result = self.gwhmc(*arguments, *second_rank, launcher=ranks(1), status=2)
        self.assertIn("holds history.csv", result.stderr)

    def test_a_rank_count_that_does_not_fit_is_refused_with_those_that_do(self):
        result = self.simulate("run", {"lattice.extents": [4, 4]}, launcher=ranks(3), status=2)
        self.assertEqual(result.stderr.count("1, 2, 4"), 1)

    def test_all_ranks_refuse_if_one_lacks_memory(self):
        arguments = self.run_arguments("run")
        second_rank = [":", "-n", "1", PROGRAM, *arguments, "--set", "job.memory_gb=1e-6"]
        result = self.gwhmc(*arguments, *second_rank, launcher=ranks(1), status=2)
        self.assertIn("error: the lattice", result.stderr)
        self.assertIn("another rank", result.stderr)

    def test_an_error_on_one_rank_ends_the_job(self):
        (self.scratch / "run").mkdir()
        (self.scratch / "run/history.csv").write_text("precious")
        self.assertIn("history.csv", self.simulate("run", launcher=ranks(2), status=2).stderr)
        second_rank = [":", "-n", "1", PROGRAM, "run", "missing.toml"]
        result = self.gwhmc(*self.run_arguments("other"), *second_rank, launcher=ranks(1), status=2)
        self.assertIn("rank 1: cannot open missing.toml", result.stderr)


if __name__ == "__main__":
    unittest.main()
