cmake_minimum_required(VERSION 3.21)

# Defaults for a build of this project alone. A project that includes it keeps its own.
if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Release, Debug, RelWithDebInfo or MinSizeRel")
    set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG" CACHE STRING "Flags of a Release build")
endif()

project(gwhmc VERSION 0.1.0 LANGUAGES CXX DESCRIPTION "Hybrid Monte Carlo with Ginsparg-Wilson quarks")

option(GWHMC_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(GWHMC_BUILD_EXAMPLES "Build the examples and the gwhmc program" ${PROJECT_IS_TOP_LEVEL})
option(GWHMC_BUILD_BENCHMARKS "Build the benchmarks" OFF)
option(GWHMC_INSTALL "Provide install rules" ${PROJECT_IS_TOP_LEVEL})
option(GWHMC_MPI "Provide the MPI geometry" OFF)
option(GWHMC_OPENMP "Use threads if the compiler has OpenMP" ON)

include(GNUInstallDirs)
include(.cmake/gwhmcDependencies.cmake)

add_library(gwhmc INTERFACE)
add_library(gwhmc::gwhmc ALIAS gwhmc)
target_compile_features(gwhmc INTERFACE cxx_std_20)
target_include_directories(gwhmc INTERFACE
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(gwhmc INTERFACE gwhmc::dependencies)

if(GWHMC_BUILD_TESTS OR GWHMC_BUILD_EXAMPLES OR GWHMC_BUILD_BENCHMARKS)
    include(.cmake/BuildOptions.cmake)
endif()
if(GWHMC_BUILD_TESTS)
    enable_testing()
endif()
if(GWHMC_BUILD_EXAMPLES)
    add_subdirectory(examples)
endif()
if(GWHMC_BUILD_TESTS)
    add_subdirectory(tests)
endif()
if(GWHMC_BUILD_BENCHMARKS)
    add_subdirectory(benchmarks)
endif()
if(GWHMC_INSTALL)
    include(.cmake/Install.cmake)
endif()
