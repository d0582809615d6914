/* Calls the kernels of calls.moa as a C program would. The argument names the case to run. */
#define _GNU_SOURCE
#include "calls.h"

#include <dlfcn.h>
#include <fenv.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define CHECK(condition) check(condition, #condition, __LINE__)

static void check(bool holds, const char *text, int line) {
  if (!holds) {
    fprintf(stderr, "calls.c:%d: failed: %s\n", line, text);
    exit(1);
  }
}

/* The linker sends the kernels' calls of malloc here. */
static bool malloc_fails;
void *__real_malloc(size_t bytes);
void *__wrap_malloc(size_t bytes) { return malloc_fails ? NULL : __real_malloc(bytes); }

/* The OpenMP library finds this definition before libc's. */
static int threads_made;
int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *), void *argument) {
  __atomic_fetch_add(&threads_made, 1, __ATOMIC_RELAXED);
  return ((__typeof__(&pthread_create))dlsym(RTLD_NEXT, "pthread_create"))(thread, attributes, run, argument);
}

static char *map(size_t bytes) {
  char *start = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  CHECK(start != MAP_FAILED);
  return start;
}

/* An array that ends where a page that cannot be touched begins. */
static float *filled(int64_t count, float value) {
  const size_t page = (size_t)sysconf(_SC_PAGESIZE);
  const size_t bytes = ((size_t)count * sizeof(float) + page - 1) / page * page;
  char *end = map(bytes + page) + bytes;
  CHECK(mprotect(end, page, PROT_NONE) == 0);
  float *array = (float *)end - count;
  for (int64_t i = 0; i < count; ++i) {
    array[i] = value;
  }
  return array;
}

static float *scrambled(int64_t count, uint32_t seed) {
  float *array = filled(count, 0);
  for (int64_t i = 0; i < count; ++i) {
    seed = seed * 1664525u + 1013904223u;
    array[i] = (float)(seed >> 8) * 0x1p-23f - 1;
  }
  return array;
}

static bool near(float value, float expected) { return fabsf(value - expected) <= 1e-6f * fabsf(expected); }

static void tails(void) {
  for (int64_t n = 1; n <= 67; ++n) {
    float *ramp = filled(n, 0);
    float *out = filled(n, NAN);
    for (int64_t i = 0; i < n; ++i) {
      ramp[i] = (float)(i + 1);
    }
    CHECK(dot(filled(n, 1), ramp, &out[n - 1], n, NULL) == MOA_OK && out[n - 1] == (float)(n * (n + 1) / 2));
    CHECK(twice(ramp, out, n, NULL) == MOA_OK && out[0] == 2 && out[n - 1] == (float)(2 * n));
    CHECK(decode(filled(n, 0), filled(n * n, 1), filled(n * n, 3), out, n, n, n, NULL) == MOA_OK);
    CHECK(near(out[0], 3) && near(out[n - 1], 3));
  }
}

static void unaligned(void) {
  float *ramp = (float *)map(4096) + 1;
  float *out = (float *)map(4096) + 1;
  for (int i = 0; i < 33; ++i) {
    ramp[i] = (float)(i + 1);
  }
  CHECK(dot(filled(33, 1), ramp, out, 33, NULL) == MOA_OK && out[0] == 561);
  CHECK(twice(ramp, out, 33, NULL) == MOA_OK && out[32] == 66);
}

static void far_offsets(void) {
  const int64_t room = INT64_C(1) << 30;
  const float *keys = (float *)map(3 * (size_t)room * sizeof(float));
  float *values = (float *)map(3 * (size_t)room * sizeof(float));
  for (int i = 0; i < 40; ++i) {
    values[2 * room + i] = 7;
  }
  float *out = filled(3, NAN);
  CHECK(batch(filled(3, 0), keys, values, out, 3, 40, room, NULL) == MOA_OK);
  CHECK(out[0] == 0 && out[1] == 0 && near(out[2], 7));
}

static void long_sequence(void) {
  const int64_t n = INT64_C(1) << 22;
  float out = NAN;
  CHECK(decode(filled(1, 0), filled(n, 0), filled(n, 1), &out, 1, n, 1, NULL) == MOA_OK && near(out, 1));
}

static void denormals(void) {
  float *keys = filled(4096, -95);
  keys[0] = 0;
  float out = NAN;
  fenv_t before;
  fenv_t after;
  fegetenv(&before);
  CHECK(decode(filled(1, 1), keys, filled(4096, 1), &out, 1, 4096, 1, NULL) == MOA_OK && near(out, 1));
  fegetenv(&after);
#ifdef __x86_64__
  CHECK((before.__mxcsr & ~0x3Fu) == (after.__mxcsr & ~0x3Fu));
#endif
  volatile float tiny = 0x1p-140f;
  CHECK(tiny / 2 > 0 && fegetround() == FE_TONEAREST);
}

enum { KEYS = 20011, WIDTH = 40 };

/* Prints the bits of a result that is large enough to be split, so that runs can be compared. */
static void bits(void) {
  const float *q = scrambled(WIDTH, 1);
  const float *keys = scrambled(KEYS * WIDTH, 2);
  const float *values = scrambled(KEYS * WIDTH, 3);
  float out[3][WIDTH];
  CHECK(decode(q, keys, values, out[0], WIDTH, KEYS, WIDTH, NULL) == MOA_OK);
#ifdef _OPENMP
#pragma omp parallel for num_threads(2)
#endif
  for (int caller = 1; caller <= 2; ++caller) {
    CHECK(decode(q, keys, values, out[caller], WIDTH, KEYS, WIDTH, NULL) == MOA_OK);
  }
  CHECK(memcmp(out[0], out[1], sizeof out[0]) == 0 && memcmp(out[0], out[2], sizeof out[0]) == 0);
  for (int d = 0; d < WIDTH; ++d) {
    printf("%a\n", out[0][d]);
  }
  CHECK(dot(keys, values, out[0], KEYS * WIDTH, NULL) == MOA_OK);
  printf("%a\n", out[0][0]);
}

