include_guard(GLOBAL)
cmake_policy(VERSION 3.25)

option(MOA_NATIVE "Compile generated kernels for this machine's CPU" ON)

# moa_add_library(<name> SPEC <file> [TARGET cpu|c|openacc|fortran] [KERNEL <name>] [DEFINES <size=value>...]
#                 [SCHEDULE <file>] [INCLUDE_DIRECTORIES <folder>...] [OPTIONS <moac option>...] [GPU <sm_NN>]
#                 [SHARED] [PORTABLE])
#
# A library of the spec's kernels, generated at build time. Its users include <name>.h.
function(moa_add_library name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "SHARED;PORTABLE" "SPEC;TARGET;KERNEL;SCHEDULE;GPU"
                        "DEFINES;INCLUDE_DIRECTORIES;OPTIONS")
  if(DEFINED arg_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR "moa_add_library(${name}): unknown arguments: ${arg_UNPARSED_ARGUMENTS}")
  elseif(NOT DEFINED arg_SPEC)
    message(FATAL_ERROR "moa_add_library(${name}): SPEC <file> is missing")
  elseif(NOT DEFINED arg_TARGET)
    set(arg_TARGET cpu)
  elseif(NOT arg_TARGET MATCHES "^(cpu|c|openacc|fortran)$")
    message(FATAL_ERROR "moa_add_library(${name}): TARGET is cpu, c, openacc or fortran, not '${arg_TARGET}'")
  endif()

  set(folder "${CMAKE_CURRENT_BINARY_DIR}/moa/${name}")
  if(arg_TARGET STREQUAL "fortran")
    set(language Fortran)
    set(source "${folder}/${name}.f90")
  else()
    set(language C)
    set(source "${folder}/${name}.c")
  endif()
  get_property(languages GLOBAL PROPERTY ENABLED_LANGUAGES)
  if(NOT language IN_LIST languages)
    message(FATAL_ERROR "moa_add_library(${name}) generates ${language}: add it to the LANGUAGES of project()")
  endif()

  set(options --target ${arg_TARGET} ${arg_OPTIONS})
  if(DEFINED arg_KERNEL)
    list(APPEND options -k "${arg_KERNEL}")
  endif()
  if(DEFINED arg_SCHEDULE)
    cmake_path(ABSOLUTE_PATH arg_SCHEDULE NORMALIZE)
    list(APPEND options --schedule "${arg_SCHEDULE}")
  endif()
  foreach(definition IN LISTS arg_DEFINES)
    list(APPEND options -D "${definition}")
  endforeach()
  foreach(directory IN LISTS arg_INCLUDE_DIRECTORIES)
    cmake_path(ABSOLUTE_PATH directory NORMALIZE)
    list(APPEND options -I "${directory}")
  endforeach()
  cmake_path(ABSOLUTE_PATH arg_SPEC NORMALIZE)
  file(MAKE_DIRECTORY "${folder}")
  # CMake reads the depfile itself, so moac must not spell it for the Make that runs this command.
  add_custom_command(
    OUTPUT "${source}" "${folder}/${name}.h" "${folder}/${name}.json"
    COMMAND ${CMAKE_COMMAND} -E env --unset=MAKELEVEL --
            $<TARGET_FILE:moac::moac> compile "${arg_SPEC}" -o "${source}" --depfile "${folder}/${name}.d" ${options}
    DEPENDS "${arg_SPEC}" ${arg_SCHEDULE} moac::moac
    DEPFILE "${folder}/${name}.d"
    COMMENT "Generating the kernels of ${name}"
    VERBATIM)

  if(arg_SHARED)
    add_library(${name} SHARED "${source}")
  else()
    add_library(${name} STATIC "${source}")
  endif()
  set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE ON Fortran_MODULE_DIRECTORY "${folder}")
  target_include_directories(${name} PUBLIC "$<BUILD_INTERFACE:${folder}>")
  target_link_libraries(${name} PRIVATE m)
  _moa_set_arithmetic(${name} ${arg_TARGET} ${language} ${arg_PORTABLE})
  if(arg_TARGET STREQUAL "cpu")
    _moa_use_openmp(${name})
  elseif(NOT arg_TARGET STREQUAL "c")
    _moa_use_openacc(${name} ${language} "${arg_GPU}")
  endif()
