"""The program against other codes' gauge files and dense reference values, in the folder GWHMC_SHARED_DIR."""
import json
import math
import os
import statistics
import unittest
from pathlib import Path

from support import ProgramTest, options

SHARED = Path(os.environ["GWHMC_SHARED_DIR"])
GAUGE = SHARED / "gauge"
EXPECTED = json.loads((GAUGE / "expected.json").read_text())

# Files that are refused: the cause to name, and the settings that make them load, if any do.
AWKWARD = {
    "ildg_latticeqcdjl_bare_64.lime": ("extents", {"lattice.extents": [4, 4, 4, 4]}),
    "milc_4444_le_bad_checksum.milc": ("checksum", {"input.ignore_checksum": True}),
    "openqcd_open_8888.openqcd": ("open boundar", None),
    "ddalphaamg_4444_lookalike.bin": ("plaquette", None),
}


class ReferenceTest(ProgramTest):
    def test_measure_reproduces_the_dense_values(self):
        for case in json.loads((SHARED / "reference/overlap.json").read_text()):
            for method in ("oram", "fim"):
                with self.subTest(file=case["file"], method=method):
                    settings = {f"quarks.{key}": value for key, value in case["quarks"].items()}
                    ours = self.json_of("measure", *options({**settings, "sign.method": method}), GAUGE / case["file"])
                    exact = case["values"]
                    for name in ("plaquette", "rectangle", "link_trace"):
                        self.assertAlmostEqual(ours[name], exact[name], delta=1e-8)
                    self.assert_close(ours["kernel_low"], exact["kernel_low"], absolute=1e-8)
                    self.assertAlmostEqual(ours["kernel_max"], exact["kernel_max"], delta=1e-8)
                    self.assert_close(ours["pion"], exact["pion"], relative=1e-7)
                    self.assertEqual(ours["index"], exact["index"])

    def test_measure_reproduces_the_dense_values_of_other_kernels(self):
        for case in json.loads((SHARED / "reference/kernels.json").read_text()):
            with self.subTest(**case["quarks"]):
                settings = {f"quarks.{key}": value for key, value in case["quarks"].items()}
                ours = self.json_of("measure", *options(settings), GAUGE / case["file"])
                self.assert_close(ours["kernel_low"], case["values"]["kernel_low"], absolute=1e-8)
                self.assertAlmostEqual(ours["kernel_max"], case["values"]["kernel_max"], delta=1e-8)
                self.assertEqual(ours["index"], case["values"]["index"])

    def test_measure_reproduces_the_dense_spectroscopy(self):
        for case in json.loads((SHARED / "reference/hadrons.json").read_text()):
            with self.subTest(file=case["file"]):
                settings = {**{f"quarks.{key}": value for key, value in case["quarks"].items()},
                            "measure.masses": case["masses"], "measure.eigenvalues": 20}
                exact = case["values"]

                def measure(observables, **more):
                    chosen = options({**settings, "measure.observables": observables, **more})
                    return self.json_of("measure", *chosen, GAUGE / case["file"])

                ours = measure("overlap_low,mesons")
                self.assert_close(ours["overlap_low"], exact["overlap_low"], absolute=1e-8)
                for channel, by_mass in exact["mesons"].items():
                    for found, wanted, scale in zip(ours["mesons"][channel], by_mass, exact["mesons"]["pseudoscalar"]):
                        self.assert_close([x / c for x, c in zip(found, scale)],
                                          [x / c for x, c in zip(wanted, scale)], absolute=1e-7)
                kept = {"measure.keep": "modes", "measure.noise_vectors": 1, "sign.tolerance": 1e-7}
                draws = [measure("chiral_condensate", **kept, **{"hmc.seed": seed})["chiral_condensate"]
                         for seed in range(12)]
                for values, wanted in zip(zip(*draws), exact["chiral_condensate"]):
                    error = statistics.stdev(values) / math.sqrt(len(values))
                    self.assertAlmostEqual(statistics.fmean(values), wanted, delta=4.5 * error)

    def test_info_on_every_file(self):
        for name, expected in EXPECTED.items():
            with self.subTest(name):
                cause, settings = AWKWARD.get(name, (None, {}))
                if cause:
                    self.assert_refused(["info", GAUGE / name], cause)
                if settings is None:
                    continue
                info = self.json_of("info", GAUGE / name, *options(settings))
                for key in ("group", "extents", "checksum"):
                    self.assertEqual(info[key], expected[key])
                for key in ("plaquette", "link_trace"):
                    self.assertAlmostEqual(info[key], expected[key], delta=1e-6)

    def test_flow_and_polyakov_loop(self):
        name = "grid_4444_b5.7.nersc"
        ours = self.json_of("measure", "--set", "measure.observables=flow,polyakov", GAUGE / name)
        flow = EXPECTED[name]["wilson_flow_at_1"]
        self.assert_close([ours["polyakov_real"], ours["polyakov_imaginary"]], EXPECTED[name]["polyakov"], 1e-10)
        self.assert_close([ours["flow_energy_clover"], ours["flow_energy_plaquette"], ours["flow_charge"]],
                          [flow["E_clover"], flow["E_plaquette"], flow["Q_clover"]], 1e-8)

    def test_the_papers_algorithm_runs_from_grids_file(self):
        self.gwhmc("run", *options({"hmc.algorithm": "paper", "hmc.start": GAUGE / "grid_4444_b5.7.nersc",
                                    "gauge.beta": 5.7, "quarks.s": 0.4, "quarks.mass": 0.2, "hmc.length": 0.5,
                                    "hmc.trajectories": 1, "output.save_every": 1}))
        self.assertLess(abs(self.column("run", "dH")[0]), 1.5)
        info = self.json_of("info", "run/configuration_000001.nersc")
        self.assertEqual(info["checksum"], "ok")
        self.assertAlmostEqual(info["plaquette"], self.column("run", "plaquette")[0], delta=1e-13)


if __name__ == "__main__":
    unittest.main()
