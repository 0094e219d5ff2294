"""What a batch system does to a run: signals, a wall time, a second copy of the job, and SIGKILL."""
import random
import signal
import subprocess
import time
import unittest

from support import PROGRAM, ProgramTest

ENDLESS = {"hmc.trajectories": 10**9, "output.save_every": 0, "output.checkpoint_interval": "1h"}


class InterruptionTest(ProgramTest):
    def start(self, directory, changes, stderr=subprocess.DEVNULL):
        process = subprocess.Popen([PROGRAM, *self.run_arguments(directory, changes)], cwd=self.scratch,
                                   stderr=stderr)
        self.addCleanup(process.wait)
        self.addCleanup(process.kill)
        return process

    def rows(self, directory):
        path = self.scratch / directory / "history.csv"
        return path.read_bytes().count(b"\n") - 1 if path.exists() else 0

    def wait_for_rows(self, process, directory, count):
        deadline = time.monotonic() + 120
        while self.rows(directory) < count:
            self.assertIsNone(process.poll())
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.001)

    def assert_checkpoint_is_current(self, directory):
        self.assertEqual(max(self.files(directory, "checkpoint_*")), f"checkpoint_{self.rows(directory):06}.gwhmc")

    def test_signals_stop_the_run_with_a_checkpoint(self):
        for number in [signal.SIGTERM, signal.SIGINT, signal.SIGUSR1]:
            process = self.start(number.name, ENDLESS)
            self.wait_for_rows(process, number.name, 2)
            process.send_signal(number)
            self.assertEqual(process.wait(60), 0)
            self.assert_checkpoint_is_current(number.name)

    def test_the_wall_time_stops_the_run_with_a_checkpoint(self):
        self.assertIn("wall_time", self.simulate("run", {**ENDLESS, "job.wall_time": "2s"}).stderr)
        self.assertGreater(self.rows("run"), 0)
        self.assert_checkpoint_is_current("run")

    def test_a_continued_job_begins_no_trajectory_that_cannot_end(self):
        self.simulate("run", {"hmc.trajectories": 2})
        path = self.scratch / "run/history.csv"
        header, first, second = [line.split(",") for line in path.read_text().splitlines()]
        first[header.index("seconds")] = "3000"
        path.write_text("".join(",".join(row) + "\n" for row in (header, first, second)))
        self.assertRegex(self.simulate("run", {"job.wall_time": "1h"}).stderr, "warning: job.wall_time.*3000 s")
        self.assertEqual(self.rows("run"), 2)
        self.simulate("run", {"job.wall_time": "2h"})
        self.assertEqual(self.rows("run"), 6)

    def test_long_work_shows_progress(self):
        long_flow = {"measure.online": "flow", "measure.flow_time": 999, "measure.flow_step": 2e-6}
        endless = {r"trajectory 1: \d+ s, [1-9]\d* kernel": {"hmc.steps": 10**6}, r"flow: \d+ s, 0 kernel": long_flow}
        logs = {line: self.scratch / f"{number}.log" for number, line in enumerate(endless)}
        for line, path in logs.items():
            with path.open("w") as log:
                self.start(path.stem, endless[line], stderr=log)
        deadline = time.monotonic() + 30
        for line, path in logs.items():
            while "working" not in path.read_text() and time.monotonic() < deadline:
                time.sleep(0.1)
            self.assertRegex(path.read_text(), f"working on {line}")

    def test_a_second_process_is_refused(self):
        process = self.start("run", ENDLESS)
        self.wait_for_rows(process, "run", 1)
        self.assert_refused(self.run_arguments("run"), "in use")
        self.assertIsNone(process.poll())

    def test_fifty_kills_leave_no_trace(self):
        settings = {**ENDLESS, "output.save_every": 2, "hmc.steps": 1, "measure.online": "condensate"}
        moments = random.Random(1)
        rows_at_kill = []
        for kill in range(50):
            process = self.start("killed", settings)
            # Most kills follow a new row, where the files are written; the others fall in the start-up.
            if kill % 5 != 0:
                self.wait_for_rows(process, "killed", self.rows("killed") + moments.randint(1, 3))
            time.sleep(0.03 * moments.random() ** 3)
            process.kill()
            self.assertEqual(process.wait(), -signal.SIGKILL)
            rows_at_kill.append(self.rows("killed"))
        settings["hmc.trajectories"] = max(rows_at_kill) + 3
        self.simulate("killed", settings)
        self.simulate("calm", settings)
        self.assert_same_run("calm", "killed")
        self.assertEqual(self.files("killed", "*partial*"), {})
        accepted = self.column("calm", "accepted")
        self.assertIn(0, [accepted[rows - 1] for rows in rows_at_kill if rows > 0], "no kill followed a rejection")


if __name__ == "__main__":
    unittest.main()
