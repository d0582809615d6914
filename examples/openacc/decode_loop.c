/* A decode loop whose cache never leaves the device. A step moves q, k and v there, and the result back. */
#include "step.h"

#include <stdio.h>
#include <stdlib.h>

enum { dk = 64, dv = 64, capacity = 256 };

int main(void) {
  /* The workspace never shrinks as a size grows, so the size for a full cache does for every step. */
  const size_t bytes = step_workspace(dk, dv, capacity, capacity);
  char *workspace = malloc(bytes);
  float *K = malloc(sizeof(float) * capacity * dk);
  float *V = malloc(sizeof(float) * capacity * dv);
  int status = workspace && K && V ? MOA_OK : MOA_NO_MEMORY;
  float q[dk] = {0};
  float k[dk] = {0};
  float v[dv] = {0};
  float out[dv] = {0};

  /* The kernel's own data clauses find these three present, and so copy none of them. */
#pragma acc data create(K[0 : capacity * dk], V[0 : capacity * dv], workspace[0 : bytes]) if (status == MOA_OK)
  for (int t = 0; t < capacity && status == MOA_OK; t++) {
    k[0] = 1;
    v[0] = (float)t;
    status = step(q, k, v, K, V, out, dk, dv, t, capacity, workspace);
  }

  if (status == MOA_OK) {
    /* A query of zeros weighs all tokens alike, which gives the mean of 0 ... 255. */
    printf("%.1f\n", out[0]);
  } else {
    fprintf(stderr, "step failed with status %d\n", status);
  }
  free(V);
  free(K);
  free(workspace);
  return status;
}
