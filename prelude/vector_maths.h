/* exp and its kin on vectors. An error is in units in the last place of the exact result, with or without multiply-add
   instructions, and tests/tuned/test_functions.py holds each function to the bound that its comment gives.
   exp(x) is 2^n * (1 + q), where n = round(x / ln 2) and q = expm1(x - n ln 2). Adding 1.5 * 2^mantissa rounds, and
   leaves n in the low bits. The f32 polynomials are minimax fits with an error below 4e-9; f64 takes Taylor's series.
 */
#pragma once
#include "vector.h"

#if MOA_T_f32 || MOA_T_f64

MOA_INLINE moa_TxN moa_horner_TxN(moa_TxN sum, moa_TxN x, moa_T next) {
  return moa_fma_TxN(sum, x, moa_splat_TxN(next));
}

/* 2^n, given n plus the bias of an exponent in the low bits. */
MOA_INLINE moa_TxN moa_two_to_TxN(moa_UxN biased) { return (moa_TxN)(biased << (sizeof(moa_T) == 4 ? 23 : 52)); }

/* (1 + q) * 2^n, given n plus twice the bias. Scaling in two steps reaches the denormals and infinity. */
MOA_INLINE moa_TxN moa_scale_TxN(moa_TxN q, moa_UxN twice_biased) {
  const moa_UxN half = twice_biased >> 1;
  const moa_TxN scale = moa_two_to_TxN(half);
  return moa_fma_TxN(q, scale, scale) * moa_two_to_TxN(twice_biased - half);
}

#endif

#if MOA_T_f32

MOA_INLINE moa_TxN moa_expm1_near_TxN(moa_TxN r) {
  const moa_TxN square = r * r, low = moa_horner_TxN(moa_splat_TxN(0.166665196f), r, 0.49999994f);
  const moa_TxN middle = moa_horner_TxN(moa_splat_TxN(0.00836878084f), r, 0.0416683927f);
  const moa_TxN high = moa_fma_TxN(moa_splat_TxN(0.00138144672f), square, middle);
  return moa_fma_TxN(moa_fma_TxN(high, square, low), square, r);
}

/* Returns q, and sets the low bits of *n to the biased n. */
MOA_INLINE moa_TxN moa_exp_parts_TxN(moa_TxN x, moa_UxN *n) {
  const moa_TxN shifted = moa_horner_TxN(x, moa_splat_TxN(1.44269502f), 0x1.8p23f + 127);
  const moa_TxN whole = shifted - (0x1.8p23f + 127), rough = moa_fma_TxN(whole, moa_splat_TxN(-0.693359375f), x);
  *n = (moa_UxN)shifted;
  return moa_expm1_near_TxN(moa_fma_TxN(whole, moa_splat_TxN(2.12194440e-4f), rough));
}

/* Within 1.5 ulp. What underflows is never computed, as that is slow. */
MOA_INLINE moa_TxN moa_exp_TxN(moa_TxN x) {
  const moa_IxN vanishes = x < -104.0f, clamped = (moa_IxN)moa_where_TxN(x > 89.0f, moa_splat_TxN(89.0f), x);
  moa_UxN n;
  const moa_TxN q = moa_exp_parts_TxN((moa_TxN)(clamped & ~vanishes), &n);
  return (moa_TxN)((moa_IxN)moa_scale_TxN(q, n - (0x4b400000u - 127)) & ~vanishes);
}

/* exp(x) for x <= 0, or 0 below -87. Within 1.5 ulp, and |x| more: one word of ln 2 will do, since x is a rounded
   difference, which has lost as much already. */
MOA_INLINE moa_TxN moa_decay_TxN(moa_TxN x) {
  const moa_TxN shifted = moa_horner_TxN(x, moa_splat_TxN(1.44269502f), 0x1.8p23f + 127);
  const moa_TxN scale = moa_two_to_TxN((moa_UxN)shifted);
  const moa_TxN q = moa_expm1_near_TxN(moa_fma_TxN(shifted - (0x1.8p23f + 127), moa_splat_TxN(-0.693147182f), x));
  return (moa_TxN)((moa_IxN)moa_fma_TxN(q, scale, scale) & ~(x < -87.0f));
}

/* Within 2 ulp. */
MOA_INLINE moa_TxN moa_erf_TxN(moa_TxN x) {
  const moa_TxN size = moa_abs_TxN(x), a = moa_where_TxN(size > 4.0f, moa_splat_TxN(4.0f), size), s = a * a;
  moa_TxN near = moa_horner_TxN(moa_horner_TxN(moa_splat_TxN(7.88912294e-05f), s, -0.000802084222f), s, 0.00518953567f);
  near = moa_horner_TxN(moa_horner_TxN(moa_horner_TxN(near, s, -0.0268544443f), s, 0.112836003f), s, -0.37612626f);
  near = moa_fma_TxN(moa_horner_TxN(near, s, 0.128379166f), a, a);
  moa_TxN far = moa_horner_TxN(moa_horner_TxN(moa_splat_TxN(-2.16867575e-05f), a, 0.000441335229f), a, -0.00420455588f);
  far = moa_horner_TxN(moa_horner_TxN(moa_horner_TxN(far, a, 0.0252082404f), a, -0.108418547f), a, -0.633219898f);
  far = 1 - moa_decay_TxN(moa_horner_TxN(moa_horner_TxN(far, a, -1.12957835f), a, 0.000188036793f));
  return (moa_TxN)((moa_IxN)moa_where_TxN(a < 1.0f, near, far) | ((moa_IxN)x ^ (moa_IxN)size));
}

