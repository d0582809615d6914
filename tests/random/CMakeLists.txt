file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(random_programs ${sources})
target_link_libraries(random_programs PRIVATE moac_driver)
add_test(NAME random COMMAND random_programs --count 300 --targets dnf,c)
# Vector code takes much longer to build under the sanitizers.
add_test(NAME random_cpu COMMAND random_programs --count 50 --targets cpu)
