/* Every generated file starts with the rest of this one. The first test comes before the includes, whose inline
   functions must keep to it too. */
#pragma once

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error                                                                                                                 \
    "These kernels rely on infinities, NaNs and the order of operations: build them without -ffast-math, -Ofast or -ffinite-math-only."
#elif defined(__clang__)
#if __has_attribute(error) && !defined(MOA_CHECKS_FLAGS)
#define MOA_CHECKS_FLAGS
/* No macro shows these two flags and no pragma undoes them, so the optimiser is asked what it assumes. */
void moa_refuse(void) __attribute__((error("These kernels rely on infinities and NaNs: build them without -ffast-math, "
                                           "-fno-honor-nans or -fno-honor-infinities.")));
__attribute__((used)) static void moa_check_flags(double x) {
  if (__builtin_constant_p(x != x) || __builtin_constant_p(__builtin_isinf(x))) {
    moa_refuse();
  }
}
#endif
/* The other parts of fast maths are turned off. */
#pragma clang diagnostic ignored "-Wignored-pragmas"
#pragma float_control(precise, on)
#pragma clang fp reassociate(off)
#elif defined(__GCC_IEC_559) && __GCC_IEC_559 == 0
#pragma GCC optimize("no-unsafe-math-optimizations", "no-associative-math", "no-reciprocal-math")
#pragma GCC optimize("signed-zeros", "no-single-precision-constant")
#endif

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* A spec may compare values whose types settle the answer, and a compiler may not see that a loop fills a buffer. */
#if defined(__clang__)
#pragma clang diagnostic ignored "-Wtautological-compare"
#elif defined(__GNUC__)
#pragma GCC diagnostic ignored "-Wbool-compare"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#pragma GCC diagnostic ignored "-Wtautological-compare"
#pragma GCC diagnostic ignored "-Wtype-limits"
#endif

/* Each product is rounded before it is added, except where a multiply-add is written out. */
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("fp-contract=off")
#else
#pragma STDC FP_CONTRACT OFF
#endif

#if MOA_TARGET_cpu

/* moac has already named what repeats and cut the loops at their tests. These passes would take long to find that. */
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("no-tree-pre", "no-code-hoisting", "no-gcse", "no-thread-jumps", "no-tree-vrp")
#endif

#elif MOA_TARGET_c

/* Clang's fast maths fuses products despite that pragma, unless they may trap. This macro is its only trace. */
#if defined(__clang__) && defined(__NO_MATH_ERRNO__)
#pragma clang fp exceptions(maytrap)
#endif

#elif MOA_TARGET_openacc

/* Some flags that no macro shows make Clang fuse products despite that pragma, unless they may trap. */
#ifdef __clang__
#pragma clang fp exceptions(maytrap)
#endif

/* Without OpenACC this file is correct and serial. */
#if !defined(_OPENACC) && defined(__GNUC__)
#pragma GCC diagnostic ignored "-Wunknown-pragmas"
#endif

#endif