/* Calls that want teams of several sizes. Prints how many threads were made. */
static void teams(void) {
  const float *q = scrambled(WIDTH, 1);
  const float *keys = scrambled(KEYS * WIDTH, 2);
  const float *ones = filled(KEYS, 1);
  float *out = filled(KEYS, NAN);
  for (int64_t round = 0; round < 5; ++round) {
    for (int64_t n = KEYS; n > 100; n /= 2) {
      CHECK(decode(q, keys, keys, out, WIDTH, n, WIDTH, NULL) == MOA_OK);
      const int64_t rows = n / 8 + round;
      CHECK(ragged(ones, out, rows, NULL) == MOA_OK);
      for (int64_t i = 0; i < rows; ++i) {
        CHECK(out[i] == (float)(rows + 1));
      }
    }
  }
  printf("%d\n", threads_made);
}

static void own_workspace(void) {
  const float *q = scrambled(WIDTH, 1);
  const float *keys = scrambled(KEYS * WIDTH, 2);
  float expected[WIDTH];
  float out[WIDTH];
  CHECK(decode(q, keys, keys, expected, WIDTH, KEYS, WIDTH, NULL) == MOA_OK);
  const size_t bytes = decode_workspace(WIDTH, KEYS, WIDTH);
  char *memory = map(bytes + 256);
  malloc_fails = true;
  CHECK(decode(q, keys, keys, out, WIDTH, KEYS, WIDTH, NULL) == (bytes > 0 ? MOA_NO_MEMORY : MOA_OK));
  for (size_t offset = 1; offset <= 64; offset += 9) {
    memset(memory, 0xFF, bytes + 256);
    CHECK(decode(q, keys, keys, out, WIDTH, KEYS, WIDTH, memory + offset) == MOA_OK);
    CHECK(memcmp(out, expected, sizeof out) == 0);
    for (size_t at = 0; at < bytes + 256; ++at) {
      CHECK(memory[at] == (char)0xFF || (at >= offset && at < offset + bytes));
    }
  }
}

static void workspace_grows(void) {
  for (int64_t size = 0; size < INT64_MAX / 2;) {
    const int64_t next = size + 1 + size / 50;
    CHECK(decode_workspace(64, size, 64) <= decode_workspace(64, next, 64));
    CHECK(decode_workspace(size, 5000, 64) <= decode_workspace(next, 5000, 64));
    CHECK(decode_workspace(64, 5000, size) <= decode_workspace(64, 5000, next));
    CHECK(batch_workspace(size, size, size) <= batch_workspace(next, next, next));
    size = next;
  }
  CHECK(decode_workspace(1024, INT64_C(1) << 36, 1024) < SIZE_MAX);
  CHECK(decode_workspace(INT64_MIN, -1, 1) == 0);
}

static void errors(void) {
  float cache[2] = {5, 6};
  int32_t counts[3] = {10, 20, 30};
  const int32_t good[3] = {2, 0, 1};
  const int32_t bad[3] = {2, 0, 3};
  int32_t out[3];
  CHECK(update(cache, counts, good, 1, out, -1, 2, 3, NULL) == MOA_BAD_SIZE);
  CHECK(update(cache, counts, good, 1, out, 3, 2, 3, NULL) == MOA_BAD_SIZE);
  CHECK(update(cache, counts, good, 1, out, INT64_MAX, INT64_MAX, 3, NULL) == MOA_BAD_SIZE);
  CHECK(update(cache, counts, good, 1, out, 1, 2, 5, NULL) == MOA_REQUIRES_FAILED);
  CHECK(update(cache, counts, good, 1, out, 1, 2, 0, NULL) == MOA_REQUIRES_FAILED);
  CHECK(update(cache, counts, good, 1, out, 2, 2, 3, NULL) == MOA_CACHE_FULL);
  CHECK(update(cache, counts, bad, 1, out, 1, 2, 3, NULL) == MOA_INDEX_OUT_OF_RANGE);
  CHECK(update(cache, counts, good, 0, out, 1, 2, 3, NULL) == MOA_DIVISION_BY_ZERO);
  CHECK(decode(cache, cache, cache, cache, INT64_C(1) << 40, INT64_C(1) << 40, 1, NULL) == MOA_BAD_SIZE);
  CHECK(cache[0] == 5 && cache[1] == 6 && counts[0] == 10 && counts[1] == 20 && counts[2] == 30);
  CHECK(update(cache, counts, good, 1, out, 1, 2, 3, NULL) == MOA_OK);
  CHECK(cache[0] == 5 && cache[1] == 1 && counts[0] == 11 && out[0] == 31 && out[2] == 21);
  CHECK(strcmp(moa_status_text(MOA_DIVISION_BY_ZERO), "division by zero") == 0);
}

int main(int count, char **words) {
  static const struct {
    const char *name;
    void (*run)(void);
  } cases[] = {{"tails", tails},
               {"unaligned", unaligned},
               {"far_offsets", far_offsets},
               {"long_sequence", long_sequence},
               {"denormals", denormals},
               {"bits", bits},
               {"teams", teams},
               {"own_workspace", own_workspace},
               {"workspace_grows", workspace_grows},
               {"errors", errors}};
  for (size_t i = 0; count == 2 && i < sizeof cases / sizeof cases[0]; ++i) {
    if (strcmp(words[1], cases[i].name) == 0) {
      cases[i].run();
      return 0;
    }
  }
  return 2;
}
