# moac-audit is a program of its own, so that only `moac audit` and `moac verify --against` need Clang's library.
option(MOAC_BUILD_AUDIT "Build moac-audit where Clang 22's development files are installed" ON)
if(NOT MOAC_BUILD_AUDIT)
  return()
endif()

# Clang's own CMake package insists on every tool and static library of LLVM. The two shared libraries are enough.
find_program(MOAC_LLVM_CONFIG NAMES llvm-config-22 llvm-config)
if(MOAC_LLVM_CONFIG)
  execute_process(COMMAND ${MOAC_LLVM_CONFIG} --version --includedir --libdir
                  OUTPUT_VARIABLE llvm OUTPUT_STRIP_TRAILING_WHITESPACE)
  string(REGEX MATCH "^([0-9]+)[^\n]*\n([^\n]+)\n([^\n]+)$" llvm "${llvm}")
  set(llvm_major ${CMAKE_MATCH_1})
  set(llvm_includes ${CMAKE_MATCH_2})
  set(llvm_libraries ${CMAKE_MATCH_3})
endif()
if(llvm_major GREATER_EQUAL 22 AND EXISTS ${llvm_includes}/clang/AST/StmtOpenACC.h)
  find_library(MOAC_CLANG_LIBRARY clang-cpp PATHS ${llvm_libraries} NO_DEFAULT_PATH)
  find_library(MOAC_LLVM_LIBRARY NAMES LLVM-${llvm_major} LLVM PATHS ${llvm_libraries} NO_DEFAULT_PATH)
endif()
if(NOT MOAC_CLANG_LIBRARY OR NOT MOAC_LLVM_LIBRARY)
  message(STATUS "Not building moac-audit: it needs libclang-22-dev, libclang-cpp22-dev and llvm-22-dev")
  return()
endif()

set(clang_resources ${llvm_libraries}/clang/${llvm_major})
file(GLOB gcc_includes /usr/lib/gcc/${CMAKE_LIBRARY_ARCHITECTURE}/*/include)
find_path(MOAC_OPENACC_INCLUDE_DIR openacc.h PATHS ${gcc_includes})

add_library(moac_audit_reader STATIC parse.cpp translate.cpp)
target_include_directories(moac_audit_reader SYSTEM PRIVATE ${llvm_includes})
target_compile_definitions(moac_audit_reader PRIVATE MOAC_CLANG_RESOURCE_DIR="${clang_resources}"
                                                     MOAC_OPENACC_INCLUDE_DIR="${MOAC_OPENACC_INCLUDE_DIR}")
# Clang's library is built without sanitizers, and its inline allocators must match it. Optimising gains nothing here.
target_compile_options(moac_audit_reader PRIVATE -O0 -g0 -fno-sanitize=all)
target_link_libraries(moac_audit_reader PUBLIC moac_symbolic PRIVATE ${MOAC_CLANG_LIBRARY} ${MOAC_LLVM_LIBRARY})

add_library(moac_audit STATIC coverage.cpp independence.cpp model.cpp races.cpp report.cpp samples.cpp strides.cpp)
target_link_libraries(moac_audit PUBLIC moac_symbolic moac_audit_reader)
target_link_libraries(moac_audit_reader PUBLIC moac_audit)

add_executable(moac-audit main.cpp)
target_link_libraries(moac-audit PRIVATE moac_audit)
set_target_properties(moac-audit PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS moac-audit)
if(TARGET moac)
  add_dependencies(moac moac-audit)
endif()
