// One decode step from C: a query against two cached tokens.
#include "decode.h"

#include <stdio.h>

int main(void) {
  enum { dk = 2, n = 2, dv = 2 };
  const float q[dk] = {1, 0};
  const float K[n * dk] = {1, 0, 0, 1};
  const float V[n * dv] = {2, 4, 6, 8};
  float out[dv];

  // With no workspace the kernel allocates its own. A loop would pass decode_workspace(dk, n, dv) bytes.
  const int status = decode(q, K, V, out, dk, n, dv, NULL);
  if (status != 0) {
    fprintf(stderr, "decode failed with status %d\n", status);
    return 1;
  }
  printf("%.4f %.4f\n", out[0], out[1]);
  return 0;
}
