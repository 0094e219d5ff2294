"""No two chains and no two configurations share their random numbers."""
import json
import math
import random
import shutil
import statistics
import unittest

from support import QUENCHED, ProgramTest, free_overlap, options, write_phases


class NoiseTest(ProgramTest):
    def chain_jobs(self, count, settings):
        """Each job begins on the last one's final links. Returns their directories."""
        length = settings["hmc.trajectories"]
        start = "hot"
        for job in range(count):
            self.simulate(str(job), {**QUENCHED, "hmc.warmup": 0, "output.save_every": length, **settings,
                                     "hmc.start": start})
            start = f"{job}/configuration_{length:06}.npy"
        return [str(job) for job in range(count)]

    def test_chained_jobs_give_the_exact_plaquette(self):
        jobs = self.chain_jobs(150, {"lattice.extents": [8, 8], "gauge.beta": 2, "hmc.steps": 10,
                                     "hmc.trajectories": 10})
        kinetic = [energy for job in jobs for energy in self.column(job, "H_kinetic")]
        self.assertEqual(len(set(kinetic)), len(kinetic))
        means = [statistics.fmean(self.column(job, "plaquette")) for job in jobs[5:]]
        error = statistics.stdev(means) / len(means) ** 0.5
        self.assertLess(error, 0.003)
        self.assertAlmostEqual(statistics.fmean(means), 0.697775, delta=4 * error)

    def test_jobs_that_accept_nothing_do_not_repeat_each_other(self):
        hopeless = {"gauge.beta": 20, "hmc.steps": 1, "hmc.length": 3, "hmc.trajectories": 1}
        jobs = self.chain_jobs(4, hopeless)
        self.assertEqual([self.column(job, "accepted") for job in jobs], [[0]] * 4)
        self.assertEqual(len({self.column(job, "H_kinetic")[0] for job in jobs}), 4)
        shutil.copy(self.scratch / "3/configuration_000001.npy", self.scratch / "copy.npy")
        result = self.simulate("copy", {**QUENCHED, **hopeless, "hmc.warmup": 0, "hmc.start": "copy.npy"})
        self.assertRegex(result.stderr, "warning: no trajectory has been accepted")

    def test_the_chain_follows_from_the_start_files_links_and_the_seed(self):
        self.simulate("source", QUENCHED)
        self.gwhmc("convert", "source/configuration_000006.npy", "copy.npy")
        for directory, start, seed in [("first", "source/checkpoint_000006.gwhmc", 1), ("same", "copy.npy", 1),
                                       ("other", "copy.npy", 2)]:
            self.simulate(directory, {**QUENCHED, "hmc.start": start, "hmc.seed": seed})
        self.assert_same_run("first", "same")
        self.assertNotEqual(self.column("first", "H_kinetic"), self.column("other", "H_kinetic"))

    def test_noise_on_line_is_new_in_every_row_and_every_job(self):
        standing = {"quarks.operator": "wilson", "quarks.mass": 0.3, "measure.online": "condensate",
                    "gauge.beta": 20, "hmc.steps": 1, "hmc.length": 3, "hmc.trajectories": 2}
        jobs = self.chain_jobs(3, standing)
        self.assertEqual([self.column(job, "accepted") for job in jobs], [[0, 0]] * 3)
        self.assertEqual(len({value for job in jobs for value in self.column(job, "condensate")}), 6)

    def test_each_files_noise_is_its_own(self):
        phases = random.Random(1)
        names = [f"{number}.npy" for number in range(60)]
        for name in names:
            write_phases(self.scratch / name, (4, 4), [phases.gauss(0, 1e-6) for _ in range(32)])
        command = ["measure", *options({"quarks.mass": 0.2, "measure.observables": "condensate"})]
        values = [json.loads(line)["condensate"] for line in self.gwhmc(*command, *names).stdout.splitlines()]
        exact = statistics.fmean(2 * free_overlap(0.2, math.pi * k / 2, math.pi * (2 * n + 1) / 4)[0]
                                 for k in range(4) for n in range(4))
        error = statistics.stdev(values) / len(values) ** 0.5
        self.assertAlmostEqual(statistics.fmean(values), exact, delta=4 * error)
        self.assertLess(error, 0.01)
        shutil.copy(self.scratch / names[7], self.scratch / "renamed.npy")
        self.assertEqual(self.json_of(*command, "renamed.npy")["condensate"], values[7])


if __name__ == "__main__":
    unittest.main()
