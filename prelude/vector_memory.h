/* Loads and stores of vectors, at any address. A load is exact, and a store rounds as the scalar one does. */
#pragma once
#include "vector.h"

/* The address may lie past the array, where pointer arithmetic is not defined. */
MOA_INLINE void moa_prefetch_E(const moa_E *array, int64_t offset) {
  __builtin_prefetch((const void *)((uintptr_t)array + (uintptr_t)offset * sizeof *array), 0, 3);
}

typedef moa_E moa_stored_ExN __attribute__((vector_size(MOA_LANES * sizeof(moa_E)), aligned(sizeof(moa_E))));

/* x86's operations each insist on one type of lane. */
#define MOA_VECTOR(lane, bytes) lane __attribute__((vector_size(bytes)))

#if MOA_T_i32

MOA_INLINE moa_TxN moa_load_bytes_TxN(const int8_t *p) {
#if MOA_BITS_TxN == 512 && defined(__AVX512F__)
  MOA_VECTOR(char, 16) bytes;
  memcpy(&bytes, p, sizeof bytes);
  return (moa_TxN)MOA_X86(_mm512_cvtepi8_epi32((__m128i)bytes),
                          __builtin_ia32_pmovsxbd512_mask(bytes, (moa_TxN){0}, -1));
#elif MOA_BITS_TxN == 256 && defined(__AVX2__)
  long long low;
  memcpy(&low, p, sizeof low);
  const MOA_VECTOR(long long, 16) bytes = {low, 0};
  return (moa_TxN)MOA_X86(_mm256_cvtepi8_epi32(bytes), __builtin_ia32_pmovsxbd256((MOA_VECTOR(char, 16))bytes));
#elif MOA_BITS_TxN == 128 && defined(__AVX2__)
  MOA_VECTOR(long long, 16) bytes = {0};
  memcpy(&bytes, p, MOA_LANES);
  return (moa_TxN)MOA_X86(_mm_cvtepi8_epi32(bytes), __builtin_ia32_pmovsxbd128((MOA_VECTOR(char, 16))bytes));
#else
  typedef int8_t bytes __attribute__((vector_size(MOA_LANES), aligned(1)));
  return moa_to_TxN(*(const bytes *)p);
#endif
}

#endif

#if MOA_E_f16

MOA_INLINE moa_TxN moa_load_ExN(const moa_E *p) {
#if MOA_BITS_TxN == 512 && defined(__AVX512F__)
  const MOA_VECTOR(short, 32) halves = (MOA_VECTOR(short, 32)) * (const moa_stored_ExN *)p;
  return MOA_X86(_mm512_cvtph_ps((__m256i)halves), __builtin_ia32_vcvtph2ps512_mask(halves, (moa_TxN){0}, -1, 4));
#elif MOA_BITS_TxN == 256 && defined(__F16C__)
  const MOA_VECTOR(short, 16) halves = (MOA_VECTOR(short, 16)) * (const moa_stored_ExN *)p;
  return MOA_X86(_mm256_cvtph_ps((__m128i)halves), __builtin_ia32_vcvtph2ps256(halves));
#elif defined(MOA_NEON_TxN)
  return vcvt_f32_f16(vreinterpret_f16_u16(vld1_u16(p)));
#else
  const moa_IxN bits = __builtin_convertvector(*(const moa_stored_ExN *)p, moa_IxN), magnitude = bits & 0x7fff;
  const moa_IxN normal = (magnitude << 13) + ((127 - 15) << 23) + ((magnitude >= 0x7c00) & ((128 - 16) << 23));
  const moa_TxN size = moa_where_TxN(magnitude < 0x400, moa_to_TxN(magnitude) * 0x1p-24f, (moa_TxN)normal);
  return (moa_TxN)((moa_UxN)size | ((moa_UxN)(bits & 0x8000) << 16));
#endif
}

#elif MOA_E_bf16

MOA_INLINE moa_TxN moa_load_ExN(const moa_E *p) {
#if MOA_BITS_TxN == 512 && defined(__AVX512F__)
  const MOA_VECTOR(short, 32) halves = (MOA_VECTOR(short, 32)) * (const moa_stored_ExN *)p;
  return (moa_TxN)((moa_UxN)MOA_X86(_mm512_cvtepu16_epi32((__m256i)halves),
                                    __builtin_ia32_pmovzxwd512_mask(halves, (moa_IxN){0}, -1))
                   << 16);
#elif MOA_BITS_TxN == 256 && defined(__AVX2__)
  const moa_IxN spread = {0x01008080, 0x03028080, 0x05048080, 0x07068080,
                          0x09088080, 0x0b0a8080, 0x0d0c8080, 0x0f0e8080};
  const MOA_VECTOR(long long, 16) halves = (MOA_VECTOR(long long, 16)) * (const moa_stored_ExN *)p;
  return (moa_TxN)MOA_X86(_mm256_shuffle_epi8(_mm256_broadcastsi128_si256(halves), (__m256i)spread),
                          __builtin_ia32_pshufb256((MOA_VECTOR(char, 32))__builtin_ia32_vbroadcastsi256(halves),
                                                   (MOA_VECTOR(char, 32))spread));
#else
  return (moa_TxN)(__builtin_convertvector(*(const moa_stored_ExN *)p, moa_UxN) << 16);
#endif
}

