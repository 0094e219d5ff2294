"""gwhmc as a guest in a host project, on machines that lack libraries or have old ones.

The machine's own packages are hidden. The libraries are stand-ins of a line or two, and nothing is compiled with them.
"""
import re
import shutil
import unittest

from support import CMAKE, ROOT, BuildTest

PINS = re.compile(r"set\(pin (\S+)/(\S+) (\S+) ([0-9a-f]{40}) ")
HEADERS = {"xsimd": "include/xsimd/xsimd.hpp", "fmt": "include/fmt/format.h", "eigen": "Eigen/Core",
           "random123": "include/Random123/philox.h"}
# Writes what a source file of the host would be compiled with, and the libraries that it would link.
PROBE = """
    if(TARGET gwhmc::gwhmc)
        add_library(probe INTERFACE)
        target_link_libraries(probe INTERFACE gwhmc::gwhmc)
        file(GENERATE OUTPUT probe.txt CONTENT
            "$<TARGET_PROPERTY:probe,INTERFACE_INCLUDE_DIRECTORIES>;$<TARGET_PROPERTY:probe,INTERFACE_COMPILE_DEFINITIONS>")
    endif()"""


class DependenciesTest(BuildTest):
    def setUp(self):
        """Copies the project's build files, and makes a machine with all four libraries."""
        super().setUp()
        shutil.copytree(ROOT / ".cmake", self.scratch / "gwhmc/.cmake")
        for name in ["CMakeLists.txt", "LICENSE"]:
            shutil.copy(ROOT / name, self.scratch / "gwhmc")
        self.write("gwhmc/include/gwhmc/gwhmc.hpp", "")
        self.xsimd("machine/usr", 8, 1)
        self.write("machine/usr/include/Random123/philox.h", "")
        self.package("fmt", "fmt::fmt-header-only", "9.1.0")
        self.package("Eigen3", "Eigen3::Eigen", "5.0.1")

    def xsimd(self, prefix, major, minor):
        self.write(f"{prefix}/include/xsimd/xsimd.hpp", "")
        self.write(f"{prefix}/include/xsimd/config/xsimd_config.hpp",
                   f"#define XSIMD_VERSION_MAJOR {major}\n#define XSIMD_VERSION_MINOR {minor}\n")
        return str(self.scratch / prefix / "include")

    def package(self, name, target, version):
        self.write(f"machine/usr/share/{name}/{name}Config.cmake", f"""
            set({name}_VERSION {version})
            if(NOT TARGET {target})
                add_library({target} INTERFACE IMPORTED)
                target_compile_definitions({target} INTERFACE MACHINES_{name})
            endif()""")

    def mirror(self, repin=True):
        """Makes a repository for each library, and with `repin` puts its commit in place of the pinned one."""
        versions = self.scratch / "gwhmc/.cmake/gwhmcVersions.cmake"
        for _, name, tag, pinned in PINS.findall(versions.read_text()):
            if name not in HEADERS:
                continue
            self.write(f"mirror/{name}/{HEADERS[name]}", "")
            self.write(f"mirror/{name}/LICENSE", name)
            self.write(f"mirror/{name}/CMakeLists.txt", 'message(FATAL_ERROR "This must not run.")')
            for step in [["init"], ["add", "."], ["commit", "-m", "Release"], ["tag", tag], ["rev-parse", "HEAD"]]:
                commit = self.call("git", "-C", f"mirror/{name}", "-c", "user.name=A", "-c", "user.email=a@a.invalid",
                                   *step, GIT_CONFIG_GLOBAL="/dev/null")
            if repin:
                versions.write_text(versions.read_text().replace(pinned, commit))
        return ["-DGWHMC_FETCH=ON", f"-DGWHMC_FETCH_MIRROR={self.scratch}/mirror"]

    def configure(self, body, *options, fails=False):
        self.write("CMakeLists.txt", f"""
            cmake_minimum_required(VERSION 3.21)
            project(host CXX)
            set(CMAKE_FIND_ROOT_PATH "{self.scratch}/machine")
            set(CMAKE_FIND_ROOT_PATH_MODE_INCLUDE ONLY)
            set(CMAKE_FIND_ROOT_PATH_MODE_PACKAGE ONLY)
            {body}
            {PROBE}""")
        return self.call(CMAKE, "-B", "build", "-DGWHMC_OPENMP=OFF", *options, fails=fails)

    def probe(self):
        return (self.scratch / "build/probe.txt").read_text().split(";")

    def install(self, *options):
        self.configure("add_subdirectory(gwhmc)", "-DGWHMC_INSTALL=ON", *options)
        self.call(CMAKE, "--install", "build", "--prefix", self.scratch / "machine/usr")

    def test_only_what_is_missing_or_old_is_fetched_and_only_on_request(self):
        self.xsimd("machine/usr", 7, 6)
        self.package("fmt", "fmt::fmt-header-only", "7.1.3")
        shutil.rmtree(self.scratch / "machine/usr/share/Eigen3")
        output = self.configure("add_subdirectory(gwhmc)", fails=True)
        for pattern in ["xsimd 8.0 or later, but \\S+ has 7.6", "fmt 8.0 or later, but \\S+ has 7.1.3",
                        "Eigen [0-9.]+ or later, but it was not found", "-DGWHMC_FETCH=ON"]:
            self.assertRegex(output, pattern)

        self.configure("add_subdirectory(gwhmc)", *self.mirror())
        fetched = self.scratch / "build/gwhmc_fetched"
        self.assertEqual(sorted(path.name for path in fetched.iterdir()), ["Eigen", "fmt", "xsimd"])
        probe = self.probe()
        self.assertLess(probe.index(f"{fetched}/xsimd/include"), probe.index(f"{self.scratch}/machine/usr/include"))
        self.assertIn("FMT_HEADER_ONLY=1", probe)
        self.assertNotIn("MACHINES_fmt", probe)

        shutil.rmtree(self.scratch / "mirror")
        self.assertNotIn("fetching", self.configure("add_subdirectory(gwhmc)"))

    def test_a_fetch_that_fails_or_brings_another_commit_is_refused(self):
        shutil.rmtree(self.scratch / "machine/usr/include/Random123")
        self.assertRegex(self.configure("add_subdirectory(gwhmc)", *self.mirror(repin=False), fails=True),
                         "Random123.* is the commit [0-9a-f]{40}, not the pinned")
        self.assertEqual(list((self.scratch / "build/gwhmc_fetched").iterdir()), [])
        shutil.rmtree(self.scratch / "mirror")
        self.assertRegex(self.configure("add_subdirectory(gwhmc)", fails=True), "cannot fetch .*GWHMC_FETCH_MIRROR")

    def test_fetched_headers_are_installed_and_take_no_name_of_the_hosts(self):
        shutil.rmtree(self.scratch / "machine")
        self.install(*self.mirror())
        shutil.rmtree(self.scratch / "build/gwhmc_fetched")
        self.configure("""
            find_package(gwhmc REQUIRED)
            add_library(xsimd INTERFACE)
            add_library(fmt::fmt-header-only INTERFACE IMPORTED)
            add_library(Eigen3::Eigen INTERFACE IMPORTED)""", "-DGWHMC_FETCH=OFF")
        for header in HEADERS.values():
            included = header.removeprefix("include/")
            self.assertEqual(sum((self.scratch / folder / included).exists() for folder in self.probe()), 1, header)
        self.assertEqual(len(list((self.scratch / "machine").rglob("fetched/*/LICENSE"))), 4)

    def test_the_hosts_targets_are_used_and_never_replaced(self):
        host = """
            add_library(xsimd INTERFACE)
            target_include_directories(xsimd INTERFACE $<BUILD_INTERFACE:{}> $<INSTALL_INTERFACE:include>)
            {}
            add_subdirectory(gwhmc)"""
        own = self.xsimd("own", 13, 0)
        self.configure(host.format(own, ""))
        self.assertIn(own, self.probe())
        # Debian's package defines this target, which cannot be linked.
        self.configure(host.format(own, "target_link_libraries(xsimd INTERFACE xtl)"))
        self.assertNotIn(own, self.probe())
        self.assertIn("the target xsimd of this project has 7.6",
                      self.configure(host.format(self.xsimd("own", 7, 6), ""), "-DGWHMC_FETCH=ON", fails=True))
        self.write("own/fmt/core.h", "#define FMT_VERSION 70103\n")
        self.assertIn("fmt::fmt-header-only of this project has 7.1", self.configure("""
            add_library(fmt::fmt-header-only INTERFACE IMPORTED)
            target_include_directories(fmt::fmt-header-only INTERFACE "${CMAKE_SOURCE_DIR}/own")
            add_subdirectory(gwhmc)""", fails=True))

    def test_a_quiet_search_reports_what_is_missing_and_a_second_one_adds_mpi(self):
        self.install()
        self.write("modules/FindMPI.cmake", """
            if(HAS_MPI AND NOT TARGET MPI::MPI_CXX)
                add_library(MPI::MPI_CXX INTERFACE IMPORTED)
                target_compile_definitions(MPI::MPI_CXX INTERFACE MACHINES_MPI)
            endif()""")
        self.write("part/CMakeLists.txt", "set(GWHMC_MPI ON)\nset(HAS_MPI ON)\nsearch()")
        output = self.configure("""
            set(CMAKE_MODULE_PATH "${CMAKE_SOURCE_DIR}/modules")
            macro(search)
                find_package(gwhmc QUIET)
                message("[${gwhmc_FOUND} ${GWHMC_MPI} ${gwhmc_NOT_FOUND_MESSAGE}]")
            endmacro()
            unset(GWHMC_MPI CACHE)
            set(CMAKE_DISABLE_FIND_PACKAGE_fmt ON)
            search()
            set(CMAKE_DISABLE_FIND_PACKAGE_fmt OFF)
            search()
            set(GWHMC_MPI ON)
            search()
            add_subdirectory(part)""")
        self.assertRegex(output, r"\[0 gwhmc needs fmt[^]]*\] \[1 \] \[0 ON GWHMC_MPI is on[^]]*\] \[1 ON \]")
        self.assertLessEqual({"GWHMC_MPI", "MACHINES_MPI", "MACHINES_fmt"}, set(self.probe()))

    def test_an_old_compiler_is_named(self):
        self.assertRegex(self.configure("""
            set(CMAKE_CXX_COMPILER_ID GNU)
            set(CMAKE_CXX_COMPILER_VERSION 8.5.0)
            include(gwhmc/.cmake/gwhmcDependencies.cmake)
            _gwhmc_make_dependencies(problems OFF OFF)
            message(FATAL_ERROR "${problems}")""", fails=True), r"needs g\+\+ 11 .* is 8\.5\.0")

    def test_the_manual_states_the_least_and_the_pinned_versions(self):
        manual = (ROOT / "docs/tutorial.md").read_text()
        parts = (ROOT / ".cmake/gwhmcVersions.cmake").read_text().split('STREQUAL "')[1:]
        self.assertEqual(len(parts), 8)
        for part in parts:
            least = re.search(r"set\(least (\S+)\)", part)
            debian = re.search(r"set\(debian (\S+)\)", part)[1]
            pinned = PINS.search(part)[3].removeprefix("v")
            self.assertIn(f"| {least[1] if least else 'any'} | {pinned} | `{debian}` |", manual)


if __name__ == "__main__":
    unittest.main()
