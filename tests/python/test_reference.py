"""The package against the dense reference values of the shared folder."""
import json

from numpy.testing import assert_allclose

import gwhmc


def cases(shared, name):
    for case in json.loads((shared / "reference" / name).read_text()):
        yield gwhmc.load(shared / "gauge" / case["file"]), case, case["values"]


def test_kernel_index_and_pion(shared):
    for links, case, exact in cases(shared, "overlap.json"):
        dirac = gwhmc.Overlap(links, **case["quarks"])
        assert abs(links.plaquette() - exact["plaquette"]) < 1e-8
        assert_allclose(abs(dirac.kernel().eigenvalues(8)), exact["kernel_low"], atol=1e-8, rtol=0)
        assert dirac.index() == exact["index"]
        assert_allclose(links.measure("pion", **case["quarks"])["pion"], exact["pion"], rtol=1e-7)


def test_eigenvalues_and_mesons(shared):
    for links, case, exact in cases(shared, "hadrons.json"):
        dirac = gwhmc.Overlap(links, mass=min(case["masses"]), **case["quarks"])
        assert_allclose(abs(dirac.eigenpairs(20).values), exact["overlap_low"], atol=1e-8, rtol=0)
        for number, columns in enumerate(dirac.propagators(case["masses"])):
            scale = exact["mesons"]["pseudoscalar"][number]
            for channel, ours in dirac.mesons(columns)._asdict().items():
                assert_allclose((ours - exact["mesons"][channel][number]) / scale, 0, atol=1e-7)
