/* Calls the kernels of device_calls.moa on a device. The argument names the case to run. */
#include "k.h"

#include <openacc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(1)))

enum { LENGTH = 16, STARTS = 4 };

static float x[LENGTH];

/* x[i] is i on the side that the kernel should read. */
static void mix_at(int a, int b, int c, int d, int n, int m) {
  float ab[LENGTH], cd[LENGTH];
  CHECK(mix(x + a, x + b, x + c, x + d, ab, cd, n, m, NULL) == MOA_OK);
  for (int i = 0; i < n; ++i) {
    CHECK(ab[i] == 10 * (a + i) + (b + i));
  }
  for (int i = 0; i < m; ++i) {
    CHECK(cd[i] == 10 * (c + i) + (d + i));
  }
}

/* Windows that are equal, nested, chained, in two pairs, side by side, apart, and empty within another. */
static void mix_everywhere(void) {
  const int lengths[] = {0, 1, 2, 3, 9};
  for (int i = 0; i < 25; ++i) {
    for (int at = 0; at < STARTS * STARTS * STARTS * STARTS; ++at) {
      mix_at(at % STARTS * 2, at / STARTS % STARTS * 2, at / STARTS / STARTS % STARTS * 2,
             at / STARTS / STARTS / STARTS * 2, lengths[i % 5], lengths[i / 5]);
    }
  }
}

static void overlaps(void) {
  mix_everywhere();
  const int64_t words[3] = {0x0101010101010101, 0x0202020202020202, 7};
  int64_t out = 0;
  CHECK(widths((const int8_t *)words + 5, words + 1, &out, 5, 2, NULL) == MOA_OK && out == 7 + words[1] + 7);
}

static void overlaps_on_the_device(void) {
  acc_copyin(x, sizeof x);
  memset(x, 0, sizeof x);
  mix_everywhere();
  CHECK(acc_is_present(x, sizeof x));
  acc_delete(x, sizeof x);
}

static void empty(void) {
  float log[1] = {5};
  float total = 1;
  CHECK(mix(NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, NULL) == MOA_OK);
  CHECK(mix(x, x, x + 2, x + 4, x + 6, x + 8, 0, 0, NULL) == MOA_OK);
  CHECK(append(log, NULL, NULL, &total, 0, 1, 0, NULL) == MOA_OK && log[0] == 0 && total == 0);
}

static void resident(void) {
  float log[3] = {100, -1, -1};
  const int32_t good[2] = {1, 1};
  const int32_t bad[2] = {0, 2};
  float total = 0;
  const size_t bytes = append_workspace(3, 3, 2);
  void *const workspace = malloc(bytes);
  acc_create(workspace, bytes);
  acc_copyin(log, sizeof log);
  CHECK(append(log, x + 2, good, &total, 1, 3, 2, workspace) == MOA_OK && total == 106);
  CHECK(append(log, x + 2, bad, &total, 2, 3, 2, workspace) == MOA_INDEX_OUT_OF_RANGE);
  CHECK(append(log, x + 4, good, &total, 2, 3, 2, workspace) == MOA_OK && total == 116);
  CHECK(log[1] == -1 && log[2] == -1);
  acc_copyout(log, sizeof log);
  CHECK(log[0] == 100 && log[1] == 6 && log[2] == 10);
  acc_delete(workspace, bytes);
  free(workspace);
}

int main(int count, char **words) {
  static const struct {
    const char *name;
    void (*run)(void);
  } cases[] = {{"overlaps", overlaps},
               {"overlaps_on_the_device", overlaps_on_the_device},
               {"empty", empty},
               {"resident", resident}};
  for (int i = 0; i < LENGTH; ++i) {
    x[i] = (float)i;
  }
  for (size_t i = 0; count == 2 && i < sizeof cases / sizeof cases[0]; ++i) {
    if (strcmp(words[1], cases[i].name) == 0) {
      cases[i].run();
      CHECK(acc_get_property(0, acc_device_nvidia, acc_property_free_memory) ==
            acc_get_property(0, acc_device_nvidia, acc_property_memory));
      return 0;
    }
  }
  return 2;
}
