"""A kept field is reused only if it is whole, and is the field that would be computed."""
import json
import math
import shutil
import unittest
import zlib
from pathlib import Path

from support import ProgramTest, options, write_phases

MEASURE = {"measure.observables": "overlap_modes,mesons,chiral_condensate", "measure.masses": [0.1],
           "measure.eigenvalues": 2}
KEEP = {**MEASURE, "measure.keep": "modes,propagators"}
# With this a solve fails at once, so a result shows that the kept propagator was used.
REUSE = {**KEEP, "measure.observables": "mesons", "solver.max_iterations": 1}
FILE = "run/configuration_000002.npy"
MODES = "fields/configuration_000002.npy.modes_2.npy"
PROPAGATOR = "fields/configuration_000002.npy.propagator_0.1.npy"


class KeptTest(ProgramTest):
    def setUp(self):
        super().setUp()
        shutil.copytree(Path(__file__).parent / "second_release", self.scratch, dirs_exist_ok=True)

    def measure(self, settings, file=FILE):
        return self.json_of("measure", *options(settings), file)

    def keep_anew(self, settings):
        shutil.rmtree(self.scratch / "fields")
        return self.measure(settings)

    def assert_damage_refused(self, name, damage, cause):
        path = self.scratch / name
        whole = path.read_bytes()
        path.write_bytes(damage(whole))
        self.assert_refused(["measure", *options(KEEP), FILE], name, cause)
        path.write_bytes(whole)

    def test_any_damage_is_noticed(self):
        self.keep_anew(KEEP)
        for name in (MODES, PROPAGATOR):
            for damage in [lambda data: data[:1024] + bytes(256) + data[1280:],
                           lambda data: data[:128] + bytes([data[128] ^ 1]) + data[129:],
                           lambda data: data[:128] + data[160:192] + data[128:160] + data[192:]]:
                self.assert_damage_refused(name, damage, "damaged")
            # That is what numpy.save(path, numpy.load(path)) leaves.
            self.assert_damage_refused(name, lambda data: data[:data.rindex(b"\x93NUMPY")], "note is missing")
        self.assert_damage_refused(MODES, lambda data: data.replace(b" 0\nchecksum", b" 1\nchecksum"), "damaged")

    def test_the_checksum_is_the_documented_one(self):
        self.keep_anew(KEEP)
        data = (self.scratch / PROPAGATOR).read_bytes()
        sites = [b"".join(data[128 + 32 * (24 * column + site):][:32] for column in range(2)) for site in range(24)]
        of_fields = sum((2 * place + 1) * zlib.crc32(site) for place, site in enumerate(sites)) % 2**64
        of_text = zlib.crc32(data[data.index(b"content "):-9])
        self.assertEqual(data.splitlines()[-1].decode(), f"checksum {of_fields:016x} {of_text:08x}")

    def test_at_a_fixed_order_the_approximant_belongs_to_the_propagator(self):
        fixed = {**KEEP, "sign.order": 8, "sign.method": "chebyshev"}
        first = self.keep_anew(fixed)
        self.assertEqual(self.measure(fixed), first)
        self.assert_refused(["measure", *options({**fixed, "sign.method": "oram"}), FILE], "chebyshev", "oram")
        self.assert_refused(["measure", *options({**fixed, "sign.modes": 6}), FILE], "other settings")
        # Without an order, each is the same operator.
        first = self.keep_anew(KEEP)
        self.assertEqual(self.measure({**REUSE, "sign.method": "fim"})["mesons"], first["mesons"])

    def test_modes_do_not_depend_on_the_approximant(self):
        rough = {**KEEP, "measure.observables": "chiral_condensate", "sign.order": 2}
        self.assertEqual(self.keep_anew(rough), self.measure(rough))

    def test_files_of_one_name_are_all_kept(self):
        shutil.rmtree(self.scratch / "fields")
        files = [f"{folder}/configuration_000100.npy" for folder in "ABC"]
        for number, (file, width) in enumerate(zip(files, (4, 4, 6))):
            (self.scratch / file).parent.mkdir()
            write_phases(self.scratch / file, (4, width), [math.sin(k * k + number) for k in range(8 * width)])
        first = [self.measure(KEEP, file)["mesons"] for file in files]
        kept = self.files("fields")
        self.assertEqual(len(kept), 6)
        self.assertIn("configuration_000100.npy.propagator_0.1.npy", kept)
        self.assertEqual([self.measure(REUSE, file)["mesons"] for file in files], first)
        self.assertEqual(first, [self.measure(MEASURE, file)["mesons"] for file in files])
        self.assertEqual(self.files("fields"), kept)

    def test_fields_of_the_second_release_are_reused_and_tested(self):
        kept = self.files("fields")
        then = json.loads(self.files(".", "lines.jsonl")["lines.jsonl"].splitlines()[0])
        self.assertEqual(self.measure(KEEP)["overlap_modes"], then["overlap_modes"])
        self.assert_close(self.measure(REUSE)["mesons"]["vector"][0], then["mesons"]["vector"][0], 1e-14)
        self.assertEqual(self.files("fields"), kept)
        for name in (MODES, PROPAGATOR):
            self.assert_damage_refused(name, lambda data: data[:1024] + bytes(16) + data[1040:], "damaged")
        fixed = {**REUSE, "measure.masses": [0.2], "sign.order": 8, "sign.modes": 0, "sign.range": [0.01, 3]}
        self.measure({**fixed, "sign.method": "chebyshev"})
        self.assert_refused(["measure", *options(fixed), FILE], "another approximant")
        # That release lost digits in proportion to the mass.
        self.measure({**REUSE, "measure.masses": [1e3]})
        self.assert_refused(["measure", *options({**REUSE, "measure.masses": [1e9]}), FILE], "heavy mass")

    def test_lines_of_the_second_release_are_reported_alone_and_beside_new_ones(self):
        old = self.json_of("report", "lines.jsonl", "--json")
        self.assertEqual(old["averages"]["chiral_condensate_0"]["samples"], 3)
        (self.scratch / "new.jsonl").write_text(json.dumps(self.measure(MEASURE)))
        both = self.json_of("report", "lines.jsonl", "new.jsonl", "--json")
        self.assertEqual(both["averages"], old["averages"])
        self.assertRegex("\n".join(both["warnings"]), "do not say which settings.*\n1 of the lines are duplicates")


if __name__ == "__main__":
    unittest.main()
