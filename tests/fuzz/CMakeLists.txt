# A libFuzzer program for each file here. Without MOAC_FUZZ they are only compiled, so that they stay up to date.
option(MOAC_FUZZ "Instrument the libraries and link the fuzzers; needs Clang" OFF)
if(MOAC_FUZZ)
  target_compile_options(moac_options INTERFACE -fsanitize=fuzzer-no-link)
  target_link_options(moac_options INTERFACE -fsanitize=fuzzer-no-link)
endif()

function(moac_add_fuzzer name layer)
  if(MOAC_FUZZ)
    add_executable(fuzz_${name} ${name}.cpp)
    target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  else()
    add_library(fuzz_${name} OBJECT ${name}.cpp)
  endif()
  target_link_libraries(fuzz_${name} PRIVATE moac_${layer})
endfunction()

moac_add_fuzzer(readers runtime)
