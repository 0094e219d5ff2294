"""t0, w0, the topological susceptibility and the decay constant meet their definitions, with the right errors."""
import json
import math
import random
import statistics
import unittest

from support import QUENCHED, ProgramTest, options

ROUGH = {**QUENCHED, "lattice.extents": [4, 4], "gauge.beta": 0.2, "hmc.start": "hot", "hmc.steps": 5, "hmc.warmup": 0,
         "output.save_every": 1}
FLOW = {"measure.flow_time": 3.5, "measure.flow_step": 0.01}


class ScalesTest(ProgramTest):
    def report_of_lines(self, text):
        (self.scratch / "lines").write_text(text)
        return self.json_of("report", "lines", "--json")

    def measured(self, settings):
        files = sorted((self.scratch / "run").glob("configuration_*"))
        return self.report_of_lines(self.gwhmc("measure", *options(settings), *files).stdout)

    def test_t0_and_w0_meet_their_definitions(self):
        self.simulate("run", {**ROUGH, **FLOW, "hmc.trajectories": 10, "measure.online": "scale"})
        scales = self.json_of("report", "run", "--json", "--skip", 0)["scales"]
        self.assertEqual(self.measured({**FLOW, "measure.observables": "scale"})["scales"], scales)

        def action(time):
            """By a flow that ends there."""
            flow = {**FLOW, "measure.observables": "flow", "measure.flow_time": time}
            return time**2 * self.measured(flow)["averages"]["flow_energy_clover"]["mean"]

        self.assertAlmostEqual(action(scales["t0"]["mean"]), 0.3, delta=1e-5)
        time = scales["w0"]["mean"] ** 2
        self.assertAlmostEqual(time * (action(time + 0.005) - action(time - 0.005)) / 0.01, 0.3, delta=1e-5)
        self.assertRegex(self.gwhmc("report", "run", "--skip", 0).stdout, f"\nt0 +{str(scales['t0']['mean'])[:5]}")

        short = self.measured({"measure.observables": "scale", "measure.flow_time": 0.5})
        self.assertEqual(short["scales"]["t0"], {"mean": None, "error": None})
        self.assertRegex("\n".join(short["warnings"]), "flow was too short for t0 and w0.*measure.flow_time")

    def test_their_errors_are_the_scatter_of_independent_runs(self):
        # Short trajectories make the autocorrelation matter.
        settings = {**ROUGH, **FLOW, "measure.flow_step": 0.1, "measure.online": "scale", "hmc.length": 0.25,
                    "hmc.steps": 1, "hmc.trajectories": 150, "output.save_every": 0}
        scales = []
        for seed in range(20):
            self.simulate(str(seed), {**settings, "hmc.seed": seed})
            scales.append(self.json_of("report", seed, "--json")["scales"])
        for name in ("t0", "w0"):
            scatter = statistics.stdev(scale[name]["mean"] for scale in scales)
            error = math.sqrt(statistics.fmean(scale[name]["error"] ** 2 for scale in scales))
            # The scatter of 20 runs is itself uncertain by 16%.
            self.assertAlmostEqual(math.log(scatter / error), 0, delta=0.45)

    def test_the_susceptibility_is_the_mean_square_index_by_the_volume(self):
        self.simulate("run", {**ROUGH, "lattice.extents": [6, 8], "hmc.trajectories": 20, "measure.online": "index"})
        squares = [index**2 for index in self.column("run", "index")]
        self.assertGreater(max(squares), 1)
        for report in (self.json_of("report", "run", "--json", "--skip", 0),
                       self.measured({"measure.observables": "index"})):
            found = report["topological_susceptibility"]
            error = report["averages"]["index_squared"]["error"]
            self.assert_close([found["mean"], found["error"]], [statistics.fmean(squares) / 48, error / 48], 1e-14)

    def test_the_decay_constant_of_one_state_with_the_error_that_its_scatter_has(self):
        noise, mass, lines, constants = random.Random(1), 0.05, [], []
        for _ in range(2000):
            # Each configuration has its own meson mass and amplitude.
            meson, amplitude = noise.gauss(0.4, 0.002), noise.gauss(0.3, 0.002)
            correlator = [amplitude**2 * (math.exp(-meson * t) + math.exp(-meson * (9 - t))) / (2 * meson)
                          for t in range(9)]
            lines.append(json.dumps({"mesons": {"pseudoscalar": [correlator]},
                                     "settings": {"measure": {"masses": [mass]}}}))
            constants.append(2 * mass * amplitude / meson**2)
        found = self.report_of_lines("\n".join(lines))["decay_constants"]["mesons_pseudoscalar_0"]
        self.assert_close(found["mean"], [statistics.fmean(constants)] * 4, relative=3e-4)
        self.assert_close(found["error"], [statistics.stdev(constants) / math.sqrt(2000)] * 4, relative=0.05)

    def test_the_decay_constant_of_two_different_quarks(self):
        # With S = 1 / (a D_c + m) and a = 1 + m / 2, the masses are m / a and the correlator is a1 a2 C.
        correlator = [math.cosh(0.4 * (t - 4)) * math.exp(-0.4 * 4) / 0.4 for t in range(8)]
        line = json.dumps({"mixed_mesons": {"pseudoscalar": [correlator] * 2},
                           "settings": {"measure": {"masses": [0.2, 1.0]}}})
        found = self.report_of_lines(line)["decay_constants"]["mixed_mesons_pseudoscalar_1"]["mean"]
        self.assert_close(found, [(0.2 / 1.1 + 1.0 / 1.5) * math.sqrt(1.1 * 1.5) / 0.4**2] * 4, relative=1e-9)

    def test_both_propagators_give_one_decay_constant_and_wilson_quarks_none(self):
        self.simulate("run", {"lattice.extents": [4, 8], "gauge.beta": 4, "measure.online": "pion,mesons"})
        found = self.json_of("report", "run", "--json")["decay_constants"]
        # They differ at the source.
        self.assert_close(found["pion"]["mean"][1:], found["mesons_pseudoscalar_0"]["mean"][1:], relative=1e-6)
        self.assertIn("effective decay constant of pion", self.gwhmc("report", "run").stdout)
        wilson = {"measure.observables": "pion", "quarks.operator": "wilson", "quarks.mass": 0.3}
        self.assertEqual(self.measured(wilson)["decay_constants"], {})


if __name__ == "__main__":
    unittest.main()
