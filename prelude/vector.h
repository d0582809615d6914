/* Vectors of 2 to 16 lanes, in the extensions that GCC and Clang share. Each function gives the same bits for every
   number of lanes, whether it takes the processor's own instruction or the portable form after it. */
#pragma once
#include "scalar.h"

/* GCC takes longer to read <immintrin.h> than to compile most kernels. So the versions whose builtins are known call
   those, and MOA_X86 picks the spelling. */
#if defined(__SSE2__) && defined(__has_builtin) && __GNUC__ <= 15 && !defined(__clang__) && !defined(__EDG__)
#if __has_builtin(__builtin_ia32_maxpd)
#define MOA_X86(intrinsic, builtin) (builtin)
#endif
#endif
#ifndef MOA_X86
#define MOA_X86(intrinsic, builtin) (intrinsic)
#if defined(__AVX__)
#include <immintrin.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif
#endif
/* No vector crosses a call that is not inlined, so the calling convention for wide ones does not matter. */
#pragma GCC diagnostic ignored "-Wpsabi"
#if defined(__x86_64__) && defined(__LP64__) && !defined(__clang__)
/* No pragma stops GCC's note on vectors wider than the machine's, but this convention draws none. */
#define MOA_INLINE static inline __attribute__((always_inline, unused, ms_abi))
#else
#define MOA_INLINE static inline __attribute__((always_inline, unused))
#endif

typedef moa_T moa_TxN __attribute__((vector_size(MOA_LANES * sizeof(moa_T))));

#if MOA_T_f32 || MOA_T_i32

#define MOA_BITS_TxN (MOA_LANES * 32)

#define MOA_PACKED_T(name) name##_ps

#define MOA_BUILTIN_T(name, width) __builtin_ia32_##name##ps##width

#define MOA_QUAD_T(name) name##q_f32

#else

#define MOA_BITS_TxN (MOA_LANES * 64)

#define MOA_PACKED_T(name) name##_pd

#define MOA_BUILTIN_T(name, width) __builtin_ia32_##name##pd##width

#define MOA_QUAD_T(name) name##q_f64

#endif

/* The processor's intrinsic and GCC's builtin for this vector, if there are registers of that size. */
#if MOA_BITS_TxN == 512 && defined(__AVX512F__)
#define MOA_X86_TxN(name) MOA_PACKED_T(_mm512_##name)
#define MOA_BUILTIN_TxN(name) MOA_BUILTIN_T(name, 512_mask)
#elif MOA_BITS_TxN == 256 && defined(__AVX__)
#define MOA_X86_TxN(name) MOA_PACKED_T(_mm256_##name)
#define MOA_BUILTIN_TxN(name) MOA_BUILTIN_T(name, 256)
#elif MOA_BITS_TxN == 128 && defined(__SSE2__)
#define MOA_X86_TxN(name) MOA_PACKED_T(_mm_##name)
#define MOA_BUILTIN_TxN(name) MOA_BUILTIN_T(name, )
#elif MOA_BITS_TxN == 128 && defined(__aarch64__)
#define MOA_NEON_TxN(name) MOA_QUAD_T(v##name)
#endif

/* min, max or sqrt. A builtin of 512 bits also takes what masked lanes get, the mask, and 4 for the usual rounding. */
#if MOA_BITS_TxN == 512
#define MOA_APPLY_TxN(name, ...)                                                                                       \
  MOA_X86(MOA_X86_TxN(name)(__VA_ARGS__), MOA_BUILTIN_TxN(name)(__VA_ARGS__, (moa_TxN){0}, -1, 4))
#else
#define MOA_APPLY_TxN(name, ...) MOA_X86(MOA_X86_TxN(name)(__VA_ARGS__), MOA_BUILTIN_TxN(name)(__VA_ARGS__))
#endif

/* The list f(first, ...), f(first + 1, ...), with one item for each lane. */
#define MOA_EACH_x2(f, first, ...) f((first), __VA_ARGS__), f((first + 1), __VA_ARGS__)
#define MOA_EACH_x4(f, first, ...) MOA_EACH_x2(f, first, __VA_ARGS__), MOA_EACH_x2(f, first + 2, __VA_ARGS__)
#define MOA_EACH_x8(f, first, ...) MOA_EACH_x4(f, first, __VA_ARGS__), MOA_EACH_x4(f, first + 4, __VA_ARGS__)
#define MOA_EACH_x16(f, first, ...) MOA_EACH_x8(f, first, __VA_ARGS__), MOA_EACH_x8(f, first + 8, __VA_ARGS__)
#define MOA_TIMES(lane, step) ((lane) * (step))

