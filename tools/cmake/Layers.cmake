# The compiler's libraries, each linked only with the layers above it.
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED)

add_library(moac_options INTERFACE)
target_include_directories(moac_options INTERFACE ${PROJECT_SOURCE_DIR})
# The reference runtime and constant folding must round as the generated C does.
target_compile_options(moac_options INTERFACE -Wall -Wextra -Wno-missing-field-initializers -ffp-contract=off)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  # GCC 12 gives this warning for correct uses of std::string.
  target_compile_options(moac_options INTERFACE -Wno-restrict)
endif()
# A wheel must run where libfmt is not installed.
target_link_libraries(moac_options INTERFACE $<IF:$<BOOL:${SKBUILD}>,fmt::fmt-header-only,fmt::fmt>
                                             nlohmann_json::nlohmann_json)
if(MOAC_SANITIZE)
  target_compile_options(moac_options INTERFACE -fsanitize=address,undefined -fno-sanitize-recover=all -g1)
  target_link_options(moac_options INTERFACE -fsanitize=address,undefined)
  target_compile_definitions(moac_options INTERFACE _GLIBCXX_ASSERTIONS)
endif()

# One static library from the sources under `folder`, linked with the libraries that follow.
function(moac_add_layer name folder)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/${folder}/*.cpp)
  if(sources)
    add_library(moac_${name} STATIC ${sources})
    target_link_libraries(moac_${name} PUBLIC moac_options ${ARGN})
  else()
    add_library(moac_${name} INTERFACE)
    target_link_libraries(moac_${name} INTERFACE moac_options ${ARGN})
    return()
  endif()
  # A unity batch is one folder, so adding a file never changes which others are compiled together.
  set_target_properties(moac_${name} PROPERTIES UNITY_BUILD_MODE GROUP)
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH parent)
    cmake_path(GET parent FILENAME group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

moac_add_layer(runtime runtime ZLIB::ZLIB)
moac_add_layer(support compiler/support Threads::Threads)
moac_add_layer(symbolic compiler/symbolic moac_support)
moac_add_layer(syntax compiler/syntax moac_support)
moac_add_layer(check compiler/check moac_syntax moac_symbolic)
moac_add_layer(dnf compiler/dnf moac_check)
moac_add_layer(plan compiler/plan moac_dnf)
moac_add_layer(program compiler/program moac_plan)
moac_add_layer(schedule compiler/schedule moac_program)
moac_add_layer(onf compiler/onf moac_schedule)
moac_add_layer(lower compiler/lower moac_onf)
moac_add_layer(analysis compiler/analysis moac_lower)
moac_add_layer(codegen compiler/codegen moac_analysis)
moac_add_layer(driver compiler/driver moac_codegen moac_runtime ${CMAKE_DL_LIBS})

# The printers copy from prelude/, so its text goes into the compiler.
file(GLOB prelude CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/prelude/*.h)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${prelude})
list(FILTER prelude EXCLUDE REGEX "/(generic|head)\\.h$")
file(READ ${PROJECT_SOURCE_DIR}/prelude/head.h head)
set(helpers "")
foreach(header IN LISTS prelude)
  file(READ ${header} text)
  string(APPEND helpers "${text}\n")
endforeach()
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/generated/prelude_text.h @ONLY CONTENT [[
#pragma once
namespace moa::codegen {
inline constexpr const char *headText = R"prelude(@head@)prelude";
inline constexpr const char *helpersText = R"prelude(@helpers@)prelude";
}
]])
target_include_directories(moac_codegen SYSTEM PRIVATE ${PROJECT_BINARY_DIR}/generated)
