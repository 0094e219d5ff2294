"""Files that go to other codes, or come from them."""
import array
import cmath
import itertools
import math
import struct
import unittest

from support import ProgramTest, free_overlap, options

EXTENTS = (3, 3, 3, 4)
MASS = 0.3
KEEP = {"measure.observables": "mesons", "measure.masses": [MASS], "measure.keep": "propagators"}
KEPT = f"fields/unit.lime.propagator_{MASS}.npy"
# g_x, g_y, g_z and g_t in the DeGrand-Rossi basis.
GAMMAS = [[[0, 0, 0, 1j], [0, 0, 1j, 0], [0, -1j, 0, 0], [-1j, 0, 0, 0]],
          [[0, 0, 0, -1], [0, 0, 1, 0], [0, 1, 0, 0], [-1, 0, 0, 0]],
          [[0, 0, 1j, 0], [0, 0, 0, -1j], [-1j, 0, 0, 0], [0, 1j, 0, 0]],
          [[0, 0, 1, 0], [0, 0, 0, 1], [1, 0, 0, 0], [0, 1, 0, 0]]]


def free_propagator(site):
    """S(site, 0) = (1 + m / 2) (D + m)^-1 - 1 / 2 on unit links, as a matrix in DeGrand-Rossi spins."""
    parts = [0] * 5
    for numbers in itertools.product(*map(range, EXTENTS)):
        momentum = [2 * math.pi * (n + (mu == 3) / 2) / EXTENTS[mu] for mu, n in enumerate(numbers)]
        wave = cmath.exp(1j * sum(p * x for p, x in zip(momentum, site))) * (1 + MASS / 2) / math.prod(EXTENTS)
        parts = [total + wave * part for total, part in zip(parts, free_overlap(MASS, *momentum))]
    diagonal = parts[0] - (not any(site)) / 2
    return [[diagonal * (row == column) - 1j * sum(b * g[row][column] for b, g in zip(parts[1:], GAMMAS))
             for column in range(4)] for row in range(4)]


def npy_fields(path, count):
    data = path.read_bytes()
    start = 10 + int.from_bytes(data[8:10], "little")
    reals = array.array("d", data[start:start + 16 * count * math.prod(EXTENTS) * 12])
    return [complex(*pair) for pair in zip(reals[::2], reals[1::2])]


class OtherCodesTest(ProgramTest):
    def setUp(self):
        """Writes unit links as a bare LIME record, and converts that to a file that states its extents."""
        super().setUp()
        link = struct.pack(">18d", *(float(k % 8 == 0) for k in range(18)))
        links = link * 4 * math.prod(EXTENTS)
        header = struct.pack(">IHHQ128s", 0x456789ab, 1, 0xc000, len(links), b"ildg-binary-data")
        (self.scratch / "bare.lime").write_bytes(header + links)
        self.gwhmc("convert", "bare.lime", "unit.lime", *options({"lattice.extents": EXTENTS}))

    def test_a_kept_propagator_converts_to_the_free_one_in_degrand_rossi_and_back(self):
        mesons = self.json_of("measure", *options(KEEP), "unit.lime")["mesons"]
        for channel, sign in [("pseudoscalar", 1), ("vector", 1), ("scalar", -1), ("axial", -1)]:
            self.assertGreater(sign * mesons[channel][0][1], 0, channel)

        self.gwhmc("convert", KEPT, "theirs.npy", "--basis", "DeGrand-Rossi")
        found = npy_fields(self.scratch / "theirs.npy", 12)
        for x, y, z, t in [(0, 0, 0, 0), (1, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0), (0, 0, 0, 1), (2, 1, 1, 3)]:
            exact = free_propagator((x, y, z, t))
            site = ((t * 3 + z) * 3 + y) * 3 + x
            for column, row in itertools.product(range(12), repeat=2):
                wanted = exact[row // 3][column // 3] * (row % 3 == column % 3)
                self.assertAlmostEqual(found[(column * math.prod(EXTENTS) + site) * 12 + row], wanted, delta=1e-8)

        ours = (self.scratch / KEPT).read_bytes()
        self.assert_refused(["convert", "theirs.npy", KEPT, "--basis", "gwhmc"], "--force")
        (self.scratch / KEPT).write_bytes((self.scratch / "theirs.npy").read_bytes())
        self.assert_refused(["measure", *options(KEEP), "unit.lime"], "DeGrand-Rossi")
        self.gwhmc("convert", "theirs.npy", KEPT, "--basis", "gwhmc", "--force")
        self.assertEqual((self.scratch / KEPT).read_bytes(), ours)

        (self.scratch / "unnoted.npy").write_bytes(ours[:ours.rindex(b"\x93NUMPY")])
        (self.scratch / "damaged.npy").write_bytes(ours[:128] + bytes(1024) + ours[1152:])
        self.gwhmc("convert", "unit.lime", "links.npy")
        for source, basis, cause in [("theirs.npy", "degrand-rossi", "already"), (KEPT, "gwhmc", "already"),
                                     (KEPT, "dirac", "must be one of"), ("unnoted.npy", "gwhmc", "note"),
                                     ("unit.lime", "gwhmc", "not a .npy"), ("links.npy", "gwhmc", "shape"),
                                     ("damaged.npy", "degrand-rossi", "checksum")]:
            self.assert_refused(["convert", source, "new.npy", "--basis", basis], cause)
        self.assertFalse((self.scratch / "new.npy").exists())

    def test_kept_modes_convert_vector_by_vector(self):
        keep = {"measure.observables": "overlap_modes", "measure.eigenvalues": 2, "measure.keep": "modes"}
        self.gwhmc("measure", *options(keep), "unit.lime")
        kept = self.scratch / "fields/unit.lime.modes_2.npy"
        self.gwhmc("convert", kept, "theirs.npy", "--basis", "degrand-rossi")
        ours = npy_fields(kept, 2)
        rotated = [ours[k + 3] if k // 3 % 2 == 0 else -ours[k - 3] for k in range(len(ours))]
        self.assertTrue(npy_fields(self.scratch / "theirs.npy", 2) == rotated)
        self.gwhmc("convert", "theirs.npy", "back.npy", "--basis", "gwhmc")
        self.assertTrue((self.scratch / "back.npy").read_bytes() == kept.read_bytes())

    def test_repeating_a_file_without_extents_is_refused_with_a_remedy_that_works(self):
        repeated = {"lattice.group": None, "lattice.extents": [6, 3, 3, 4], "hmc.repeat_start": True,
                    "quarks.operator": "none", "quarks.mass": None, "hmc.trajectories": 1}
        self.assert_refused(self.run_arguments("run", {**repeated, "hmc.start": "bare.lime"}),
                            "bare.lime does not state its extents", "gwhmc convert bare.lime")
        self.simulate("run", {**repeated, "hmc.start": "unit.lime"})


if __name__ == "__main__":
    unittest.main()