/* Lane k of the result is lane position(first + k, ...) of a followed by b. */
#if defined(__clang__) || __GNUC__ >= 12
#define MOA_SHUFFLE_TxN(a, b, ...) __builtin_shufflevector(a, b, MOA_EACH_xN(__VA_ARGS__))
#else
#define MOA_SHUFFLE_TxN(a, b, ...) __builtin_shuffle(a, b, (moa_IxN){MOA_EACH_xN(__VA_ARGS__)})
#endif

/* One of the equal parts of a wider vector. */
#define moa_part_TxN(v, part)                                                                                          \
  (union {                                                                                                             \
    __typeof__(v) all;                                                                                                 \
    moa_TxN parts[sizeof(v) / sizeof(moa_TxN)];                                                                        \
  }){v}                                                                                                                \
      .parts[part]

/* From a vector of any type, as C converts each lane. */
#define moa_to_TxN(v) __builtin_convertvector(v, moa_TxN)

MOA_INLINE moa_TxN moa_reverse_TxN(moa_TxN v) { return MOA_SHUFFLE_TxN(v, v, MOA_TIMES, 1 - MOA_LANES, -1); }

MOA_INLINE moa_TxN moa_iota_TxN(moa_T step) { return (moa_TxN){MOA_EACH_xN(MOA_TIMES, 0, 1)} * step; }

MOA_INLINE moa_TxN moa_splat_TxN(moa_T x) { return x - (moa_TxN){0}; }

MOA_INLINE moa_TxN moa_where_TxN(moa_IxN mask, moa_TxN a, moa_TxN b) {
  return (moa_TxN)(((moa_IxN)a & mask) | ((moa_IxN)b & ~mask));
}

MOA_INLINE moa_TxN moa_select_TxN(moa_i32xN mask, moa_TxN a, moa_TxN b) {
  return moa_where_TxN(__builtin_convertvector(mask, moa_IxN), a, b);
}

/* Keeps a value in a register. Tuned for some processors, GCC would load it again for each multiply-add. */
MOA_INLINE moa_TxN moa_hold_TxN(moa_TxN a) {
#if defined(MOA_X86_TxN) && defined(__AVX__) && !defined(__clang__)
  __asm__("" : "+v"(a));
#endif
  return a;
}

#if MOA_T_f32 || MOA_T_f64

MOA_INLINE moa_TxN moa_add_TxN(moa_TxN a, moa_TxN b) { return a + b; }

MOA_INLINE moa_TxN moa_mul_TxN(moa_TxN a, moa_TxN b) { return a * b; }

MOA_INLINE moa_TxN moa_abs_TxN(moa_TxN a) { return (moa_TxN)((moa_IxN)a & ~(moa_IxN)moa_splat_TxN(-0.0f)); }

/* Of two zeros the result is b. x86 gives b then, and if either is NaN; a lane of all ones is a NaN. */
MOA_INLINE moa_TxN moa_max_TxN(moa_TxN a, moa_TxN b) {
#if defined(MOA_X86_TxN)
  return (moa_TxN)((moa_IxN)MOA_APPLY_TxN(max, a, b) | (a != a));
#elif defined(MOA_NEON_TxN)
  return moa_where_TxN(a == b, b, MOA_NEON_TxN(max)(a, b));
#else
  return moa_where_TxN((a > b) | (a != a), a, b);
#endif
}

MOA_INLINE moa_TxN moa_min_TxN(moa_TxN a, moa_TxN b) {
#if defined(MOA_X86_TxN)
  return (moa_TxN)((moa_IxN)MOA_APPLY_TxN(min, a, b) | (a != a));
#elif defined(MOA_NEON_TxN)
  return moa_where_TxN(a == b, b, MOA_NEON_TxN(min)(a, b));
#else
  return moa_where_TxN((a < b) | (a != a), a, b);
#endif
}

MOA_INLINE moa_TxN moa_sqrt_TxN(moa_TxN a) {
#if defined(MOA_X86_TxN)
  return MOA_APPLY_TxN(sqrt, a);
#elif defined(MOA_NEON_TxN)
  return MOA_NEON_TxN(sqrt)(a);
#else
  for (int lane = 0; lane < MOA_LANES; ++lane) {
    a[lane] = MOA_LIBM_T(__builtin_sqrt)(a[lane]);
  }
  return a;
#endif
}

