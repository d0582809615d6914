#include "compiler/driver/bench/bench.h"

#include "compiler/schedule/machine.h"

namespace moa::driver {
namespace {

struct ReadVariant {
  int streams;
  int prefetchBytes;
};

constexpr auto readVariants =
    std::to_array<ReadVariant>({{1, 0}, {2, 0}, {4, 0}, {8, 0}, {1, 2048}, {2, 1024}, {4, 512}});

constexpr std::string_view probeSource = R"c(
#include <stdint.h>
#include <string.h>
#ifdef _OPENMP
#include <omp.h>
int probe_threads(void) { return omp_get_max_threads(); }
#else
#define omp_get_thread_num() 0
#define omp_get_num_threads() 1
int probe_threads(void) { return 0; }
#endif

typedef uint64_t words __attribute__((vector_size(VECTOR_BYTES), may_alias));
typedef REAL reals __attribute__((vector_size(VECTOR_BYTES)));
enum { STEP = 256, LINE = 64, LANES = VECTOR_BYTES / sizeof(REAL) };

/* Each probe's work decides whether this is written. GCC drops a volatile local of a parallel region, and its work. */
volatile int probe_sink;
volatile REAL probe_half = 0.5;

/* The arrays start on a page and are padded to one, so whole steps may be read. */
static inline __attribute__((always_inline)) void
read_share(void *const *arrays, const int64_t *bytes, int64_t count, int thread, int threads, int streams, int ahead) {
  words seen[4] = {{0}};
  for (int64_t k = 0; k < count; ++k) {
    const int64_t steps = (bytes[k] + STEP - 1) / STEP;
    const char *at = (const char *)arrays[k] + steps * thread / threads * STEP;
    const char *end = (const char *)arrays[k] + steps * (thread + 1) / threads * STEP;
    const int64_t stride = (end - at) / STEP / streams * STEP;
    for (const char *stop = at + stride; at < stop; at += STEP) {
#pragma GCC unroll 8
      for (int s = 0; s < streams; ++s) {
#pragma GCC unroll 16
        for (int v = 0; v < STEP / VECTOR_BYTES; ++v) {
          if (ahead && v * VECTOR_BYTES % LINE == 0) __builtin_prefetch(at + s * stride + v * VECTOR_BYTES + ahead);
          seen[v % 4] ^= ((const words *)(at + s * stride))[v];
        }
      }
    }
    for (at += (streams - 1) * stride; at < end; at += VECTOR_BYTES) seen[0] ^= *(const words *)at;
  }
  const words all = seen[0] ^ seen[1] ^ seen[2] ^ seen[3];
  uint64_t folded = 0;
  for (int lane = 0; lane < VECTOR_BYTES / 8; ++lane) folded ^= all[lane];
  if (folded == 1) probe_sink = 1;
}

#define READ(name, streams, ahead) \
  void name(void *const *arrays, const int64_t *bytes, int64_t count, int threads) { \
    if (threads == 1) { \
      read_share(arrays, bytes, count, 0, 1, streams, ahead); \
      return; \
    } \
    _Pragma("omp parallel num_threads(threads)") \
    read_share(arrays, bytes, count, omp_get_thread_num(), omp_get_num_threads(), streams, ahead); \
  }

/* Independent chains hide the latency. Their values stay near 2, so none is ever denormal. */
double probe_multiply_add(int64_t steps, int threads) {
  double flops = 0;
#pragma omp parallel num_threads(threads) reduction(+ : flops)
  {
    const REAL half = probe_half;
    const reals scale = (reals){0} + half, shift = scale + half;
    reals ramp = shift, chain[CHAINS];
    for (int lane = 0; lane < LANES; ++lane) ramp[lane] += (REAL)lane; /* equal lanes could be computed once */
#pragma GCC unroll 32
    for (int c = 0; c < CHAINS; ++c) chain[c] = ramp + (REAL)c;
    for (int64_t step = 0; step < steps; ++step) {
#pragma GCC unroll 32
      for (int c = 0; c < CHAINS; ++c) chain[c] = chain[c] * scale + shift;
    }
    reals total = {0};
#pragma GCC unroll 32
    for (int c = 0; c < CHAINS; ++c) total += chain[c];
    REAL folded = 0;
    for (int lane = 0; lane < LANES; ++lane) folded += total[lane];
    if (folded == 1) probe_sink = 1;
    flops += 2.0 * LANES * CHAINS * (double)steps;
  }
  return flops;
}
)c";

} // namespace

Probes buildProbes(const Toolchain &toolchain, Type type) {
  const Machine host = hostMachine();
  std::string source =
      fmt::format("#define VECTOR_BYTES {}\n#define CHAINS {}\n#define REAL {}\n{}", host.vectorBytes,
                  std::clamp(host.vectorRegisters - 4, 8, 24), type == Type::F64 ? "double" : "float", probeSource);
  for (std::size_t number = 0; number < readVariants.size(); ++number) {
    source += fmt::format("READ(probe_read{}, {}, {})\n", number, readVariants[number].streams,
                          readVariants[number].prefetchBytes);
  }
  const Library library(toolchain, {{"probes.c", source}});
  const int threads = library.function<int()>("probe_threads")();
  Probes probes{.multiplyAdd = library.function<Probes::MultiplyAdd>("probe_multiply_add"),
                .defaultThreads = std::max(threads, 1),
                .hasThreads = threads > 0};
  for (std::size_t number = 0; number < readVariants.size(); ++number) {
    probes.reads.push_back(library.function<Probes::Read>(fmt::format("probe_read{}", number)));
  }
  return probes;
}

} // namespace moa::driver
