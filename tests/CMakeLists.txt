find_package(GTest)
if(NOT GTest_FOUND)
  message(STATUS "No GoogleTest, so no tests; tools/test installs it")
  return()
endif()

# One GoogleTest program for each layer that has a folder here.
foreach(layer runtime support symbolic syntax check dnf onf analysis codegen driver)
  file(GLOB sources CONFIGURE_DEPENDS ${layer}/*.cpp)
  if(sources)
    add_executable(${layer}_test ${sources})
    target_link_libraries(${layer}_test PRIVATE moac_${layer} GTest::gtest_main)
    target_compile_definitions(${layer}_test PRIVATE MOAC_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
    # Optimising the tests themselves costs more time than it saves.
    target_compile_options(${layer}_test PRIVATE $<$<CONFIG:Release>:-O0>)
    add_test(NAME ${layer} COMMAND ${layer}_test)
  endif()
endforeach()
# The DNF is tested against the reference evaluator.
target_link_libraries(dnf_test PRIVATE moac_driver)
target_link_libraries(onf_test PRIVATE moac_lower)

add_subdirectory(fuzz)
add_subdirectory(random)

# One CTest test for each file of end-to-end tests, so that they run side by side.
find_package(Python3 COMPONENTS Interpreter)
if(Python3_Interpreter_FOUND)
  execute_process(COMMAND ${Python3_EXECUTABLE} -c "import numpy, pytest" RESULT_VARIABLE missing ERROR_QUIET)
endif()
if(NOT Python3_Interpreter_FOUND OR missing)
  message(STATUS "No Python with NumPy and pytest, so no end-to-end tests; tools/test sets one up")
  return()
endif()
file(GLOB_RECURSE scripts CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} test_*.py)
foreach(script IN LISTS scripts)
  cmake_path(GET script PARENT_PATH folder)
  add_test(NAME ${script} COMMAND ${Python3_EXECUTABLE} -m pytest -q tests/${script}
           WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(${script} PROPERTIES LABELS "${folder}" ENVIRONMENT "MOAC_BUILD_DIR=${PROJECT_BINARY_DIR}")
endforeach()
# With no PyTorch the whole file is skipped, for which pytest exits with 5.
set_tests_properties(python/test_torch.py PROPERTIES SKIP_RETURN_CODE 5)

# `tools/test --quick` leaves these out. They spend their time in other compilers, CMake or pip.
set_property(TEST accuracy/test_known_faults.py accuracy/test_pytorch.py bench/test_bench.py cli/test_known_faults.py
                  cli/test_standard_specs.py codegen/test_fast_maths.py codegen/test_processors.py
                  codegen/test_source.py codegen/test_zeros.py docs/test_examples.py gpu/test_builds.py
                  gpu/test_host.py language/test_library.py onf/test_huge_arguments.py packaging/test_cmake.py
                  packaging/test_wheel.py python/test_containers.py tuned/test_long_sums.py
                  codegen/test_prelude.py schedule/test_placement.py schedule/test_tune.py tuned/test_functions.py
             APPEND PROPERTY LABELS slow)
