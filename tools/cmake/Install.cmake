# What `cmake --install`, the .deb and the wheel hold. moac finds the specs relative to its own place.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(MOAC_INSTALL_SPECSDIR share/moac/specs)
set(package_folder share/cmake/moac)

if(MOAC_EXECUTABLE)
  install(PROGRAMS ${MOAC_EXECUTABLE} TYPE BIN RENAME moac)
else()
  install(TARGETS moac)
endif()
install(DIRECTORY specs/ DESTINATION ${MOAC_INSTALL_SPECSDIR})

configure_package_config_file(tools/cmake/moacConfig.cmake.in package/moacConfig.cmake
                              INSTALL_DESTINATION ${package_folder}
                              PATH_VARS CMAKE_INSTALL_BINDIR MOAC_INSTALL_SPECSDIR)
write_basic_package_version_file(package/moacConfigVersion.cmake COMPATIBILITY SameMinorVersion ARCH_INDEPENDENT)
install(FILES ${PROJECT_BINARY_DIR}/package/moacConfig.cmake ${PROJECT_BINARY_DIR}/package/moacConfigVersion.cmake
              tools/cmake/MoaAddLibrary.cmake DESTINATION ${package_folder})

if(SKBUILD)
  return()
endif()
install(FILES README.md TYPE DOC)
install(DIRECTORY docs examples TYPE DOC PATTERN __pycache__ EXCLUDE)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The moac project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Compiler from the Mathematics of Arrays to C, OpenACC and Fortran")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "gcc | c-compiler, libc6-dev")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "cmake, gfortran, gcc-12-offload-nvptx")
include(CPack)
