/* Runs the kernels of processors.moa on fixed inputs and prints every result. */
#include "processors.h"

#include <stdio.h>

enum { HQ = 6, HKV = 2, KEYS = 301, WIDTH = 43, COUNT = HKV * KEYS * WIDTH, ROWS = 21, COLUMNS = 67 };

static float x[COUNT];
static int8_t codes[COUNT];
static uint16_t half[COUNT];
static uint16_t brain[COUNT];
static float out[COUNT];

static void print(int status, int count) {
  for (int i = 0; i < count; ++i) {
    printf("%.9g\n", status == MOA_OK ? out[i] : 1e30);
  }
}

int main(void) {
  uint32_t seed = 1;
  for (int i = 0; i < COUNT; ++i) {
    seed = seed * 1664525u + 1013904223u;
    x[i] = (float)(seed >> 8) * 0x1p-23f - 1;
    codes[i] = (int8_t)(seed >> 13);
  }
  print(narrow(x, codes, half, brain, out, COUNT, NULL), COUNT);
  print(grouped(x, half, brain, out, HQ, WIDTH, HKV, KEYS, NULL), HQ * WIDTH);
  print(ties(x, x + 100, out, COLUMNS, NULL), COLUMNS);
  print(product(x, x + 1000, out, ROWS, WIDTH, COLUMNS, NULL), ROWS * COLUMNS);
  for (int i = 0; i < COUNT; ++i) {
    printf("%d %d\n", half[i], brain[i]);
  }
  return 0;
}
