find_package(benchmark REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *_benchmark.cpp)
add_executable(gwhmc_benchmarks ${sources})
target_link_libraries(gwhmc_benchmarks PRIVATE benchmark::benchmark benchmark::benchmark_main)
gwhmc_use_precompiled(gwhmc_benchmarks)

# Every other source file is a program with its own main.
file(GLOB programs CONFIGURE_DEPENDS *.cpp)
list(REMOVE_ITEM programs ${sources})
foreach(source IN LISTS programs)
    cmake_path(GET source STEM name)
    add_executable(${name} "${source}")
    gwhmc_use_precompiled(${name})
endforeach()
