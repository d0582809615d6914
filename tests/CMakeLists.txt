find_package(GTest REQUIRED)

# One GoogleTest program for each layer that has a folder here.
foreach(layer runtime support symbolic syntax check dnf onf analysis codegen driver)
  file(GLOB sources CONFIGURE_DEPENDS ${layer}/*.cpp)
  if(sources)
    add_executable(${layer}_test ${sources})
    target_link_libraries(${layer}_test PRIVATE moac_${layer} GTest::gtest_main)
    target_compile_definitions(${layer}_test PRIVATE MOAC_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
    add_test(NAME ${layer} COMMAND ${layer}_test)
  endif()
endforeach()
