"""info, convert and measure, on fields whose values are known in closed form."""
import array
import cmath
import json
import math
import re
import unittest

from support import ROOT, UNITS, ProgramTest, npy_numbers

needs_su3 = unittest.skipUnless("SU3_4D" in UNITS, "the program is built without SU(3) in 4D")


def npy(shape, entries):
    header = f"{{'descr': '<c16', 'fortran_order': False, 'shape': {shape}, }}".ljust(117) + "\n"
    numbers = array.array("d", [part for entry in entries for part in (entry.real, entry.imag)])
    return b"\x93NUMPY\x01\x00" + len(header).to_bytes(2, "little") + header.encode() + numbers.tobytes()


def constant_flux(width, duration, quanta):
    """U(1) links in which every plaquette has the angle 2 pi quanta / volume."""
    angle = 2 * math.pi * quanta / (width * duration)
    phases = [phase for t in range(duration) for x in range(width)
              for phase in (-angle * t, angle * duration * x if t == duration - 1 else 0)]
    return npy((duration, width, 2, 1, 1), [cmath.exp(1j * phase) for phase in phases])


def su3_diagonal():
    """SU(3) links on 2x3x2x4 with a different diagonal matrix on each."""
    entries = []
    for link in range(4 * 2 * 3 * 2 * 4):
        first, second = cmath.exp(0.1j * link), cmath.exp(0.01j * link * link)
        entries += [first, 0, 0, 0, second, 0, 0, 0, 1 / (first * second)]
    return npy((4, 2, 3, 2, 4, 3, 3), entries)