endfunction()

function(_moa_set_arithmetic name target language portable)
  if(NOT CMAKE_${language}_COMPILER_ID MATCHES "GNU|Clang")
    return()
  endif()
  # Kernels are optimised even in a project that names no build type.
  target_compile_options(${name} PRIVATE $<$<CONFIG:>:-O2>)
  # Only `cpu` may fuse multiply-adds: the other targets can be asked to round exactly as the spec does.
  target_compile_options(${name} PRIVATE -ffp-contract=off)
  # A vectorised loop would call glibc's less accurate vector functions. Only the last flag stops an OpenACC loop.
  target_compile_options(${name} PRIVATE
                         "$<$<COMPILE_LANG_AND_ID:Fortran,GNU>:-fno-tree-vectorize;-fno-tree-loop-vectorize>")
  if(MOA_NATIVE AND NOT portable AND NOT CMAKE_CROSSCOMPILING)
    include(CheckCompilerFlag)
    check_compiler_flag(${language} -march=native MOA_${language}_HAS_NATIVE)
    if(MOA_${language}_HAS_NATIVE)
      target_compile_options(${name} PRIVATE -march=native)
    endif()
  endif()
endfunction()

function(_moa_use_openmp name)
  find_package(OpenMP QUIET COMPONENTS C)
  if(OpenMP_C_FOUND)
    target_link_libraries(${name} PRIVATE OpenMP::OpenMP_C)
  else()
    message(WARNING "moa_add_library(${name}): the C compiler has no OpenMP, so the kernels will use one thread")
  endif()
endfunction()

# The options also go to callers that the same make of compiler builds, so that their own data directives take effect.
function(_moa_use_openacc name language gpu)
  if(NOT CMAKE_${language}_COMPILER_ID STREQUAL "GNU")
    find_package(OpenACC QUIET)
    if(NOT OpenACC_${language}_FOUND OR gpu)
      message(FATAL_ERROR "moa_add_library(${name}) needs a ${language} compiler with OpenACC, and GCC for GPU")
    endif()
    set(flags ${OpenACC_${language}_OPTIONS})
  elseif(gpu)
    set(flags -fopenacc -foffload=nvptx-none -foffload-options=nvptx-none=-misa=${gpu} -foffload-options=-lm)
  else()
    set(flags -fopenacc -foffload=disable)
  endif()
  set(id ${CMAKE_${language}_COMPILER_ID})
  foreach(caller C CXX Fortran)
    target_compile_options(${name} PUBLIC "$<$<COMPILE_LANG_AND_ID:${caller},${id}>:${flags}>")
  endforeach()
  set(links "$<OR:$<LINK_LANG_AND_ID:C,${id}>,$<LINK_LANG_AND_ID:CXX,${id}>,$<LINK_LANG_AND_ID:Fortran,${id}>>")
  if(NOT id STREQUAL "GNU")
    target_link_options(${name} PUBLIC "$<${links}:${flags}>")
  else()
    # Link options stop at a static library's PRIVATE link in a project without policy CMP0099. Link items do not.
    foreach(flag IN LISTS flags)
      target_link_libraries(${name} PUBLIC "$<${links}:${flag}>")
    endforeach()
    # For a program that another compiler links. Clang would take -lgomp for its own OpenMP library.
    execute_process(COMMAND ${CMAKE_${language}_COMPILER} -print-file-name=libgomp${CMAKE_SHARED_LIBRARY_SUFFIX}
                    OUTPUT_VARIABLE runtime OUTPUT_STRIP_TRAILING_WHITESPACE)
    if(IS_ABSOLUTE "${runtime}")
      target_link_libraries(${name} PRIVATE "$<$<NOT:${links}>:${runtime}>")
    endif()
  endif()
endfunction()
