/* A program written against interface.h.txt. It prints each check that fails. */
#include "interface.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) (void)((condition) || puts(#condition))

static void every_type(void) {
  const float x[] = {1, 2};
  const uint16_t h[] = {0x3800, 0x3C00}; /* 0.5 and 1 */
  const uint16_t b = 0x4080;             /* 4 */
  const int8_t q[] = {-8, 8};
  const bool mask[] = {false, true};
  double out[2];
  uint16_t total;
  CHECK(convert(x, 2, h, b, q, mask, true, 5000000000, out, &total, 2, NULL) == MOA_OK);
  CHECK(out[0] == 4999999995 && out[1] == 0 && total == 0x4200);
  CHECK(convert(NULL, 2, NULL, b, NULL, NULL, true, 0, NULL, &total, 0, NULL) == MOA_OK && total == 0);
  CHECK(convert(x, 0, h, b, q, mask, true, 0, out, &total, 2, NULL) == MOA_REQUIRES_FAILED);
  CHECK(convert(x, 2, h, b, q, mask, true, 0, out, &total, -1, NULL) == MOA_BAD_SIZE);
  CHECK(convert_workspace(-1) == 0);
}

static void a_cache(void) {
  float log[] = {1, 2, 0, 0};
  const float row[] = {3, 4};
  int32_t calls = 7;
  CHECK(push(log, &calls, row, 1, 2, 2, NULL) == MOA_OK);
  CHECK(push(log, &calls, row, 2, 2, 2, NULL) == MOA_CACHE_FULL);
  CHECK(log[1] == 2 && log[2] == 3 && log[3] == 4 && calls == 8);
}

static void a_workspace_at_any_address(void) {
  const float A[] = {1, 1, 1, 1};
  float share[2];
  int32_t part;
  char *room = malloc(select_kernel_workspace(9, 9) + 1);
  CHECK(select_kernel(A, 1, -1, share, &part, 2, 2, room + 1) == MOA_OK);
  CHECK(select_kernel(A, 2, 1, share, &part, 2, 2, room) == MOA_INDEX_OUT_OF_RANGE);
  CHECK(select_kernel(A, 1, 0, share, &part, 2, 2, room) == MOA_DIVISION_BY_ZERO);
  CHECK(share[0] > 0.4999f && share[0] < 0.5001f && part == -2);
  free(room);
}

int main(void) {
  every_type();
  a_cache();
  a_workspace_at_any_address();
  CHECK(MOA_NO_MEMORY == 6 && strcmp(moa_status_text(MOA_BAD_SIZE), "bad size") == 0);
  return puts("done") < 0;
}
