"""What a batch job gives the program, and what the program says of its machine."""
import unittest

from support import QUENCHED, ProgramTest

SHORT = {**QUENCHED, "hmc.trajectories": 1}


class JobTest(ProgramTest):
    def test_a_wall_time_with_days_means_what_it_does_in_slurm(self):
        for text, seconds in [("1-12", 129600), ("1-12:30", 131400), ("1-12:30:15", 131415), ("0-1", 3600),
                              ("12:30:15", 45015), ("9000e-1", 900), ("9000e-1s", 900)]:
            self.simulate(f"run{text}", {**SHORT, "job.wall_time": text})
            self.assertIn(f"wall_time = {seconds}.0\n", (self.scratch / f"run{text}/resolved.toml").read_text())

    def test_a_wall_time_that_slurm_would_not_take_is_refused(self):
        for text in ["12:00-30:00", "12:00:00-30", "1-2-3", "1-", "1-12:", "-1:00:00", "1-1:2:3:4", "1-12h",
                     "1:\u22125:00"]:
            self.assert_refused(self.run_arguments("run", {"job.wall_time": text}), "job.wall_time", "days-hours")

    def test_a_run_shows_the_width_of_its_vectors(self):
        self.assertRegex(self.simulate("run", SHORT).stderr, r"1 thread, (128|256|512)-bit vectors")


if __name__ == "__main__":
    unittest.main()
