"""Every group, dimension, operator and method that the input offers passes `gwhmc check` and takes effect."""
import re
import unittest

from support import QUENCHED, SCHWINGER, UNITS, ProgramTest, options

CHOICES = [
    {},
    {"gauge.action": "symanzik"},
    {"gauge.action": "iwasaki"},
    {"gauge.action": "dbw2", "gauge.beta": 0.5},
    {"quarks.operator": "none", "quarks.mass": None},
    {"quarks.operator": "none", "quarks.mass": None, "topology.mode": "fixed"},
    {"quarks.operator": "none", "quarks.mass": None, "topology.mode": "fixed", "quarks.s": 0.2},
    {"quarks.operator": "wilson", "quarks.mass": -0.05},
    {"quarks.operator": "wilson", "quarks.mass": -0.05, "quarks.stout_steps": 1},
    {"quarks.time_boundary": "periodic"},
    {"quarks.stout_steps": 2},
    {"quarks.stout_steps": 2, "quarks.stout_rho": 0.05},
    {"sign.method": "fim"},
    {"sign.method": "chebyshev"},
    {"sign.tolerance": 1e-12},
    {"sign.range": [0.001, 3.5]},
    {"solver.tolerance": 1e-12},
    {"solver.force_tolerance": 1e-9},
    {"topology.mode": "fixed"},
    {"topology.mode": "fixed", "topology.mu": 0.3},
    {"hmc.algorithm": "paper"},
    {"hmc.integrator": "leapfrog"},
    {"hmc.integrator": "fourth_order"},
    {"hmc.gauge_steps": 7},
    {"hmc.hasenbusch": [0.6, 1.2]},
    {"hmc.start": "hot"},
    {"quarks.mass": None, "quarks.masses": [0.3]},
    {"quarks.mass": None, "quarks.masses": [0.3], "topology.mode": "ignore", "sign.method": "fim"},
    {"quarks.mass": None, "quarks.masses": [0.3], "topology.mode": "fixed", "quarks.stout_steps": 1},
    {"quarks.mass": None, "quarks.masses": [0.4, 0.08, 0.08]},
    {"quarks.mass": None, "quarks.masses": [0.2, 0.3, 0.5], "hmc.hasenbusch": [0.4]},
    {"quarks.mass": None, "quarks.masses": [0.2, 0.2, 0.5], "hmc.flavour_hasenbusch": [[0.4], [0.7, 1.2]]},
    {"quarks.mass": None, "quarks.masses": [0.1, 0.1, 0.3, 0.3], "quarks.operator": "wilson"},
]


class ChoicesTest(ProgramTest):
    def test_each_choice_passes_the_checks_and_changes_the_trajectory(self):
        seen = {}
        for number, choice in enumerate(CHOICES):
            with self.subTest(choice):
                settings = {**SCHWINGER, "gauge.beta": 3.0, "hmc.steps": 6, "hmc.trajectories": 2, **choice}
                self.assertIn("reversibility", self.gwhmc("check", *options(settings)).stdout)
                self.simulate(str(number), {**settings, "output.directory": str(number)})
                self.assertEqual(seen.setdefault(self.column(str(number), "dH")[-1], choice), choice)

    def test_the_two_forms_of_fim_agree(self):
        for memory in ("constant", "stored"):
            self.simulate(memory, {"sign.method": "fim", "sign.fim_memory": memory, "hmc.trajectories": 1,
                                   "solver.force_tolerance": 1e-10})
        self.assert_close(self.column("stored", "dH"), self.column("constant", "dH"), 1e-6)
        self.assertLess(self.column("stored", "kernel_applications"), self.column("constant", "kernel_applications"))

    def test_each_limit_of_check_can_fire(self):
        # Over a long trajectory, chaos raises rounding to order 1.
        chaotic = {**QUENCHED, "hmc.length": 300, "hmc.steps": 700}
        wilson = {"quarks.operator": "wilson", "quarks.mass": 0.1}
        faults = [({"sign.order": 2}, ["Ginsparg-Wilson relation"]),
                  ({**wilson, "solver.tolerance": 0.1}, ["heat bath against accept step"]),
                  (chaotic, [f"reversibility of {what}, {how}" for what in ("the links", "H")
                             for how in ("as set", "tight")]),
                  ({**wilson, "quarks.stout_steps": 12, "quarks.stout_rho": 0.9, "hmc.start": "hot", "hmc.warmup": 0,
                    "hmc.length": 1e-9}, ["force of quarks"])]
        for changes, names in faults:
            with self.subTest(names):
                result = self.gwhmc("check", *options({**SCHWINGER, **changes}), status=1)
                for name in names:
                    self.assertRegex(result.stdout, f"{name} .*FAILED")

    def test_check_has_shown_its_first_results_when_a_later_test_stops_it(self):
        # These iterations reach the tolerances as set, but not the tight ones.
        result = self.gwhmc("check", *options({
            **SCHWINGER, "lattice.extents": [8, 8], "quarks.operator": "wilson", "quarks.mass": 2,
            "solver.tolerance": 1e-6, "solver.force_tolerance": 1e-6, "solver.max_iterations": 20}), status=1)
        self.assertIn("did not converge", result.stderr)
        self.assertRegex(result.stdout, "reversibility of H, as set .* ok")

    def test_a_rough_force_does_not_widen_the_limits(self):
        def limits(changes):
            output = self.gwhmc("check", *options({**SCHWINGER, "gauge.beta": 3.0, "hmc.steps": 6, **changes})).stdout
            return [float(limit) for limit in re.findall(r"as set .* limit (\S+)", output)]

        self.assertEqual(limits({"solver.force_tolerance": 5e-4, "lattice.extents": [8, 8]}), [1e-4, 1e-3])
        self.assertEqual(limits({}), [1e-4, 1e-3])

    def test_the_terms_add_up_to_dH(self):
        self.simulate("run", {"hmc.hasenbusch": [0.8], "topology.mode": "fixed"})
        for row in self.history("run"):
            terms = [float(cell) for name, cell in row.items() if name.startswith("dH_")]
            self.assertEqual(len(terms), 5, row)
            self.assertAlmostEqual(sum(terms), float(row["dH"]), delta=1e-9)

    def test_a_change_of_index_at_fixed_topology_is_reported(self):
        result = self.simulate("run", {"quarks.operator": "none", "topology.mode": "fixed", "topology.mu": 0.01,
                                       "hmc.trajectories": 40})
        index = [0] + self.column("run", "index")
        changes = sum(before != after for before, after in zip(index, index[1:]))
        self.assertGreater(changes, 0)
        self.assertEqual(result.stderr.count("index changed"), changes)

    def test_every_group_and_dimension(self):
        for unit in UNITS:
            with self.subTest(unit):
                group, dimensions = unit.split("_")
                extents = [4, 6] if dimensions == "2D" else [2, 2, 2, 4]
                settings = {**SCHWINGER, "lattice.group": group, "lattice.extents": extents, "hmc.length": 0.3,
                            "gauge.beta": 3 * int(group[-1]), "hmc.trajectories": 2}
                self.gwhmc("check", *options(settings))
                self.simulate(unit, settings)
                [saved] = self.files(unit, "configuration_*")
                info = self.json_of("info", f"{unit}/{saved}")
                self.assertEqual([info["group"], info["extents"]], [group, extents])
                self.assertAlmostEqual(info["plaquette"], self.column(unit, "plaquette")[-1], delta=1e-13)
                self.assertLess(info["plaquette"], 0.99)


if __name__ == "__main__":
    unittest.main()
