# Install rules and CPack. The package is relocatable.
include(CMakePackageConfigHelpers)

set(package_folder "${CMAKE_INSTALL_DATADIR}/cmake/gwhmc")
configure_file("${CMAKE_CURRENT_LIST_DIR}/gwhmcConfig.cmake.in" package/gwhmcConfig.cmake @ONLY)
write_basic_package_version_file("${PROJECT_BINARY_DIR}/package/gwhmcConfigVersion.cmake"
    COMPATIBILITY SameMajorVersion ARCH_INDEPENDENT)

install(DIRECTORY include/gwhmc TYPE INCLUDE)
install(TARGETS gwhmc EXPORT gwhmcTargets)
install(EXPORT gwhmcTargets NAMESPACE gwhmc:: DESTINATION "${package_folder}")
install(FILES
    "${PROJECT_BINARY_DIR}/package/gwhmcConfig.cmake"
    "${PROJECT_BINARY_DIR}/package/gwhmcConfigVersion.cmake"
    "${CMAKE_CURRENT_LIST_DIR}/gwhmcDependencies.cmake"
    DESTINATION "${package_folder}")
install(FILES LICENSE TYPE DOC)
if(TARGET gwhmc_program)
    install(TARGETS gwhmc_program)
endif()

if(PROJECT_IS_TOP_LEVEL)
    set(CPACK_GENERATOR TGZ CACHE STRING "Kinds of package to make, such as TGZ;DEB")
    set(CPACK_PACKAGE_VENDOR "The gwhmc authors")
    set(CPACK_PACKAGE_CONTACT "The gwhmc authors")
    set(CPACK_RESOURCE_FILE_LICENSE "${PROJECT_SOURCE_DIR}/LICENSE")
    set(CPACK_DEBIAN_PACKAGE_DEPENDS "libxsimd-dev, libfmt-dev, libeigen3-dev, librandom123-dev")
    set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
    set(CPACK_SOURCE_GENERATOR TGZ)
    set(CPACK_SOURCE_IGNORE_FILES "/\\\\.git/" "${PROJECT_SOURCE_DIR}/(build[^/]*|runs?)/")
    include(CPack)
endif()
