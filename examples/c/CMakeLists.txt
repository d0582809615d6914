cmake_minimum_required(VERSION 3.25)
project(decode_in_c LANGUAGES C)

find_package(moac REQUIRED)
set(KERNEL_TARGET cpu CACHE STRING "cpu, c or openacc")

moa_add_library(decode SPEC ../decode.moa TARGET ${KERNEL_TARGET} DEFINES dk=2)
add_executable(main main.c)
target_link_libraries(main PRIVATE decode)
