# Finds what the headers need and collects it in gwhmc::dependencies. Serves the build and the installed package,
# so an installed package holds no path of the machine that made it. Reads GWHMC_OPENMP and GWHMC_MPI.
if(TARGET gwhmc::dependencies)
    return()
endif()

# Random123 has no CMake package, and that of Debian's xsimd 8 links a target that does not exist.
find_path(GWHMC_XSIMD_INCLUDE_DIR xsimd/xsimd.hpp DOC "The folder that holds xsimd/")
find_path(GWHMC_RANDOM123_INCLUDE_DIR Random123/philox.h DOC "The folder that holds Random123/")
if(NOT GWHMC_XSIMD_INCLUDE_DIR)
    message(FATAL_ERROR "gwhmc needs xsimd: install it (libxsimd-dev) or set GWHMC_XSIMD_INCLUDE_DIR")
endif()
if(NOT GWHMC_RANDOM123_INCLUDE_DIR)
    message(FATAL_ERROR "gwhmc needs Random123: install it (librandom123-dev) or set GWHMC_RANDOM123_INCLUDE_DIR")
endif()
if(NOT TARGET fmt::fmt-header-only)
    find_package(fmt REQUIRED)
endif()
if(NOT TARGET Eigen3::Eigen)
    find_package(Eigen3 REQUIRED NO_MODULE)
endif()

add_library(gwhmc::dependencies INTERFACE IMPORTED)
target_include_directories(gwhmc::dependencies INTERFACE
    "${GWHMC_XSIMD_INCLUDE_DIR}" "${GWHMC_RANDOM123_INCLUDE_DIR}")
target_link_libraries(gwhmc::dependencies INTERFACE fmt::fmt-header-only Eigen3::Eigen)

if(GWHMC_OPENMP)
    find_package(OpenMP COMPONENTS CXX)
    if(TARGET OpenMP::OpenMP_CXX)
        target_link_libraries(gwhmc::dependencies INTERFACE OpenMP::OpenMP_CXX)
    else()
        message(STATUS "gwhmc: no OpenMP, so each process runs on one thread")
    endif()
endif()

if(GWHMC_MPI)
    if(NOT DEFINED MPI_CXX_SKIP_MPICXX)
        set(MPI_CXX_SKIP_MPICXX ON)
    endif()
    find_package(MPI REQUIRED COMPONENTS CXX)
    target_link_libraries(gwhmc::dependencies INTERFACE MPI::MPI_CXX)
    target_compile_definitions(gwhmc::dependencies INTERFACE GWHMC_MPI)
endif()
