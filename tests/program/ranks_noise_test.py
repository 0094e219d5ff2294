"""Random numbers that follow from a file's links are the same on any number of ranks."""
import json
import unittest

from mpi_test import ranks
from support import QUENCHED, ProgramTest, options, write_phases


class RanksNoiseTest(ProgramTest):
    def setUp(self):
        super().setUp()
        write_phases(self.scratch / "start.npy", (6, 4), [0.1 * k * k for k in range(48)])

    def test_chained_jobs_draw_the_same_momenta(self):
        hopeless = {**QUENCHED, "gauge.beta": 20, "hmc.steps": 1, "hmc.length": 3, "hmc.warmup": 0,
                    "hmc.trajectories": 2}
        energies = {}
        for count in (1, 3):
            self.simulate(f"first_{count}", {**hopeless, "hmc.start": "start.npy"}, launcher=ranks(count))
            self.assertEqual(self.column(f"first_{count}", "accepted"), [0, 0])
            self.simulate(f"second_{count}", {**hopeless, "hmc.start": f"first_{count}/configuration_000002.npy"},
                          launcher=ranks(count))
            energies[count] = self.column(f"first_{count}", "H_kinetic") + self.column(f"second_{count}", "H_kinetic")
        self.assert_close(energies[3], energies[1], 1e-10)
        self.assertEqual(len(set(energies[3])), 4)

    def test_measure_draws_the_same_noise_and_passes_a_damaged_file(self):
        (self.scratch / "scaled.npy").write_bytes(self.files(".")["start.npy"][:-1] + b"\x40")
        settings = {"quarks.operator": "wilson", "quarks.mass": 1, "measure.observables": "condensate"}
        one, two = (json.loads(self.gwhmc("measure", *options(settings), "scaled.npy", "start.npy", status=2,
                                          launcher=ranks(count)).stdout) for count in (1, 2))
        self.assertAlmostEqual(two["condensate"], one["condensate"], delta=1e-8)


if __name__ == "__main__":
    unittest.main()
