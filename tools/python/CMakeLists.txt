find_package(Python3 3.11 COMPONENTS Interpreter Development.Module)
if(NOT Python3_FOUND)
  if(SKBUILD)
    message(FATAL_ERROR "The Python package needs Python's headers (python3-dev on Debian)")
  endif()
  return()
endif()

# Built on the stable ABI, so one build serves every Python from 3.11 on.
Python3_add_library(moac_python MODULE native.c)
set_target_properties(moac_python PROPERTIES OUTPUT_NAME _native SUFFIX .abi3.so UNITY_BUILD OFF
                                             LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/python/moac)
target_compile_definitions(moac_python PRIVATE Py_LIMITED_API=0x030b0000)
target_compile_options(moac_python PRIVATE -O2 -Wall -Wextra)

if(SKBUILD)
  install(TARGETS moac_python DESTINATION .)
  return()
endif()

# Lay the package out as the wheel does, so that PYTHONPATH=build/python uses it without installing.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/python/moac/share/moac)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/specs ${PROJECT_BINARY_DIR}/python/moac/share/moac/specs SYMBOLIC)
file(CREATE_LINK ${PROJECT_BINARY_DIR}/bin ${PROJECT_BINARY_DIR}/python/moac/bin SYMBOLIC)
file(GLOB modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} moac/*.py moac/*.pyi moac/py.typed)
foreach(module IN LISTS modules)
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${module} ${PROJECT_BINARY_DIR}/python/${module} SYMBOLIC)
endforeach()
