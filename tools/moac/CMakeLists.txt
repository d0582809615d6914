find_package(CLI11 REQUIRED)
find_package(Threads REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(moac ${sources})
target_link_libraries(moac PRIVATE moac_driver CLI11::CLI11 Threads::Threads)
# CLI11 is slow to compile, so its one file is built beside the others.
set_source_files_properties(main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
                                                COMPILE_DEFINITIONS MOAC_VERSION="${PROJECT_VERSION}")

# moac finds the standard specs from its own place, so the build folder is laid out as an installation is.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/share/moac)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/specs ${PROJECT_BINARY_DIR}/share/moac/specs SYMBOLIC)
