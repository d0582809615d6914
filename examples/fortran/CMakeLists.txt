cmake_minimum_required(VERSION 3.25)
project(decode_in_fortran LANGUAGES Fortran)

find_package(moac REQUIRED)

moa_add_library(attention SPEC ../decode.moa TARGET fortran)
add_executable(main main.f90)
target_link_libraries(main PRIVATE attention)