/* Within 1.5 ulp. log(2^k * (1 + f)) is k ln 2 + 2 atanh(f / (2 + f)), with 1 + f between the roots of 1/2 and 2. */
MOA_INLINE moa_TxN moa_log_TxN(moa_TxN x) {
  const moa_IxN tiny = x < 0x1p-126f;
  const moa_UxN bits = (moa_UxN)moa_where_TxN(tiny, x * 0x1p24f, x) - 0x3f3504f3u;
  const moa_TxN k = moa_to_TxN(((moa_IxN)bits >> 23) - (tiny & 24));
  const moa_TxN f = (moa_TxN)((bits & 0x7fffff) + 0x3f3504f3u) - 1, s = f / (2 + f), z = s * s;
  const moa_TxN rest = moa_horner_TxN(moa_horner_TxN(moa_splat_TxN(0.298723102f), z, 0.399775207f), z, 0.666667759f);
  const moa_TxN low = moa_fma_TxN(k, moa_splat_TxN(-2.12194440e-4f), moa_fma_TxN(s, z * rest - f, f));
  const moa_TxN edge = moa_where_TxN(x == 0, moa_splat_TxN(-INFINITY), moa_where_TxN(x < 0, moa_splat_TxN(NAN), x));
  return moa_where_TxN((x > 0) & (x < INFINITY), moa_fma_TxN(k, moa_splat_TxN(0.693359375f), low), edge);
}

#elif MOA_T_f64

/* Returns q, and sets the low bits of *n to the biased n. */
MOA_INLINE moa_TxN moa_exp_parts_TxN(moa_TxN x, moa_UxN *n) {
  const moa_TxN shifted = moa_horner_TxN(x, moa_splat_TxN(1.4426950408889634), 0x1.8p52 + 1023);
  const moa_TxN whole = shifted - (0x1.8p52 + 1023), rough = moa_fma_TxN(whole, moa_splat_TxN(-0x1.62e42feep-1), x);
  const moa_TxN r = moa_fma_TxN(whole, moa_splat_TxN(-0x1.a39ef35793c76p-33), rough);
  moa_TxN p = moa_horner_TxN(moa_horner_TxN(moa_splat_TxN(1 / 6227020800.0), r, 1 / 479001600.0), r, 1 / 39916800.0);
  p = moa_horner_TxN(moa_horner_TxN(moa_horner_TxN(p, r, 1 / 3628800.0), r, 1 / 362880.0), r, 1 / 40320.0);
  p = moa_horner_TxN(moa_horner_TxN(moa_horner_TxN(p, r, 1 / 5040.0), r, 1 / 720.0), r, 1 / 120.0);
  p = moa_horner_TxN(moa_horner_TxN(moa_horner_TxN(p, r, 1 / 24.0), r, 1 / 6.0), r, 0.5);
  *n = (moa_UxN)shifted;
  return moa_fma_TxN(p, r * r, r);
}

/* Within 1.5 ulp. What underflows is never computed, as that is slow. */
MOA_INLINE moa_TxN moa_exp_TxN(moa_TxN x) {
  const moa_IxN vanishes = x < -746.0, clamped = (moa_IxN)moa_where_TxN(x > 710.0, moa_splat_TxN(710.0), x);
  moa_UxN n;
  const moa_TxN q = moa_exp_parts_TxN((moa_TxN)(clamped & ~vanishes), &n);
  return (moa_TxN)((moa_IxN)moa_scale_TxN(q, n - (0x4338000000000000u - 1023)) & ~vanishes);
}

/* exp(x) for x <= 0, or 0 below -708. Within 1.5 ulp. */
MOA_INLINE moa_TxN moa_decay_TxN(moa_TxN x) {
  moa_UxN n;
  const moa_TxN q = moa_exp_parts_TxN(x, &n), scale = moa_two_to_TxN(n);
  return (moa_TxN)((moa_IxN)moa_fma_TxN(q, scale, scale) & ~(x < -708.0));
}

#endif

#if MOA_T_f32 || MOA_T_f64

/* Within 3 ulp. */
MOA_INLINE moa_TxN moa_tanh_TxN(moa_TxN x) {
  const moa_TxN size = moa_abs_TxN(x);
  moa_UxN n;
  const moa_TxN q = moa_exp_parts_TxN(moa_where_TxN(size > 20, moa_splat_TxN(40), size + size), &n);
  const moa_TxN scale = moa_two_to_TxN(n), less_one = moa_fma_TxN(q, scale, scale - 1);
  return (moa_TxN)((moa_IxN)(less_one / (less_one + 2)) | ((moa_IxN)x ^ (moa_IxN)size));
}

#endif
