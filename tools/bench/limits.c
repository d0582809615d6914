// What the machine can do at best: read memory, copy it, and multiply-add. Built with -march=native.
#include <omp.h>
#include <stdint.h>

#if defined(__AVX512F__)
enum { VectorBytes = 64 };
#elif defined(__AVX__)
enum { VectorBytes = 32 };
#else
enum { VectorBytes = 16 };
#endif

#if defined(__AVX512F__) || defined(__aarch64__)
enum { Chains = 24 };
#else
enum { Chains = 12 };
#endif

enum { LineBytes = 64, VectorsPerLine = LineBytes / VectorBytes, Lanes = VectorBytes / sizeof(float) };

typedef uint64_t Bits __attribute__((vector_size(VectorBytes), may_alias));
typedef float Floats __attribute__((vector_size(VectorBytes), may_alias));

// Reads `lines` cache lines as `streams` runs side by side, prefetching `ahead` bytes in front of each.
static inline __attribute__((always_inline)) uint64_t readLines(const char *data, int64_t lines, int streams,
                                                                int ahead) {
  const int64_t run = lines / streams;
  Bits seen[2 * VectorsPerLine] = {{0}};
#pragma GCC unroll 2
  for (int64_t line = 0; line < run; ++line) {
#pragma GCC unroll 8
    for (int stream = 0; stream < streams; ++stream) {
      const char *at = data + (stream * run + line) * LineBytes;
      if (ahead != 0) {
        __builtin_prefetch(at + ahead);
      }
#pragma GCC unroll 4
      for (int v = 0; v < VectorsPerLine; ++v) {
        seen[stream % 2 * VectorsPerLine + v] ^= ((const Bits *)at)[v];
      }
    }
  }
  for (int64_t v = run * streams * VectorsPerLine; v < lines * VectorsPerLine; ++v) {
    seen[0] ^= ((const Bits *)data)[v];
  }
  uint64_t result = 0;
  for (int v = 0; v < 2 * VectorsPerLine; ++v) {
    for (int lane = 0; lane < VectorBytes / 8; ++lane) {
      result ^= seen[v][lane];
    }
  }
  return result;
}

// No one way is the fastest on every CPU and at every level of cache, so the benchmark tries each.
const int readStrategies = 6;

static uint64_t readBy(int strategy, const char *data, int64_t lines) {
  switch (strategy) {
  case 0:
    return readLines(data, lines, 1, 0);
  case 1:
    return readLines(data, lines, 1, 2048);
  case 2:
    return readLines(data, lines, 2, 0);
  case 3:
    return readLines(data, lines, 4, 0);
  case 4:
    return readLines(data, lines, 4, 512);
  default:
    return readLines(data, lines, 8, 0);
  }
}

// The exclusive or of the buffers' words. They start and end on cache lines.
uint64_t readBuffers(int strategy, const char *const *buffers, const int64_t *bytes, int count) {
  uint64_t result = 0;
#pragma omp parallel reduction(^ : result)
  for (int b = 0; b < count; ++b) {
    const int64_t lines = bytes[b] / LineBytes;
    const int64_t first = lines * omp_get_thread_num() / omp_get_num_threads();
    const int64_t last = lines * (omp_get_thread_num() + 1) / omp_get_num_threads();
    result ^= readBy(strategy, buffers[b] + first * LineBytes, last - first);
  }
  return result;
}

// Doubles each element, so that the compiler cannot put memcpy in the loop's place.
void copyDoubled(const Floats *from, Floats *to, int64_t bytes) {
#pragma omp parallel for schedule(static)
  for (int64_t v = 0; v < bytes / VectorBytes; ++v) {
    to[v] = from[v] + from[v];
  }
}

// Does `flops` operations, in enough independent chains to keep every multiply-add unit busy.
float multiplyAdd(int64_t flops, float factor, float addend) {
  float result = 0;
#pragma omp parallel reduction(+ : result)
  {
    Floats chains[Chains];
#pragma GCC unroll 24
    for (int c = 0; c < Chains; ++c) {
      chains[c] = (Floats){0} + (float)c;
    }
    for (int64_t step = flops / (2 * Lanes * Chains * omp_get_num_threads()); step > 0; --step) {
#pragma GCC unroll 24
      for (int c = 0; c < Chains; ++c) {
        chains[c] = chains[c] * factor + addend;
      }
    }
    Floats sum = {0};
#pragma GCC unroll 24
    for (int c = 0; c < Chains; ++c) {
      sum += chains[c];
    }
    for (int lane = 0; lane < Lanes; ++lane) {
      result += sum[lane];
    }
  }
  return result;
}