/* a * b + c. If the processor can round that once, every width does, or a value would depend on its neighbours. */
MOA_INLINE moa_TxN moa_fma_TxN(moa_TxN a, moa_TxN b, moa_TxN c) {
#if defined(MOA_X86_TxN) && MOA_BITS_TxN == 512
  return MOA_X86(MOA_X86_TxN(fmadd)(a, b, c), MOA_BUILTIN_TxN(vfmadd)(a, b, c, -1, 4));
#elif defined(MOA_X86_TxN) && defined(__FMA__)
  return MOA_X86(MOA_X86_TxN(fmadd)(a, b, c), MOA_BUILTIN_TxN(vfmadd)(a, b, c));
#elif defined(MOA_NEON_TxN)
  return MOA_NEON_TxN(fma)(c, a, b);
#elif defined(__FMA__) || defined(__AVX512F__) || defined(__aarch64__)
  for (int lane = 0; lane < MOA_LANES; ++lane) {
    c[lane] = MOA_LIBM_T(__builtin_fma)(a[lane], b[lane], c[lane]);
  }
  return c;
#else
  return a * b + c;
#endif
}

#else

MOA_INLINE moa_TxN moa_add_TxN(moa_TxN a, moa_TxN b) { return (moa_TxN)((moa_UxN)a + (moa_UxN)b); }

MOA_INLINE moa_TxN moa_sub_TxN(moa_TxN a, moa_TxN b) { return (moa_TxN)((moa_UxN)a - (moa_UxN)b); }

MOA_INLINE moa_TxN moa_mul_TxN(moa_TxN a, moa_TxN b) { return (moa_TxN)((moa_UxN)a * (moa_UxN)b); }

MOA_INLINE moa_TxN moa_neg_TxN(moa_TxN a) { return (moa_TxN)(-(moa_UxN)a); }

MOA_INLINE moa_TxN moa_abs_TxN(moa_TxN a) { return moa_where_TxN(a < 0, moa_neg_TxN(a), a); }

MOA_INLINE moa_TxN moa_max_TxN(moa_TxN a, moa_TxN b) { return moa_where_TxN(a > b, a, b); }

MOA_INLINE moa_TxN moa_min_TxN(moa_TxN a, moa_TxN b) { return moa_where_TxN(a < b, a, b); }

#endif

/* Each span of the result has the even (or odd) units of that span of the first vector, and then of the second. */
#define MOA_ALTERNATE(k, lanes, span, unit, odd)                                                                       \
  ((k % (span) / ((span) / 2) * (lanes) + k / (span) * (span) + (k % ((span) / 2) / (unit) * 2 + (odd)) * (unit) +     \
    k % (unit)) %                                                                                                      \
   (2 * (lanes)))

/* One step of a reduction across lanes. It combines neighbours within each 16 bytes if `unit` is 1, and otherwise
   neighbouring blocks of 16 bytes. */
#define MOA_BLOCK_TxN (MOA_BITS_TxN < 128 ? MOA_LANES : MOA_LANES * 128 / MOA_BITS_TxN)
#define MOA_UNITS_TxN(a, b, unit, odd)                                                                                 \
  ((unit) == 1 ? MOA_SHUFFLE_TxN(a, b, MOA_ALTERNATE, 0, MOA_LANES, MOA_BLOCK_TxN, 1, odd)                             \
               : MOA_SHUFFLE_TxN(a, b, MOA_ALTERNATE, 0, MOA_LANES, MOA_LANES, MOA_BLOCK_TxN, odd))
#define MOA_FOLD_TxN(combine, a, b, unit) combine(MOA_UNITS_TxN(a, b, unit, 0), MOA_UNITS_TxN(a, b, unit, 1))

MOA_INLINE moa_TxN moa_fold_add_TxN(moa_TxN a, moa_TxN b, int unit) { return MOA_FOLD_TxN(moa_add_TxN, a, b, unit); }

MOA_INLINE moa_TxN moa_fold_mul_TxN(moa_TxN a, moa_TxN b, int unit) { return MOA_FOLD_TxN(moa_mul_TxN, a, b, unit); }

MOA_INLINE moa_TxN moa_fold_min_TxN(moa_TxN a, moa_TxN b, int unit) { return MOA_FOLD_TxN(moa_min_TxN, a, b, unit); }

MOA_INLINE moa_TxN moa_fold_max_TxN(moa_TxN a, moa_TxN b, int unit) { return MOA_FOLD_TxN(moa_max_TxN, a, b, unit); }

/* True is -1 in a mask. */
#define moa_fold_and_TxN moa_fold_max_TxN
#define moa_fold_or_TxN moa_fold_min_TxN
