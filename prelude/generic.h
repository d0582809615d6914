/* The prelude is the C that generated files carry. moac copies the paragraphs that a file names, and those that they
   name in turn, so no definition may hold an empty line.

   Most are written for any type and number of lanes, and the copy is renamed: moa_exp_TxN becomes moa_exp_f32x8.
     E     an element as it is stored     T  the value that is read from it, or an int32_t mask of 0 or -1 for a bool
     I, U  integers of the size of T      N  the number of lanes, MOA_LANES
   A paragraph that is just an #if, #elif or #else says which types or targets those after it are for.

   This header is never copied. It stands in for the renaming, so that each of the others compiles by itself:
     cc -DMOA_E_f16 -DMOA_LANES=8 -include prelude/vector.h ... */
#pragma once
#include <stdint.h>

#ifndef MOA_LANES
#define MOA_LANES 4
#endif
#define MOA_T_f64 MOA_E_f64
#define MOA_T_i64 MOA_E_i64
#define MOA_T_i32 (MOA_E_i32 || MOA_E_i8 || MOA_E_bool)
#define MOA_T_f32 (!MOA_T_f64 && !MOA_T_i64 && !MOA_T_i32)

#if MOA_T_f64 || MOA_T_i64
typedef int64_t moa_I;
typedef uint64_t moa_U;
#else
typedef int32_t moa_I;
typedef uint32_t moa_U;
#endif
#if MOA_T_f32
typedef float moa_T;
#elif MOA_T_f64
typedef double moa_T;
#else
typedef moa_I moa_T;
#endif
#if MOA_E_f16 || MOA_E_bf16
typedef uint16_t moa_E;
#elif MOA_E_i8
typedef int8_t moa_E;
#elif MOA_E_bool
typedef uint8_t moa_E;
#else
typedef moa_T moa_E;
#endif

typedef moa_I moa_IxN __attribute__((vector_size(MOA_LANES * sizeof(moa_I))));
typedef moa_U moa_UxN __attribute__((vector_size(MOA_LANES * sizeof(moa_U))));
typedef int32_t moa_i32xN __attribute__((vector_size(MOA_LANES * sizeof(int32_t))));
#define MOA_PASTE(left, right) left##right
#define MOA_EACH_OF(lanes) MOA_PASTE(MOA_EACH_x, lanes)
#define MOA_EACH_xN MOA_EACH_OF(MOA_LANES)
