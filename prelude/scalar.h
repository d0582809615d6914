/* The language's arithmetic, where it is not C's. Every result is exact, or rounded once to the nearest. */
#pragma once
#include "generic.h"
#include "head.h"

#if MOA_T_f32

#define MOA_LIBM_T(name) name##f

#elif MOA_T_f64

#define MOA_LIBM_T(name) name

#endif

#if MOA_T_f32 || MOA_T_f64

static inline moa_T moa_add_T(moa_T a, moa_T b) { return a + b; }

static inline moa_T moa_sub_T(moa_T a, moa_T b) { return a - b; }

static inline moa_T moa_min_T(moa_T a, moa_T b) { return a < b || a != a ? a : b; }

static inline moa_T moa_max_T(moa_T a, moa_T b) { return a > b || a != a ? a : b; }

static inline moa_T moa_mod_T(moa_T a, moa_T b) {
  const moa_T rest = MOA_LIBM_T(fmod)(a, b);
  return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}

/* A large remainder shows that a / b was rounded up to a whole number. */
static inline moa_T moa_div_T(moa_T a, moa_T b) {
  const moa_T whole = MOA_LIBM_T(floor)(a / b), rest = whole == a / b ? moa_mod_T(a, b) : 0;
  return 2 * MOA_LIBM_T(fabs)(rest) >= MOA_LIBM_T(fabs)(b) && rest != 0 ? whole - 1 : whole;
}

/* Hides an argument, so that libm rounds the result and not the compiler. */
static inline moa_T moa_opaque_T(moa_T a) {
  const volatile moa_T hidden = a;
  return hidden;
}

#else

static inline moa_T moa_add_T(moa_T a, moa_T b) { return (moa_T)((moa_U)a + (moa_U)b); }

static inline moa_T moa_sub_T(moa_T a, moa_T b) { return (moa_T)((moa_U)a - (moa_U)b); }

static inline moa_T moa_mul_T(moa_T a, moa_T b) { return (moa_T)((moa_U)a * (moa_U)b); }

static inline moa_T moa_neg_T(moa_T a) { return (moa_T)(0 - (moa_U)a); }

static inline moa_T moa_abs_T(moa_T a) { return a < 0 ? moa_neg_T(a) : a; }

static inline moa_T moa_min_T(moa_T a, moa_T b) { return a < b ? a : b; }

static inline moa_T moa_max_T(moa_T a, moa_T b) { return a > b ? a : b; }

static inline moa_T moa_mod_T(moa_T a, moa_T b) {
  const moa_T rest = b == 0 || b == -1 ? 0 : a % b;
  return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}

static inline moa_T moa_div_T(moa_T a, moa_T b) {
  return b == 0 ? 0 : b == -1 ? moa_neg_T(a) : a / b - ((a % b != 0) & ((a < 0) != (b < 0)));
}

static inline moa_T moa_saturate_T(double x) {
  const moa_T most = (moa_T)((moa_U)-1 >> 1), least = -most - 1;
  return x != x ? 0 : x >= -(double)least ? most : x <= (double)least ? least : (moa_T)x;
}

#endif

/* The bits of a float. */
typedef union {
  float value;
  uint32_t bits;
} moa_float;

/* An inexact result is odd, so rounding it again to fewer bits is the same as rounding once. */
static inline float moa_round_to_odd(double value) {
  moa_float x = {(float)value};
  if (x.value != value && value == value) {
    x.bits = (x.bits - (value > 0 ? x.value > value : x.value < value)) | 1u;
  }
  return x.value;
}

#if MOA_E_f16

static inline float moa_widen_E(uint16_t half) {
  const uint32_t magnitude = half & 0x7FFFu;
  moa_float x = {(float)magnitude * 0x1p-24f};
  if (magnitude >= 0x0400u) {
    x.bits = (magnitude << 13) + (magnitude >= 0x7C00u ? 0x70000000u : 0x38000000u);
  }
  x.bits |= (uint32_t)(half & 0x8000u) << 16;
  return x.value;
}

static inline uint16_t moa_narrow_E(float value) {
  moa_float x = {value};
  const uint32_t sign = (x.bits >> 16) & 0x8000u;
  x.bits &= 0x7FFFFFFFu;
  if (x.bits >= 0x47800000u) {
    return (uint16_t)(sign | (x.bits > 0x7F800000u ? 0x7E00u : 0x7C00u));
  }
  if (x.bits < 0x38800000u) {
    x.value += 0.5f; /* Floats from 0.5 up are as far apart as subnormal halves are. */
    return (uint16_t)(sign | (x.bits - 0x3F000000u));
  }
  return (uint16_t)(sign | ((x.bits - 0x38000000u + 0x0FFFu + ((x.bits >> 13) & 1u)) >> 13));
}

#elif MOA_E_bf16

static inline float moa_widen_E(uint16_t half) { return (moa_float){.bits = (uint32_t)half << 16}.value; }

static inline uint16_t moa_narrow_E(float value) {
  const uint32_t bits = (moa_float){value}.bits;
  return (uint16_t)(value != value ? ((bits >> 16) & 0x8000u) | 0x7FC0u : (bits + 0x7FFFu + ((bits >> 16) & 1u)) >> 16);
}

#elif MOA_E_bool

static inline uint8_t moa_narrow_E(int32_t mask) { return mask & 1; }

#else

#define moa_narrow_E(value) ((moa_E)(value))

#endif
