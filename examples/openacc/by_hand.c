/* One decode step as a person might write it: three passes, int sizes, and atomic updates of the result. */
#include <math.h>
#include <stdlib.h>

void decode_by_hand(const float *restrict q, const float *restrict K, const float *restrict V, float *restrict out,
                    int n, int dk, int dv) {
  float *weight = malloc(sizeof(float) * (size_t)(n + 1));
  if (weight == NULL) {
    abort();
  }
  float peak = -INFINITY;
  float total = 0;
  int d;
  float share;

#pragma acc data copyin(q[0 : dk], K[0 : n * dk]) copyin(V[0 : n * dv]) copyout(out[0 : dv]) create(weight[0 : n])
  {
#pragma acc parallel loop gang reduction(max : peak)
    for (int l = 0; l < n; l++) {
      float score = 0;
#pragma acc loop vector reduction(+ : score)
      for (int j = 0; j < dk; j++) {
        score += K[l * dk + j] * q[j];
      }
      weight[l] = score / sqrtf((float)dk);
      peak = fmaxf(peak, weight[l]);
    }

#pragma acc parallel loop gang vector reduction(+ : total)
    for (int l = 0; l < n; l++) {
      weight[l] = expf(weight[l] - peak);
      total += weight[l];
    }

#pragma acc parallel loop gang vector
    for (d = 0; d < dv; d++) {
      out[d] = 0;
    }

#pragma acc parallel loop gang
    for (int l = 0; l < n; l++) {
#pragma acc loop vector private(share)
      for (d = 0; d < dv; d++) {
        share = weight[l] / total * V[l * dv + d];
#pragma acc atomic update
        out[d] += share;
      }
    }
  }
  free(weight);
}
