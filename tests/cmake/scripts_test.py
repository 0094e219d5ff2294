"""The README's two commands, on machines that stand-ins for their tools make up. Nothing is installed or built."""
import shutil
import unittest

from support import ROOT, BuildTest

TOOLS = {
    "id": '[ "$1" = -u ] && echo "$USER_ID" || echo users',
    "dpkg-query": 'case $3 in *xsimd*|*toml*) ;; *) echo "install ok installed";; esac',
    "apt-cache": '[ "$2" != libtomlplusplus-dev ]',
    "apt-get": 'echo "[apt-get $*]"; [ -z "$OFFLINE" ]',
    "sudo": '[ "$1" = -n ] || echo "[asked for a password]"; exit 1',
    "cmake": 'echo "[cmake $*]"',
    "ctest": 'echo "[ctest $*]"',
    "getconf": "echo 4",
    "nproc": "echo 4",
}


class ScriptsTest(BuildTest):
    def setUp(self):
        super().setUp()
        for name in [".ci/packages.sh", "tests/run.sh", "examples/quickstart.sh"]:
            self.write(name, (ROOT / name).read_text())
        self.tool("build/quickstart/bin/gwhmc", 'echo "[gwhmc $*]"')
        for name, text in TOOLS.items():
            self.tool(f"bin/{name}", text)
        for name in ["awk", "bash", "dirname", "env", "grep"]:
            (self.scratch / "bin" / name).symlink_to(shutil.which(name))

    def tool(self, name, text):
        self.write(name, f"#!/bin/sh\n{text}\n").chmod(0o755)

    def bash(self, *arguments, **variables):
        return self.call(self.scratch / "bin/bash", *arguments, PATH=str(self.scratch / "bin"), **variables)

    def test_without_root_and_without_ninja_they_fetch_and_use_make(self):
        for script, last in [("examples/quickstart.sh", "[gwhmc report"), ("tests/run.sh", "[ctest")]:
            output = self.bash(script, USER_ID="1000", GWHMC_FETCH_MIRROR="/mirror")
            self.assertIn("-DGWHMC_FETCH=ON -G Unix Makefiles -DGWHMC_FETCH_MIRROR=/mirror", output)
            self.assertIn(last, output)
            self.assertNotRegex(output, r"\[(apt-get|asked)")

    def test_root_installs_what_the_system_offers_and_fetches_the_rest(self):
        self.tool("bin/ninja", "")
        output = self.bash("examples/quickstart.sh", USER_ID="0")
        self.assertRegex(output, r"--no-install-recommends libxsimd-dev\] \[cmake [^]]*-DGWHMC_FETCH=ON\]")
        self.assertIn("[gwhmc report", self.bash("examples/quickstart.sh", USER_ID="0", OFFLINE="yes"))

    def test_the_jobs_of_a_build_fit_a_containers_share(self):
        self.write("meminfo", "MemTotal: 256000000 kB\n")
        for number, (files, jobs) in enumerate([
                ({}, 64), ({"cpu.max": "max 100000", "memory.max": "max"}, 64), ({"cpu.max": "200000 100000"}, 2),
                ({"memory.max": "8000000000"}, 4), ({"memory/memory.limit_in_bytes": "1000000000"}, 1),
                ({"cpu/cpu.cfs_period_us": "100000", "cpu/cpu.cfs_quota_us": "300000"}, 3),
                ({"cpu/cpu.cfs_period_us": "100000", "cpu/cpu.cfs_quota_us": "-1"}, 64)]):
            for name, text in files.items():
                self.write(f"{number}/{name}", text + "\n")
            self.assertEqual(self.bash("-c", f"source .ci/packages.sh; count_jobs 64 meminfo {number}"), str(jobs))


if __name__ == "__main__":
    unittest.main()
