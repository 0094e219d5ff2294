add_subdirectory(gwhmc)

# Each source file here is a whole program, and a test.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS sources)
    cmake_path(GET source STEM name)
    add_executable(${name} "${source}")
    gwhmc_use_precompiled(${name})
    if(GWHMC_BUILD_TESTS)
        add_test(NAME examples/${name} COMMAND ${name})
        set_tests_properties(examples/${name} PROPERTIES LABELS examples ENVIRONMENT OMP_NUM_THREADS=1)
    endif()
endforeach()
