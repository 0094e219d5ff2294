"""From configurations to effective masses, with the fields kept on the way."""
import cmath
import json
import math
import unittest

from support import UNITS, ProgramTest, options, write_links

FILES = [f"run/configuration_00000{number}.npy" for number in (2, 4, 6)]
MEASURE = {"measure.observables": "overlap_modes,mesons,chiral_condensate", "measure.masses": [0.1, 0.4],
           "measure.eigenvalues": 4}
KEEP = {**MEASURE, "measure.keep": "modes,propagators"}


class SpectroscopyTest(ProgramTest):
    def test_measurements_on_line_are_those_of_the_files(self):
        self.simulate("run", {"measure.online": "mesons,chiral_condensate", "measure.masses": [0.1, 0.4]})
        found = self.json_of("measure", *options(MEASURE), FILES[-1])
        row = self.history("run")[-1]
        self.assert_close([float(row[f"mesons_vector_1_{t}"]) for t in range(6)], found["mesons"]["vector"][1], 1e-12)
        self.assertEqual(len(found["chiral_condensate"]), 2)
        self.assertGreater(float(row["chiral_condensate_1"]), 0)
        for real, imaginary in zip(found["overlap_modes"]["real"], found["overlap_modes"]["imaginary"]):
            self.assertAlmostEqual(math.hypot(real - 1, imaginary), 1, delta=1e-9)
        changed = {"measure.online": "mesons", "measure.masses": [0.2, 0.4], "hmc.trajectories": 7}
        self.assert_refused(self.run_arguments("run", changed), "measure.masses")

    def test_a_mixed_meson_lies_between_those_of_its_two_masses(self):
        self.simulate("run", {"measure.online": "mesons,mixed_mesons", "measure.masses": [0.1, 0.4]})
        row = self.history("run")[-1]
        for t in range(6):
            light, heavy = (float(row[f"mesons_pseudoscalar_{k}_{t}"]) for k in (0, 1))
            self.assertEqual(float(row[f"mixed_mesons_pseudoscalar_0_{t}"]), light)
            self.assertTrue(heavy < float(row[f"mixed_mesons_pseudoscalar_1_{t}"]) < math.sqrt(light * heavy))
        report = self.json_of("report", "run", "--json", "--skip", "0")
        self.assertIn("mixed_mesons_vector_1", report["effective_masses"])
        self.assertIn("mixed_mesons_pseudoscalar_1", report["decay_constants"])

    def test_kept_fields_are_reused_and_refused_for_other_settings(self):
        self.simulate("run")
        first = self.json_of("measure", *options(KEEP), FILES[0])
        kept = self.files("fields")
        self.assertEqual(len(kept), 3)
        self.assertEqual(self.json_of("measure", *options(KEEP), FILES[0]), first)
        # A solve would fail at once.
        unsolvable = {**KEEP, "measure.observables": "mesons", "solver.max_iterations": 1}
        self.assertEqual(self.json_of("measure", *options(unsolvable), FILES[0])["mesons"], first["mesons"])
        self.assert_refused(["measure", *options({**KEEP, "quarks.s": 0.1}), FILES[0]], "other settings", "s 0.1")
        self.assertEqual(self.files("fields"), kept)

    def test_the_report_of_measurements_gives_the_mass_of_a_cosh(self):
        lines = [json.dumps({"file": "x", "pion": [math.cosh(0.5 * (t - 4)) * (1 + 0.01 * (n % 3)) for t in range(8)],
                             "mesons": {"vector": [[math.cosh(mass * (t - 4)) for t in range(8)] for mass in (1, 2)]}})
                 for n in range(9)]
        (self.scratch / "out.jsonl").write_text("\n".join(lines) + "\n")
        report = self.json_of("report", "out.jsonl", "--json")
        self.assertEqual([report["trajectories"], report["skipped"]], [9, 0])
        for name, mass in [("pion", 0.5), ("mesons_vector_0", 1), ("mesons_vector_1", 2)]:
            self.assert_close(report["effective_masses"][name]["mean"], [mass] * 4, 1e-12)
        self.assertIn("effective mass of pion", self.gwhmc("report", "out.jsonl").stdout)
        for line, cause in [('{"pion": [1, 2]}', "other observables"), ('{"pion": [1, 2', "one JSON object")]:
            (self.scratch / "bad.jsonl").write_text("\n".join([*lines, line]))
            self.assert_refused(["report", "bad.jsonl"], "line 10", cause)

    @unittest.skipUnless("SU2_2D" in UNITS, "the program has no SU(2) in 2D")
    def test_zero_modes_of_both_chiralities_are_exact_in_the_condensate(self):
        """One colour has 6 flux quanta and the other -6, so the index is 0."""
        field = 2 * math.pi * 6 / 64
        phases = [phase for t in range(8) for x in range(8) for phase in (-field * t, field * 8 * x * (t == 7))]
        write_links(self.scratch / "flux.npy", (8, 8, 2, 2, 2),
                    [entry for phase in phases for entry in (cmath.rect(1, phase), 0, 0, cmath.rect(1, -phase))])
        for seed in (1, 2):
            settings = {"measure.observables": "chiral_condensate", "measure.masses": [1e-3], "hmc.seed": seed}
            # Beside the 12 / (64 m) of the zero modes, the other modes add 0.0005.
            self.assert_close(self.json_of("measure", *options(settings), "flux.npy")["chiral_condensate"], [187.5005],
                              1e-4)

    def test_what_these_observables_need_is_named(self):
        self.simulate("run", {"hmc.trajectories": 2})
        for changes, cause in [({"measure.masses": None}, "measure.masses"), ({"quarks.operator": "wilson"}, "overlap"),
                               ({"measure.masses": [0.0]}, "greater than 0")]:
            self.assert_refused(["measure", *options({**MEASURE, **changes}), FILES[0]], cause)


if __name__ == "__main__":
    unittest.main()
