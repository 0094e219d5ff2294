"""measure gives only digits that it has, and loses no file to another's fault."""
import cmath
import json
import math
import re
import unittest

from support import ProgramTest, free_overlap, options, write_phases


def free_overlap_pion(mass, width, duration):
    """By a Fourier sum, which is exact to 1e-17 in the propagator."""
    frequencies = [math.pi * (2 * n + 1) / duration for n in range(duration)]
    pion = [0.0] * duration
    for k in range(width):
        for part in zip(*(free_overlap(mass, 2 * math.pi * k / width, q) for q in frequencies)):
            for t in range(duration):
                amplitude = sum(value * cmath.exp(1j * q * t) for value, q in zip(part, frequencies)) / duration
                pion[t] += 2 * abs(amplitude) ** 2 / width
    return pion


class MeasureTest(ProgramTest):
    def pion(self, settings):
        write_phases(self.scratch / "unit.npy", (64, 4), [0] * 512)
        result = self.gwhmc("measure", *options({"measure.observables": "pion", **settings}), "unit.npy")
        return json.loads(result.stdout), result.stderr

    def test_the_far_slices_of_heavy_wilson_quarks_are_right(self):
        found, messages = self.pion({"quarks.operator": "wilson", "quarks.mass": 2})
        self.assert_close([found["pion"][32]], [1.618e-32], relative=1e-3)
        self.assertNotIn("warning", messages)

    def test_slices_below_the_accuracy_are_named_and_the_others_are_right(self):
        exact = free_overlap_pion(2, 4, 64)
        counts = []
        for tolerance in (1e-6, 1e-10, 1e-12):
            found, messages = self.pion({"quarks.mass": 2, "sign.tolerance": tolerance})
            first, last = map(int, re.search(r"warning: unit.npy: pion .* slices (\d+) to (\d+),", messages).groups())
            ours = found["pion"]
            self.assert_close(ours[:first] + ours[last + 1:], exact[:first] + exact[last + 1:], relative=1e-3)
            self.assertEqual(found["unresolved_pion"], last + 1 - first)
            counts.append(found["unresolved_pion"])
        self.assertTrue(64 > counts[0] > counts[1] > counts[2], counts)
        found, messages = self.pion({"quarks.mass": 0.2})
        self.assertNotIn("warning", messages)
        self.assertNotIn("unresolved_pion", found)

    def test_a_run_and_its_report_tell_of_such_slices_too(self):
        result = self.simulate("run", {"lattice.extents": [2, 64], "quarks.mass": 2, "hmc.length": 0.01, "hmc.steps": 1,
                                       "hmc.trajectories": 1, "measure.online": "pion"})
        self.assertRegex(result.stderr, "warning: trajectory 1: pion .* slices")
        self.assertRegex(self.gwhmc("report", "run").stderr, "warning: unresolved_pion")

    def test_a_bad_file_does_not_cost_the_others(self):
        write_phases(self.scratch / "good.npy", (4, 4), [0.1 * k * k for k in range(32)])
        good = self.files(".")["good.npy"]
        (self.scratch / "short.npy").write_bytes(good[:-5])
        (self.scratch / "scaled.npy").write_bytes(good[:-1] + b"\x40")
        result = self.gwhmc("measure", "short.npy", "good.npy", "scaled.npy", "good.npy", status=2)
        self.assertEqual(result.stdout, 2 * self.gwhmc("measure", "good.npy").stdout)
        for message in ["short.npy.*truncated", "scaled.npy.*unitary", "not measured: short.npy, scaled.npy"]:
            self.assertRegex(result.stderr, f"error: {message}")
        self.assert_refused(["measure", "good.npy", "mistyped.npy"], "mistyped.npy")

        write_phases(self.scratch / "unit.npy", (2, 2), [0] * 8)
        few = {"quarks.operator": "wilson", "quarks.mass": 0.1, "measure.observables": "pion",
               "solver.max_iterations": 10}
        result = self.gwhmc("measure", *options(few), "good.npy", "unit.npy", status=1)
        self.assertEqual(json.loads(result.stdout)["file"], "unit.npy")
        self.assertRegex(result.stderr, "error: good.npy: pion.*converge")


if __name__ == "__main__":
    unittest.main()
