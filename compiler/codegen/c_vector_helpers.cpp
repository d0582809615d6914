#include "compiler/codegen/c_vector_helpers.h"

namespace moa::codegen {
namespace {

/// The forms of a body that is the same for SSE2, AVX and AVX-512.
std::vector<NativeForm> onEveryX86(std::string_view body, std::string_view neon) {
  return {{{16}, "defined(__SSE2__)", body},
          {{32}, "defined(__AVX__)", body},
          {{64}, "defined(__AVX512F__)", body},
          {{16}, "defined(__aarch64__)", neon}};
}

std::vector<NativeForm> withAvx2(std::string_view body) {
  return {{{16, 32}, "defined(__AVX2__)", body}, {{64}, "defined(__AVX512F__)", body}};
}

// clang-format off
std::vector<VectorHelper> memoryHelpers() {
  return {
    {"prefetch", "", "void", "const $E *array, int64_t offset",
     "  /* The address may lie past the array, where pointer arithmetic is not defined. */\n"
     "  __builtin_prefetch((const void *)((uintptr_t)array + (uintptr_t)offset * sizeof *array), 0, 3);"},
    {"load", "f16", "$V", "const $E *p",
     "  $NARROW halves;\n"
     "  memcpy(&halves, p, sizeof halves);\n"
     "  const $I bits = __builtin_convertvector(halves, $I);\n"
     "  const $I magnitude = bits & 0x7fff;\n"
     "  const $I normal = (magnitude << 13) + ((127 - 15) << 23) + ((magnitude >= 0x7c00) & ((128 - 16) << 23));\n"
     "  const $V tiny = __builtin_convertvector(magnitude, $V) * 0x1p-24f;\n"
     "  return ($V)(($U)@select(magnitude < 0x400, tiny, ($V)normal) | (($U)(bits & 0x8000) << 16));",
     {{{32}, "defined(__F16C__)", "  return ($V)_mm256_cvtph_ps(_mm_loadu_si128((const __m128i *)p));"},
      {{64}, "defined(__AVX512F__)", "  return ($V)_mm512_cvtph_ps(_mm256_loadu_si256((const __m256i *)p));"},
      {{16}, "defined(__aarch64__)", "  return ($V)vcvt_f32_f16(vreinterpret_f16_u16(vld1_u16(p)));"}}},
    {"load", "bf16", "$V", "const $E *p",
     "  $NARROW halves;\n"
     "  memcpy(&halves, p, sizeof halves);\n"
     "  return ($V)(__builtin_convertvector(halves, $U) << 16);",
     {{{32}, "defined(__AVX2__)",
       "  const __m256i spread = _mm256_setr_epi32(0x01008080, 0x03028080, 0x05048080, 0x07068080,\n"
       "                                           0x09088080, 0x0b0a8080, 0x0d0c8080, 0x0f0e8080);\n"
       "  return ($V)_mm256_shuffle_epi8(_mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)p)), spread);"},
      {{64}, "defined(__AVX512F__)",
       "  return ($V)(($U)_mm512_cvtepu16_epi32(_mm256_loadu_si256((const __m256i *)p)) << 16);"}}},
    {"load", "i8", "$V", "const $E *p",
     "  $NARROW bytes;\n"
     "  memcpy(&bytes, p, sizeof bytes);\n"
     "  return __builtin_convertvector(bytes, $V);",
     withAvx2("  __m128i bytes = _mm_setzero_si128();\n"
              "  memcpy(&bytes, p, $N);\n"
              "  return ($V)$MM_cvtepi8_epi32(bytes);")},
    {"load", "bool", "$V", "const $E *p",
     "  $NARROW bytes;\n"
     "  memcpy(&bytes, p, sizeof bytes);\n"
     "  return __builtin_convertvector(bytes, $V) != 0;",
     {{{32}, "defined(__AVX2__)", "  return ($V)_mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)p)) != 0;"},
      {{64}, "defined(__AVX512F__)", "  return ($V)_mm512_cvtepu8_epi32(_mm_loadu_si128((const __m128i *)p)) != 0;"}}},
    {"load", "", "$V", "const $E *p",
     "  typedef $V unaligned __attribute__((aligned(sizeof *p)));\n"
     "  return *(const unaligned *)p;"},
    {"load_first", "f32 f64", "$V", "const $E *p, int64_t count",
     "  $V v = {0};\n"
     "  for (int lane = 0; lane < $N; ++lane) if (lane < count) v[lane] = p[lane];\n"
     "  return v;",
     {{{16, 32}, "defined(__AVX__)", "  return ($V)$MM_maskload_$PS(p, ($XI)(($I){$LANES} < (int32_t)count));"},
      {{64}, "defined(__AVX512F__)", "  return ($V)_mm512_maskz_loadu_$PS((1u << count) - 1, p);"}}},
    {"load_first", "", "$V", "const $E *p, int64_t count",
     "  $E elements[$N] = {0};\n"
     "  for (int lane = 0; lane < $N; ++lane) if (lane < count) elements[lane] = p[lane];\n"
     "  return @load(elements);"},
    {"store", "bool", "void", "$E *p, $V v", "  for (int lane = 0; lane < $N; ++lane) p[lane] = v[lane] & 1;"},
    {"store", "", "void", "$E *p, $V v",
     "  typedef $V unaligned __attribute__((aligned(sizeof *p)));\n"
     "  *(unaligned *)p = v;"},
    {"store_first", "bool", "void", "$E *p, $V v, int64_t count",
     "  for (int lane = 0; lane < $N; ++lane) if (lane < count) p[lane] = v[lane] & 1;"},
    {"store_first", "f32 f64", "void", "$E *p, $V v, int64_t count",
     "  for (int lane = 0; lane < $N; ++lane) if (lane < count) p[lane] = v[lane];",
     {{{16, 32}, "defined(__AVX__)", "  $MM_maskstore_$PS(p, ($XI)(($I){$LANES} < (int32_t)count), ($X)v);"},
      {{64}, "defined(__AVX512F__)", "  _mm512_mask_storeu_$PS(p, (1u << count) - 1, ($X)v);"}}},
    {"store_first", "", "void", "$E *p, $V v, int64_t count",
     "  for (int lane = 0; lane < $N; ++lane) if (lane < count) p[lane] = v[lane];"},
  };
}

std::vector<VectorHelper> arithmeticHelpers() {
  return {
    {"splat", "bool", "$V", "int x", "  return ($V){0} - (x != 0);"},
    {"splat", "", "$V", "$T x", "  return x - ($V){0};"},
    {"select", "", "$V", "$M mask, $V a, $V b",
     "  const $I wide = __builtin_convertvector(mask, $I);\n"
     "  return ($V)((($I)a & wide) | (($I)b & ~wide));"},
    {"add", "", "$V", "$V a, $V b", "  return ($V)(($U)a + ($U)b);"},
    {"sub", "", "$V", "$V a, $V b", "  return ($V)(($U)a - ($U)b);"},
    {"mul", "", "$V", "$V a, $V b", "  return ($V)(($U)a * ($U)b);"},
    {"neg", "f32 f64", "$V", "$V a", "  return -a;"},
    {"neg", "", "$V", "$V a", "  return ($V)-($U)a;"},
    {"abs", "f32 f64", "$V", "$V a", "  return ($V)(($I)a & ~($I)@splat(-0.0$F));"},
    {"abs", "", "$V", "$V a", "  return @select(__builtin_convertvector(a < 0, $M), @neg(a), a);"},
    // Of two zeros the result is b. The x86 instructions give b then, and if either is NaN; a lane of all ones is a NaN.
    {"max", "f32 f64", "$V", "$V a, $V b",
     "  return @select(__builtin_convertvector((a > b) | (a != a), $M), a, b);",
     onEveryX86("  return ($V)(($I)$MM_max_$PS(($X)a, ($X)b) | (a != a));",
                "  return @where(a == b, b, ($V)vmaxq_$NS(($NEON)a, ($NEON)b));")},
    {"min", "f32 f64", "$V", "$V a, $V b",
     "  return @select(__builtin_convertvector((a < b) | (a != a), $M), a, b);",
     onEveryX86("  return ($V)(($I)$MM_min_$PS(($X)a, ($X)b) | (a != a));",
                "  return @where(a == b, b, ($V)vminq_$NS(($NEON)a, ($NEON)b));")},
    {"max", "", "$V", "$V a, $V b", "  return @select(__builtin_convertvector(a > b, $M), a, b);"},
    {"min", "", "$V", "$V a, $V b", "  return @select(__builtin_convertvector(a < b, $M), a, b);"},
    {"sqrt", "", "$V", "$V a",
     "  for (int lane = 0; lane < $N; ++lane) a[lane] = __builtin_sqrt$F(a[lane]);\n"
     "  return a;",
     onEveryX86("  return ($V)$MM_sqrt_$PS(($X)a);", "  return ($V)vsqrtq_$NS(($NEON)a);")},
    // Every width must round alike, or a value would depend on the types that stand around it.
    {"fma", "", "$V", "$V a, $V b, $V c",
     "#if defined(__FMA__) || defined(__AVX512F__) || defined(__aarch64__)\n"
     "  for (int lane = 0; lane < $N; ++lane) c[lane] = __builtin_fma$F(a[lane], b[lane], c[lane]);\n"
     "  return c;\n"
     "#else\n"
     "  return a * b + c;\n"
     "#endif",
     {{{16, 32}, "defined(__FMA__)", "  return ($V)$MM_fmadd_$PS(($X)a, ($X)b, ($X)c);"},
      {{64}, "defined(__AVX512F__)", "  return ($V)_mm512_fmadd_$PS(($X)a, ($X)b, ($X)c);"},
      {{16}, "defined(__aarch64__)", "  return ($V)vfmaq_$NS(($NEON)c, ($NEON)a, ($NEON)b);"}}},
    // Tuned for some processors, GCC would load a shared operand again for each multiply-add.
    {"hold", "", "$V", "$V a", "  return a;",
     {{{16, 32}, "defined(__AVX__) && !defined(__clang__)", "  __asm__(\"\" : \"+v\"(a));\n  return a;"},
      {{64}, "defined(__AVX512F__) && !defined(__clang__)", "  __asm__(\"\" : \"+v\"(a));\n  return a;"}}},
    {"horner", "", "$V", "$V sum, $V x, $T coefficient", "  return @fma(sum, x, @splat(coefficient));"},
    {"where", "", "$V", "$I condition, $V a, $V b", "  return ($V)((($I)a & condition) | (($I)b & ~condition));"},
  };
}

// exp(x) is 2^n * (1 + q), where n = round(x / ln 2) and q = expm1(x - n ln 2). Adding 1.5 * 2^mantissa rounds, and
// leaves n in the low bits. The f32 polynomials are minimax fits with an error below 4e-9; f64 takes the Taylor series.
std::vector<VectorHelper> functionHelpers() {
  return {
    {"expm_near", "f32", "$V", "$V r",
     "  const $V square = r * r, low = @horner(@splat(0.166665196f), r, 0.49999994f);\n"
     "  const $V high = @fma(@splat(0.00138144672f), square, @horner(@splat(0.00836878084f), r, 0.0416683927f));\n"
     "  return @fma(@fma(high, square, low), square, r);"},
    {"exp_parts", "f32", "$V", "$V x, $I *n",
     "  const $V shifted = @horner(x, @splat(1.44269502f), 0x1.8p23f + 127);\n"
     "  const $V whole = shifted - (0x1.8p23f + 127);\n"
     "  *n = ($I)shifted;\n"
     "  return @expm_near(@fma(whole, @splat(2.12194440e-4f), @fma(whole, @splat(-0.693359375f), x)));"},
    {"exp_parts", "f64", "$V", "$V x, $I *n",
     "  const $V shifted = @horner(x, @splat(1.4426950408889634), 0x1.8p52 + 1023);\n"
     "  const $V whole = shifted - (0x1.8p52 + 1023);\n"
     "  const $V r = @fma(whole, @splat(-0x1.a39ef35793c76p-33), @fma(whole, @splat(-0x1.62e42feep-1), x));\n"
     "  $V p = @horner(@horner(@splat(1 / 6227020800.0), r, 1 / 479001600.0), r, 1 / 39916800.0);\n"
     "  p = @horner(@horner(@horner(p, r, 1 / 3628800.0), r, 1 / 362880.0), r, 1 / 40320.0);\n"
     "  p = @horner(@horner(@horner(p, r, 1 / 5040.0), r, 1 / 720.0), r, 1 / 120.0);\n"
     "  p = @horner(@horner(@horner(p, r, 1 / 24.0), r, 1 / 6.0), r, 0.5);\n"
     "  *n = ($I)shifted;\n"
     "  return @fma(p, r * r, r);"},
    {"two_to", "f32", "$V", "$I biased", "  return ($V)(($U)biased << 23);"},
    {"two_to", "f64", "$V", "$I biased", "  return ($V)(($U)biased << 52);"},
    // One word of ln 2 will do: x is a rounded difference, which has lost more than that already.
    {"decay", "f32", "$V", "$V x",
     "  const $V shifted = @horner(x, @splat(1.44269502f), 0x1.8p23f + 127), scale = @two_to(($I)shifted);\n"
     "  const $V q = @expm_near(@fma(shifted - (0x1.8p23f + 127), @splat(-0.693147182f), x));\n"
     "  return ($V)(($I)@fma(q, scale, scale) & ~(x < -87.0f));"},
    {"decay", "f64", "$V", "$V x",
     "  $I n;\n"
     "  const $V q = @exp_parts(x, &n), scale = @two_to(n);\n"
     "  return ($V)(($I)@fma(q, scale, scale) & ~(x < -708.0));"},
    // Scaling in two steps reaches the denormals and infinity. What underflows is never computed, as that is slow.
    {"exp", "f32", "$V", "$V x",
     "  const $I vanishes = x < -104.0f;\n"
     "  $I n;\n"
     "  const $V q = @exp_parts(($V)(($I)@where(x > 89.0f, @splat(89.0f), x) & ~vanishes), &n);\n"
     "  const $I both = ($I)(($U)n - (0x4b400000u - 127)), half = both >> 1;\n"
     "  const $V scale = @two_to(half);\n"
     "  return ($V)(($I)(@fma(q, scale, scale) * @two_to(($I)(($U)both - ($U)half))) & ~vanishes);"},
    {"exp", "f64", "$V", "$V x",
     "  const $I vanishes = x < -746.0;\n"
     "  $I n;\n"
     "  const $V q = @exp_parts(($V)(($I)@where(x > 710.0, @splat(710.0), x) & ~vanishes), &n);\n"
     "  const $U both = ($U)n - (0x4338000000000000u - 1023), half = both >> 1;\n"
     "  const $V scale = @two_to(($I)half);\n"
     "  return ($V)(($I)(@fma(q, scale, scale) * @two_to(($I)(both - half))) & ~vanishes);"},
    {"tanh", "", "$V", "$V x",
     "  const $V size = @abs(x);\n"
     "  $I n;\n"
     "  const $V q = @exp_parts(@where(size > 20, @splat(40), size + size), &n), scale = @two_to(n);\n"
     "  const $V expm1 = @fma(q, scale, scale - 1);\n"
     "  return ($V)(($I)(expm1 / (expm1 + 2)) | (($I)x ^ ($I)size));"},
    {"erf", "f32", "$V", "$V x",
     "  const $V size = @abs(x), a = @where(size > 4.0f, @splat(4.0f), size), s = a * a;\n"
     "  $V near = @horner(@horner(@splat(7.88912294e-05f), s, -0.000802084222f), s, 0.00518953567f);\n"
     "  near = @horner(@horner(@horner(near, s, -0.0268544443f), s, 0.112836003f), s, -0.37612626f);\n"
     "  near = @fma(@horner(near, s, 0.128379166f), a, a);\n"
     "  $V far = @horner(@horner(@splat(-2.16867575e-05f), a, 0.000441335229f), a, -0.00420455588f);\n"
     "  far = @horner(@horner(@horner(far, a, 0.0252082404f), a, -0.108418547f), a, -0.633219898f);\n"
     "  far = 1 - @decay(@horner(@horner(far, a, -1.12957835f), a, 0.000188036793f));\n"
     "  return ($V)(($I)@where(a < 1.0f, near, far) | (($I)x ^ ($I)size));"},
    // log(2^k * (1 + f)) is k ln 2 + 2 atanh(f / (2 + f)), with 1 + f within a factor of the root of 2 of 1.
    {"log", "f32", "$V", "$V x",
     "  const $I tiny = x < 0x1p-126f;\n"
     "  const $U bits = ($U)@where(tiny, x * 0x1p24f, x) - 0x3f3504f3u;\n"
     "  const $V k = __builtin_convertvector((($I)bits >> 23) - (tiny & 24), $V);\n"
     "  const $V f = ($V)((bits & 0x7fffff) + 0x3f3504f3u) - 1, s = f / (2 + f), z = s * s;\n"
     "  const $V rest = z * @horner(@horner(@splat(0.298723102f), z, 0.399775207f), z, 0.666667759f);\n"
     "  const $V y = @fma(k, @splat(0.693359375f), @fma(k, @splat(-2.12194440e-4f), @fma(s, rest - f, f)));\n"
     "  const $V edge = @where(x == 0, @splat(-__builtin_inff()), @where(x < 0, @splat(__builtin_nanf(\"\")), x));\n"
     "  return @where((x > 0) & (x < __builtin_inff()), y, edge);"},
  };
}
// clang-format on

} // namespace

std::span<const VectorHelper> vectorHelpers() {
  static const std::vector<VectorHelper> helpers = [] {
    std::vector<VectorHelper> all;
    for (const std::vector<VectorHelper> &group : {memoryHelpers(), arithmeticHelpers(), functionHelpers()}) {
      all.insert(all.end(), group.begin(), group.end());
    }
    return all;
  }();
  return helpers;
}

} // namespace moa::codegen
