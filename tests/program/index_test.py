"""The history's index is that of its links, and a crossing that the HMC missed comes to light."""
import itertools
import json
import math
import re
import unittest
import zlib

from support import QUENCHED, ProgramTest, options

# Rough enough for the index to change every few trajectories.
ROUGH = {"gauge.beta": 0.8, "quarks.mass": 0.8, "hmc.steps": 4, "output.save_every": 1}


class IndexTest(ProgramTest):
    def measured(self, directory):
        names = sorted(f"{directory}/{name}" for name in self.files(directory, "configuration_*"))
        output = self.gwhmc("measure", *options({"measure.observables": "index"}), *names).stdout
        return [json.loads(line)["index"] for line in output.splitlines()]

    def miss_a_crossing(self, directory):
        """Makes the newest checkpoint believe in the index 7."""
        path = max((self.scratch / directory).glob("checkpoint_*"))
        data = bytearray(path.read_bytes())
        for value in re.finditer(rb"index (-?\d)\n", bytes(data)):
            data[value.start(1):value.end(1)] = b"7".zfill(len(value[1]))
        end = 16 + int.from_bytes(data[12:16], "little")
        data[end:end + 4] = zlib.crc32(data[:end]).to_bytes(4, "little")
        path.write_bytes(data)

    def test_every_row_has_the_index_of_its_links(self):
        modes = {"refract": {}, "ignore": {"topology.mode": "ignore", "hmc.steps": 8},
                 "quenched": {**QUENCHED, "topology.mode": "fixed", "topology.mu": 0.01}}
        for name, mode in modes.items():
            with self.subTest(name):
                result = self.simulate(name, {**ROUGH, "hmc.trajectories": 30, **mode})
                self.assertNotIn("missed", result.stderr)
                index = self.measured(name)
                changes = [after - before for before, after in zip([0] + index, index)]
                self.assertTrue(any(changes))
                self.assertEqual(self.column(name, "index"), index)
                self.assertEqual(self.column(name, "index_change"), changes)
                report = self.json_of("report", name, "--json", "--skip", 5)
                self.assertAlmostEqual(report["tunnelling_rate"], sum(map(abs, changes[5:])) / 25, delta=1e-12)
                self.assertNotIn("missed", "".join(report["warnings"]))

    def test_without_checks_the_index_is_known_from_its_first_measurement_on(self):
        settings = {**ROUGH, "hmc.trajectories": 30, "topology.check_every": 0}
        self.simulate("never", settings)
        self.simulate("asked", {**settings, "measure.online": "index", "measure.every": 20})
        index = self.measured("never")
        self.assertTrue(all(map(math.isnan, self.column("never", "index"))))
        self.assertEqual(list(itertools.accumulate(self.column("never", "index_change"))), index)
        self.assertEqual(self.column("asked", "index")[19:], index[19:])
        report = self.json_of("report", "never", "--json")
        self.assertGreater(report["tunnelling_rate"], 0)
        self.assertNotIn("frozen", "".join(report["warnings"]))

    def test_a_missed_crossing_is_found_at_the_interval_and_at_the_end(self):
        cases = {"interval": ({"topology.check_every": 4}, 4), "end": ({}, 6),
                 "fixed": ({"topology.mode": "fixed", "topology.check_every": 5}, 5),
                 "asked": ({"measure.online": "index", "measure.every": 3}, 3)}
        for name, (changes, found) in cases.items():
            with self.subTest(name):
                self.simulate(name, {**ROUGH, **changes, "hmc.trajectories": 2})
                self.miss_a_crossing(name)
                result = self.simulate(name, {**ROUGH, **changes})
                self.assertEqual(re.findall(r"trajectory (\d+):.*crossing was missed", result.stderr), [str(found)])
                index = self.measured(name)
                for column, right in [("index", [1, 2, *range(found, 7)]), ("tracked_index", [1, 2])]:
                    cells = self.column(name, column)
                    self.assertEqual([row for row in range(1, 7) if cells[row - 1] == index[row - 1]], right)
                self.assertRegex(self.gwhmc("report", name).stderr, f"warning: .*missed.* trajectory {found}")


if __name__ == "__main__":
    unittest.main()
