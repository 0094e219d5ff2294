# The Python package. Without pip it is put together in the build folder's python/, for PYTHONPATH.
find_package(Python 3.9 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND "${Python_EXECUTABLE}" -m pybind11 --cmakedir
    OUTPUT_VARIABLE installed_by_pip OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(pybind11 2.10 CONFIG REQUIRED HINTS "${installed_by_pip}")

set(package "${PROJECT_BINARY_DIR}/python/gwhmc")
Python_add_library(gwhmc_python MODULE WITH_SOABI module.cpp)
set_target_properties(gwhmc_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY "${package}")
target_link_libraries(gwhmc_python PRIVATE gwhmc_layer pybind11::headers)
target_compile_definitions(gwhmc_python PRIVATE "GWHMC_RELEASE=\"${PROJECT_VERSION}\"")

if(SKBUILD)
    install(TARGETS gwhmc_python LIBRARY DESTINATION gwhmc)
else()
    file(GLOB sources CONFIGURE_DEPENDS gwhmc/*.py gwhmc/*.pyi gwhmc/py.typed)
    add_custom_target(gwhmc_python_sources ALL
        COMMAND "${CMAKE_COMMAND}" -E make_directory "${package}"
        COMMAND "${CMAKE_COMMAND}" -E copy_if_different ${sources} "${package}")
    add_dependencies(gwhmc_python gwhmc_python_sources)
endif()
