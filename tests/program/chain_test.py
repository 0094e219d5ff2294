"""report on the output of measure: each configuration counts once, in its chain's order, and mixtures are refused."""
import json
import math
import random
import unittest

from support import QUENCHED, ProgramTest, options, write_phases


def chain_lines(count, name="lat.{}".format, seed=1, **more):
    """Lines with an autocorrelation time near 5. `more` has further members, as functions of the number."""
    noise, value, lines = random.Random(seed), 0.0, []
    for number in range(10, 10 * count + 1, 10):
        value = 0.8 * value + 0.6 * noise.gauss(0, 1)
        members = {key: function(number) for key, function in more.items()}
        lines.append(json.dumps({"file": name(number), "plaquette": 0.5 + 0.01 * value, **members}) + "\n")
    return lines


class ChainTest(ProgramTest):
    def write(self, *files):
        for number, lines in enumerate(files):
            (self.scratch / f"job{number}.jsonl").write_text("".join(lines))
        return [f"job{number}.jsonl" for number in range(len(files))]

    def report(self, *files):
        return self.json_of("report", *self.write(*files), "--json")

    def measure(self, settings, *files):
        return self.gwhmc("measure", *options(settings), *files).stdout.splitlines(keepends=True)

    def test_the_order_follows_from_the_names(self):
        # A history has its order, and so gives the right error.
        values = [json.loads(line)["plaquette"] for line in chain_lines(400)]
        (self.scratch / "history.csv").write_text(
            "trajectory,plaquette\n" + "".join(f"{number},{value}\n" for number, value in enumerate(values)))
        right = self.json_of("report", ".", "--skip", 0, "--json")
        self.assertGreater(right["averages"]["plaquette"]["tau"], 3)
        for name in ["lat.{}", "b5.7/n{}_b5.7_su3.lime", "{}/links.npy", "./run/configuration_{:06}.nersc"]:
            lines = chain_lines(400, name.format)
            jobs = [lines[job::10] for job in range(10)]
            for files in ([sum(jobs, [])], [sorted(lines)], [*jobs, []]):
                with self.subTest(name=name, files=len(files)):
                    report = self.report(*files)
                    self.assertEqual([report["averages"], report["warnings"]], [right["averages"], right["warnings"]])

    def test_headers_tell_the_order_unless_they_are_all_alike(self):
        right = self.report(chain_lines(100))
        shuffled = random.Random(1).sample
        scrambled = chain_lines(100, lambda number: f"x{number * 7919 % 1009}", trajectory=lambda number: number)
        self.assertEqual(self.report(shuffled(scrambled, 100)), right)
        self.assertEqual(self.report(shuffled(chain_lines(100, trajectory=lambda number: 1), 100)), right)

    def test_an_unknown_order_and_several_chains_are_named(self):
        right = self.report(chain_lines(100))
        for name in [lambda number: "links.npy", lambda number: f"{random.Random(number).getrandbits(64):x}"]:
            report = self.report(chain_lines(100, name))
            self.assertEqual(report["averages"], right["averages"])
            self.assertRegex(report["warnings"][0], "order of the chain")
        first, second = chain_lines(100, "job2/lat.{}".format), chain_lines(100, "job10/lat.{}".format, seed=2)
        report = self.report([line for pair in zip(second, first) for line in pair])
        nameless = [json.dumps({"plaquette": json.loads(line)["plaquette"]}) + "\n" for line in first + second]
        self.assertEqual(report["averages"], self.report(nameless)["averages"])
        self.assertRegex(report["warnings"][0], "2 chains.*job2/lat.10 and job10/lat.10")

    def test_a_file_measured_twice_counts_once_and_a_rejection_twice(self):
        self.simulate("run", {**QUENCHED, "hmc.steps": 1, "hmc.trajectories": 30, "output.save_every": 1})
        self.assertIn(0, self.column("run", "accepted")[1:])
        settings = {"measure.observables": "polyakov"}
        lines = self.measure(settings, *(f"run/configuration_{number:06}.npy" for number in range(1, 31)))
        once = self.report(lines)
        history = self.json_of("report", "run", "--skip", 0, "--json")
        self.assertEqual(once["averages"]["plaquette"], history["averages"]["plaquette"])
        [checkpoint] = self.measure(settings, "run/checkpoint_000030.gwhmc")
        self.assertEqual(json.loads(checkpoint)["trajectory"], 30)
        twice = self.report(lines + lines + [checkpoint])
        self.assertRegex(twice["warnings"].pop(0), "31 of the lines are duplicates")
        self.assertEqual(twice, once)

    def test_mixtures_are_refused(self):
        for name, shape in [("1.npy", (4, 4)), ("2.npy", (4, 4)), ("3.npy", (4, 6))]:
            write_phases(self.scratch / name, shape, [math.sin(k * k + ord(name[0])) for k in range(8 * shape[1])])
        mesons = {"measure.observables": "mesons", "measure.masses": [0.1, 0.5]}
        first = self.measure(mesons, "1.npy")
        self.assertEqual(json.loads(first[0])["settings"]["measure"]["masses"], [0.1, 0.5])
        for other, cause in [(self.measure({**mesons, "measure.masses": [0.5, 0.1]}, "2.npy"), "measure.masses"),
                             (self.measure(mesons, "3.npy"), "lattice.extents is [6, 4] but was [4, 4]"),
                             ([first[0].replace('"U1"', '"SU2"')], "lattice.group")]:
            self.assert_refused(["report", *self.write(first + other)], "job0.jsonl, line 2", cause)
        # The same masses, by another key.
        self.report(self.measure({**mesons, "measure.masses": [0.1]}, "1.npy"),
                    self.measure({"measure.observables": "mesons", "quarks.mass": 0.1}, "2.npy"))

    def test_a_line_that_is_older_than_a_key_has_its_default(self):
        write_phases(self.scratch / "1.npy", (4, 4), [0] * 32)
        [line] = self.measure({"measure.observables": "index"}, "1.npy")
        older = json.loads(line)
        del older["settings"]["quarks"]["time_boundary"]
        self.report([json.dumps(older)], [line])
        self.assert_refused(["report", *self.write([json.dumps(older)], [line.replace("antiperiodic", "periodic")])],
                            "quarks.time_boundary")

    def test_runs_and_empty_files_are_not_taken_for_lines(self):
        self.simulate("run", QUENCHED)
        self.assert_refused(["report", "run", *self.write(chain_lines(3))], "on its own")
        self.assert_refused(["report", *self.write([], ["\n"])], "no measurements")
        header, *rows = self.files("run")["history.csv"].decode().splitlines(keepends=True)
        self.assertRegex(self.report([header, *rows, *rows])["warnings"][0], "trajectory 1 follows 6")


if __name__ == "__main__":
    unittest.main()