class FilesTest(ProgramTest):
    def write(self, name, data):
        (self.scratch / name).write_bytes(data)
        return name

    def test_info(self):
        info = self.json_of("info", self.write('a "flux"\né.npy', constant_flux(6, 8, 2)))
        self.assertEqual([info[key] for key in ("file", "format", "group", "extents", "checksum")],
                         ['a "flux"\né.npy', "npy", "U1", [6, 8], "none"])
        self.assertAlmostEqual(info["plaquette"], math.cos(4 * math.pi / 48), delta=1e-14)

    @needs_su3
    def test_convert_keeps_the_links_and_overwrites_only_when_asked(self):
        original = self.json_of("info", self.write("first.npy", su3_diagonal()))
        for source, target in [("first.npy", "a.nersc"), ("a.nersc", "b.LIME"), ("b.LIME", "last.npy")]:
            self.gwhmc("convert", source, target)
            info = self.json_of("info", target)
            self.assertEqual(info["checksum"], "none" if target == "last.npy" else "ok")
            self.assertEqual(info["extents"], [2, 3, 2, 4])
            self.assertAlmostEqual(info["plaquette"], original["plaquette"], delta=1e-14)
        self.assert_close(npy_numbers(self.scratch / "last.npy"), npy_numbers(self.scratch / "first.npy"), 1e-15)

        self.write("taken.npy", b"precious")
        self.assert_refused(["convert", "a.nersc", "taken.npy"], "taken.npy", "--force")
        self.assertEqual(self.files(".")["taken.npy"], b"precious")
        self.gwhmc("convert", "a.nersc", "taken.npy", "--force")
        self.assertEqual(self.files(".")["taken.npy"], self.files(".")["last.npy"])
        self.assert_refused(["convert", "a.nersc", "b.dat"], ".nersc")

    @needs_su3
    def test_convert_keeps_the_sequence_number_and_else_writes_1(self):
        self.gwhmc("convert", self.write("first.npy", su3_diagonal()), "a.nersc")
        nersc = self.files(".")["a.nersc"]
        self.assertIn(b"\nSEQUENCE_NUMBER = 1\n", nersc)
        self.gwhmc("convert", self.write("b.nersc", nersc.replace(b"NUMBER = 1\n", b"NUMBER = 840\n")), "c.lime")
        self.gwhmc("convert", "c.lime", "d.nersc")
        self.assertIn(b"\nSEQUENCE_NUMBER = 840\n", self.files(".")["d.nersc"])

    def test_measure_on_the_free_field_and_on_a_flux(self):
        self.write("input.toml", b"[quarks]\nmass = 0.2\n")
        names = [self.write(f"{quanta}.npy", constant_flux(6, 8, quanta)) for quanta in (0, 2, -1)]
        output = self.gwhmc("measure", "input.toml", "--set", "quarks.s=0.3", *names).stdout
        free, *fluxes = results = [json.loads(line) for line in output.splitlines()]
        self.assertEqual([result["file"] for result in results], names)
        momenta = [(2 * math.pi * k / 6, math.pi * (2 * n + 1) / 8) for k in range(6) for n in range(8)]
        levels = sorted(2 * [math.hypot(math.sin(p), math.sin(q), 1.3 - 2 + math.cos(p) + math.cos(q))
                             for p, q in momenta])
        self.assert_close(free["kernel_low"] + [free["kernel_max"]], levels[:8] + levels[-1:], 1e-8)
        self.assertEqual(free["index"], 0)
        self.assertIn([flux["index"] for flux in fluxes], [[2, -1], [-2, 1]])
        self.assert_close(free["pion"][1:], free["pion"][:0:-1], relative=1e-7)

    def test_measure_without_a_mass_leaves_out_the_pion_and_says_so(self):
        result = self.gwhmc("measure", self.write("flux.npy", constant_flux(4, 4, 1)))
        self.assertIn("quarks.mass", result.stderr)
        self.assertEqual(["index" in json.loads(result.stdout), "pion" in json.loads(result.stdout)], [True, False])
        self.assert_refused(["measure", "--set", "measure.observables=pion", "flux.npy"], "quarks.mass")

    def test_bad_files_are_refused_by_every_command(self):
        flux = constant_flux(4, 6, 1)
        bad_files = [
            (b"", "empty"), (flux[:-5], "truncated"), (b"[lattice]\n" * 9, "format"),
            (flux[:-8] + array.array("d", [math.nan]).tobytes(), "NaN"),
            (flux[:-8] + array.array("d", [2]).tobytes(), "unitar"),
            (flux.replace(b"(6, 4,", b"(9, 4,"), "extents"),
        ]
        for data, cause in bad_files:
            self.write("bad", data)
            for arguments in (["info", "bad"], ["convert", "bad", "out.npy"], ["measure", "bad"],
                              self.run_arguments("run", {"hmc.start": "bad"})):
                with self.subTest(cause=cause, command=arguments[0]):
                    self.assert_refused(arguments, "bad", cause)
        self.write("su3.npy", su3_diagonal())
        self.assert_refused(self.run_arguments("run", {"hmc.start": "su3.npy"}), "lattice.group", "SU3")
        self.write("small.npy", constant_flux(4, 4, 0))
        self.assert_refused(self.run_arguments("run", {"hmc.start": "small.npy"}), "lattice.extents")
        self.assertEqual([path.name for path in self.scratch.iterdir() if path.name in ("run", "out.npy")], [])

    @needs_su3
    def test_a_wrong_checksum_needs_an_override(self):
        self.gwhmc("convert", self.write("good.npy", su3_diagonal()), "good.nersc")
        nersc = self.files(".")["good.nersc"]
        self.write("flipped", nersc[:-1] + bytes([nersc[-1] ^ 1]))
        self.assert_refused(["info", "flipped"], "checksum")
        self.assertEqual(self.json_of("info", "flipped", "--set", "input.ignore_checksum=true")["checksum"], "wrong")


class IncludesTest(unittest.TestCase):
    def included_by(self, header):
        names = re.findall(r"#include <(.*)>", header.read_text())
        return set(names).union(*(self.included_by(ROOT / "include" / name) for name in names if "gwhmc/" in name))

    def test_each_header_includes_what_newer_versions_of_fmt_need(self):
        homes = {"fmt::format(": {"fmt/format.h", "fmt/ranges.h"}, "fmt::join(": {"fmt/ranges.h"}}
        uses = [(header, call) for header in (ROOT / "include").rglob("*.hpp") for call in homes
                if call in header.read_text()]
        self.assertTrue(uses)
        self.assertEqual([(header, call) for header, call in uses if not homes[call] & self.included_by(header)], [])


if __name__ == "__main__":
    unittest.main()
