"""A short Schwinger ensemble has the right distribution, topological sectors included.

The reference figures, as (mean, error), come from Metropolis sampling with exact dense determinants and no HMC:
100 chains of 800 samples on 6x6 at beta = 2, mass 0.4, s = 0.
"""
import math
import unittest

from support import ProgramTest

REFERENCE = {"plaquette": (0.703258, 0.000311), "index_squared": (0.417421, 0.002202),
             "condensate": (0.964763, 0.000087), "exp_minus_dH": (1, 0)}
LARGEST_ERROR = {"plaquette": 0.005, "index_squared": 0.06, "condensate": 0.005, "exp_minus_dH": 0.03}


class EnsembleTest(ProgramTest):
    def test_schwinger_model(self):
        self.simulate("run", {"lattice.extents": [6, 6], "gauge.beta": 2.0, "quarks.mass": 0.4, "hmc.steps": 5,
                              "hmc.trajectories": 3000, "hmc.warmup": None, "measure.online": "condensate",
                              "output.save_every": 0})
        report = self.json_of("report", "run", "--json")
        self.assertGreater(report["acceptance"], 0.7)
        for name, (mean, error) in REFERENCE.items():
            with self.subTest(name):
                ours = report["averages"][name]
                print(name, ours)
                self.assertLess(ours["error"], LARGEST_ERROR[name])
                self.assertAlmostEqual(ours["mean"], mean, delta=3 * math.hypot(error, ours["error"]))
        self.assertEqual(self.column("run", "index"), self.column("run", "tracked_index"))
        self.assertGreater(min(sum(self.column("run", name)) for name in ("reflections", "refractions")), 50)


if __name__ == "__main__":
    unittest.main()
