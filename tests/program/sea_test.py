"""Seas of any masses, steps that the warm-up chooses, and a start from a repeated lattice."""
import unittest

from support import QUENCHED, ProgramTest, options

THREE = {"quarks.mass": None, "quarks.masses": [0.3, 0.5, 0.3]}
AUTO = {"hmc.steps": "auto", "hmc.warmup": 6, "hmc.trajectories": 10, "output.save_every": 1}


class SeaTest(ProgramTest):
    def test_two_equal_masses_are_the_two_flavours_of_quarks_mass(self):
        self.simulate("pair")
        self.simulate("list", {"hmc.trajectories": 3})
        self.simulate("list", {"quarks.mass": None, "quarks.masses": [0.3, 0.3]})
        self.assert_same_run("pair", "list")

    def test_three_flavours_continue_and_show_their_terms(self):
        self.simulate("whole", THREE)
        self.simulate("parts", {**THREE, "hmc.trajectories": 3})
        self.simulate("parts", {**THREE, "quarks.masses": [0.3, 0.3, 0.5]})
        self.assert_same_run("whole", "parts")
        for row in self.history("whole"):
            terms = {name: float(cell) for name, cell in row.items() if name.startswith("dH_")}
            self.assertEqual(list(terms), ["dH_kinetic", "dH_quarks", "dH_flavour", "dH_gauge"])
            self.assertAlmostEqual(sum(terms.values()), float(row["dH"]), delta=1e-9)
        self.assertIn("force_flavour", self.json_of("report", "whole", "--json")["averages"])
        self.assert_refused(self.run_arguments("whole", {**THREE, "quarks.masses": [0.3, 0.3]}), "quarks.masses")

    def test_a_sea_that_cannot_be_is_refused_with_the_reason(self):
        for changes, cause in [({"quarks.masses": [0.1]}, "both given"),
                               ({**THREE, "quarks.masses": []}, "empty"),
                               ({**THREE, "quarks.masses": [0.1, 0.0]}, "greater than 0"),
                               ({**THREE, "quarks.operator": "wilson"}, "can be negative"),
                               ({**THREE, "hmc.hasenbusch": [0.2]}, "must rise"),
                               ({**THREE, "hmc.flavour_hasenbusch": [0.8, 0.9]}, "list of lists"),
                               ({**THREE, "hmc.flavour_hasenbusch": [[0.8]]}, "2 lists"),
                               ({"hmc.flavour_hasenbusch": [[0.8]], "hmc.hasenbusch": [0.8]}, "both given")]:
            with self.subTest(cause):
                self.assert_refused(self.run_arguments("run", changes), cause)

    def test_a_run_continues_within_and_after_the_choice_of_its_steps(self):
        self.assertIn("has chosen hmc.steps", self.simulate("whole", AUTO).stderr)
        for total in (2, 5, 6, 8):
            self.simulate("parts", {**AUTO, "hmc.trajectories": total})
        self.simulate("parts", AUTO)
        self.assert_same_run("whole", "parts")
        [chosen] = set(self.column("whole", "steps")[6:])
        self.assertIn(f"steps = {chosen:.0f}\n", self.files("whole")["resolved.toml"].decode())
        self.simulate("whole", {**AUTO, "hmc.trajectories": 12})
        self.gwhmc("run", "parts/resolved.toml", *options({"hmc.trajectories": 12}))
        self.assertEqual(self.column("parts", "dH"), self.column("whole", "dH"))

    def test_the_chosen_hasenbusch_masses_are_written_down(self):
        light = {**AUTO, "quarks.mass": 0.09, "gauge.beta": 4, "topology.mode": "fixed", "hmc.length": 0.3}
        self.assertIn("hmc.flavour_hasenbusch = [[]]", self.simulate("whole", light).stderr)
        self.assertEqual(self.column("whole", "H_ratio")[-1], 0)
        self.simulate("parts", {**light, "hmc.trajectories": 4})
        self.simulate("parts", {**light, "hmc.trajectories": 7})
        # The choice holds through resolved.toml, through a bare number of steps, and on a return to "auto".
        self.assertNotIn("warning", self.gwhmc("run", "parts/resolved.toml", "--set", "hmc.trajectories=8").stderr)
        self.simulate("parts", {**light, "hmc.steps": int(self.column("whole", "steps")[-1]), "hmc.trajectories": 9})
        self.simulate("parts", light)
        self.assertEqual(self.column("parts", "dH"), self.column("whole", "dH"))
        # Other dynamics bring the default masses back, and say so.
        other = self.simulate("parts", {**light, "hmc.steps": 2, "hmc.gauge_steps": 3, "hmc.trajectories": 11})
        self.assertIn("take the place of [[]]", other.stderr)
        self.assertGreater(self.column("parts", "H_ratio")[-1], 0)
        # A choice that ends a shortened warm-up holds too.
        self.simulate("short", {**light, "hmc.warmup": 12, "hmc.trajectories": 9})
        self.simulate("short", {**light, "hmc.warmup": 8})
        self.assertNotIn("warning", self.gwhmc("run", "short/resolved.toml", "--set", "hmc.trajectories=11").stderr)
        self.assertFalse(self.column("short", "H_ratio")[-1] > 0)
        # Before the first trajectory, nothing has been chosen for any dynamics.
        self.simulate("early", {**light, "hmc.trajectories": 0})
        self.simulate("early", {**light, "hmc.hasenbusch": [0.3, 0.9]})

    def test_chosen_steps_do_not_serve_other_dynamics(self):
        quenched = {**AUTO, **QUENCHED}
        changes = {"hmc.length": 4, "hmc.integrator": "leapfrog", "hmc.algorithm": "paper"}
        for total in (3, 7):
            self.simulate("run", {**quenched, "hmc.trajectories": total})
            for key, value in changes.items():
                self.assert_refused(self.run_arguments("run", {**quenched, key: value}), key, "give a number of steps")
        # Nor do they by way of fixed steps.
        self.simulate("run", {**quenched, "hmc.length": 4, "hmc.steps": 20, "hmc.trajectories": 8})
        self.assert_refused(self.run_arguments("run", {**quenched, "hmc.length": 4}), "fixed steps")

    def test_steps_cannot_be_chosen_without_a_warm_up(self):
        self.assert_refused(self.run_arguments("run", {**AUTO, "hmc.warmup": 0}), "hmc.warmup")
        self.simulate("run")
        self.assert_refused(self.run_arguments("run", AUTO), "fixed steps")

    def test_a_repeated_start_has_the_plaquette_of_its_file(self):
        self.simulate("small")
        repeated = {"hmc.start": "small/configuration_000006.npy", "hmc.repeat_start": True, "hmc.length": 1e-9,
                    "lattice.extents": [8, 18], "hmc.trajectories": 1}
        self.simulate("large", repeated)
        self.assertAlmostEqual(self.column("large", "plaquette")[0], self.column("small", "plaquette")[-1], delta=1e-8)
        self.assert_refused(self.run_arguments("odd", {**repeated, "lattice.extents": [8, 8]}), "cannot fill")


if __name__ == "__main__":
    unittest.main()
