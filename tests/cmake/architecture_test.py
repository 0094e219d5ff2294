"""The compiler's flags for processors that the tests cannot run on."""
import unittest

from support import CMAKE, ROOT, BuildTest


class ArchitectureTest(BuildTest):
    def flags(self, processor, architecture, sve_bytes=None):
        length = self.write("length", f"{sve_bytes}\n") if sve_bytes else self.scratch / "absent"
        return self.call(CMAKE, "-P", self.write("flags.cmake", f"""
            cmake_minimum_required(VERSION 3.21)
            include("{ROOT}/.cmake/Architecture.cmake")
            gwhmc_sve_bits(bits {architecture} "{length}")
            gwhmc_architecture_flags(flags {processor} {architecture} ${{bits}})
            message("${{flags}}")"""))

    def test_a_processor_is_named_as_its_family_requires(self):
        for processor, architecture, flag in [
                ("x86_64", "native", "-march"), ("AMD64", "znver3", "-march"), ("aarch64", "armv8.2-a", "-march"),
                ("aarch64", "neoverse-n1", "-mcpu"), ("arm64", "native", "-mcpu"), ("ppc64le", "power9", "-mcpu"),
                ("riscv64", "rv64gcv", "-march")]:
            self.assertEqual(self.flags(processor, architecture), f"{flag}={architecture}")

    def test_sve_is_given_its_length_where_that_exceeds_neons(self):
        self.assertEqual(self.flags("aarch64", "a64fx"), "-mcpu=a64fx;-msve-vector-bits=512")
        self.assertEqual(self.flags("aarch64", "neoverse-v1", 64), "-mcpu=neoverse-v1;-msve-vector-bits=256")
        self.assertEqual(self.flags("aarch64", "native", 64), "-mcpu=native;-msve-vector-bits=512")
        self.assertEqual(self.flags("aarch64", "native", 16), "-mcpu=native")
        self.assertEqual(self.flags("aarch64", "a64fx+nosve"), "-mcpu=a64fx+nosve")

    def test_a_processor_that_the_compiler_does_not_know_stops_the_configuration(self):
        self.write("CMakeLists.txt", f"""
            cmake_minimum_required(VERSION 3.21)
            project(flags CXX)
            add_library(gwhmc::gwhmc INTERFACE IMPORTED)
            add_library(gwhmc::dependencies INTERFACE IMPORTED)
            include("{ROOT}/.cmake/BuildOptions.cmake")""")
        self.assertRegex(self.call(CMAKE, "-B", "build", "-DGWHMC_ARCHITECTURE=abacus", fails=True),
                         "does not take -m(arch|cpu)=abacus")


if __name__ == "__main__":
    unittest.main()
