# Install rules and CPack. The package is relocatable.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(package_folder "${CMAKE_INSTALL_DATADIR}/cmake/gwhmc")
configure_file("${CMAKE_CURRENT_LIST_DIR}/gwhmcConfig.cmake.in" package/gwhmcConfig.cmake @ONLY)
write_basic_package_version_file("${PROJECT_BINARY_DIR}/package/gwhmcConfigVersion.cmake"
    COMPATIBILITY SameMajorVersion ARCH_INDEPENDENT)

install(DIRECTORY include/gwhmc TYPE INCLUDE)
install(TARGETS gwhmc EXPORT gwhmcTargets INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(EXPORT gwhmcTargets NAMESPACE gwhmc:: DESTINATION "${package_folder}")
install(FILES
    "${PROJECT_BINARY_DIR}/package/gwhmcConfig.cmake"
    "${PROJECT_BINARY_DIR}/package/gwhmcConfigVersion.cmake"
    "${CMAKE_CURRENT_LIST_DIR}/gwhmcDependencies.cmake"
    "${CMAKE_CURRENT_LIST_DIR}/gwhmcFetch.cmake"
    "${CMAKE_CURRENT_LIST_DIR}/gwhmcVersions.cmake"
    DESTINATION "${package_folder}")

# The headers that had to be fetched go with the package, and so do their licences. Eigen's lie at its top level.
get_property(checkouts TARGET gwhmc::dependencies PROPERTY GWHMC_FETCHED)
foreach(checkout IN LISTS checkouts)
    cmake_path(GET checkout FILENAME name)
    file(GLOB folders "${checkout}/include" "${checkout}/Eigen")
    file(GLOB licences "${checkout}/LICENSE" "${checkout}/COPYING.*")
    install(DIRECTORY ${folders} DESTINATION "${package_folder}/fetched/${name}")
    install(FILES ${licences} DESTINATION "${package_folder}/fetched/${name}")
endforeach()

install(FILES LICENSE TYPE DOC)
if(TARGET gwhmc_program)
    install(TARGETS gwhmc_program)
endif()

if(PROJECT_IS_TOP_LEVEL)
    set(CPACK_GENERATOR TGZ CACHE STRING "Kinds of package to make, such as TGZ;DEB")
    set(CPACK_PACKAGE_VENDOR "The gwhmc authors")
    set(CPACK_PACKAGE_CONTACT "The gwhmc authors")
    set(CPACK_RESOURCE_FILE_LICENSE "${PROJECT_SOURCE_DIR}/LICENSE")
    set(CPACK_DEBIAN_PACKAGE_DEPENDS "libxsimd-dev (>= 8), libfmt-dev (>= 8), libeigen3-dev, librandom123-dev")
    set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
    set(CPACK_SOURCE_GENERATOR TGZ)
    set(CPACK_SOURCE_IGNORE_FILES "/\\\\.git/" "${PROJECT_SOURCE_DIR}/(build[^/]*|runs?)/")
    include(CPack)
endif()
