file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(random_programs ${sources})
target_link_libraries(random_programs PRIVATE moac_driver)
# The generated code is sanitized in every build. A sanitized compiler is some twenty times slower, so it gets fewer.
add_test(NAME random COMMAND random_programs --count $<IF:$<BOOL:${MOAC_SANITIZE}>,20,300> --targets dnf,c)
# Vector code takes much longer to build under the sanitizers.
add_test(NAME random_cpu COMMAND random_programs --count $<IF:$<BOOL:${MOAC_SANITIZE}>,6,50> --targets cpu)
add_test(NAME random_gpu COMMAND random_programs --count $<IF:$<BOOL:${MOAC_SANITIZE}>,6,100> --seed 500001
                                 --targets openacc,fortran-strict)
if(MOAC_SANITIZE)
  add_test(NAME random_rewrites COMMAND random_programs --family rewrites --count 4 --targets cpu,openacc)
else()
  add_test(NAME random_rewrites COMMAND random_programs --family rewrites --count 100 --targets cpu,openacc --choices all)
endif()
set_tests_properties(random_gpu random_rewrites PROPERTIES LABELS slow)
# The longest test starts first.
set_tests_properties(random_rewrites PROPERTIES COST 1000)