#elif MOA_E_i8

MOA_INLINE moa_TxN moa_load_ExN(const moa_E *p) { return moa_load_bytes_TxN(p); }

#elif MOA_E_bool

MOA_INLINE moa_TxN moa_load_ExN(const moa_E *p) { return moa_load_bytes_TxN((const int8_t *)p) != 0; }

#else

MOA_INLINE moa_TxN moa_load_ExN(const moa_E *p) { return *(const moa_stored_ExN *)p; }

#endif

#if MOA_T_f64

#define MOA_MASK_LANE_T long long

#else

#define MOA_MASK_LANE_T int

#endif

#if MOA_E_f32 || MOA_E_f64

/* Defined where x86 can mask a load or a store: its mask for the first `count` lanes. */
#if defined(MOA_X86_TxN) && MOA_BITS_TxN == 512
#define MOA_MASK_ExN(count) ((1u << (count)) - 1)
#elif defined(MOA_X86_TxN) && defined(__AVX__)
#define MOA_FIRST_TxN(lane, count)                                                                                     \
  (MOA_VECTOR(lane, sizeof(moa_TxN)))((moa_IxN){MOA_EACH_xN(MOA_TIMES, 0, 1)} < (int32_t)(count))
#define MOA_MASK_ExN(count) MOA_X86(MOA_FIRST_TxN(long long, count), MOA_FIRST_TxN(MOA_MASK_LANE_T, count))
#endif

/* Reads `count` elements, and leaves the other lanes 0. */
MOA_INLINE moa_TxN moa_load_first_ExN(const moa_E *p, int64_t count) {
#if defined(MOA_MASK_ExN) && MOA_BITS_TxN == 512
  return MOA_X86(MOA_X86_TxN(maskz_loadu)(MOA_MASK_ExN(count), p),
                 MOA_BUILTIN_TxN(loadu)(p, (moa_TxN){0}, MOA_MASK_ExN(count)));
#elif defined(MOA_MASK_ExN)
  return MOA_X86(MOA_X86_TxN(maskload)(p, MOA_MASK_ExN(count)),
                 MOA_BUILTIN_TxN(maskload)((const void *)p, MOA_MASK_ExN(count)));
#else
  moa_TxN v = {0};
  for (int lane = 0; lane < MOA_LANES; ++lane) {
    if (lane < count) {
      v[lane] = p[lane];
    }
  }
  return v;
#endif
}

#else

/* Reads `count` elements, and leaves the other lanes 0. */
MOA_INLINE moa_TxN moa_load_first_ExN(const moa_E *p, int64_t count) {
  moa_E elements[MOA_LANES];
  for (int lane = 0; lane < MOA_LANES; ++lane) {
    elements[lane] = lane < count ? p[lane] : 0;
  }
  return moa_load_ExN(elements);
}

#endif

MOA_INLINE void moa_store_first_ExN(moa_E *p, moa_TxN v, int64_t count) {
#if defined(MOA_MASK_ExN) && MOA_BITS_TxN == 512
  MOA_X86(MOA_X86_TxN(mask_storeu)(p, MOA_MASK_ExN(count), v), MOA_BUILTIN_TxN(storeu)(p, v, MOA_MASK_ExN(count)));
#elif defined(MOA_MASK_ExN)
  MOA_X86(MOA_X86_TxN(maskstore)(p, MOA_MASK_ExN(count), v),
          MOA_BUILTIN_TxN(maskstore)((void *)p, MOA_MASK_ExN(count), v));
#else
  for (int lane = 0; lane < MOA_LANES; ++lane) {
    if (lane < count) {
      p[lane] = moa_narrow_E(v[lane]);
    }
  }
#endif
}

#if MOA_E_f16 || MOA_E_bf16 || MOA_E_i8 || MOA_E_bool

MOA_INLINE void moa_store_ExN(moa_E *p, moa_TxN v) { moa_store_first_ExN(p, v, MOA_LANES); }

#else

MOA_INLINE void moa_store_ExN(moa_E *p, moa_TxN v) { *(moa_stored_ExN *)p = v; }

#endif
