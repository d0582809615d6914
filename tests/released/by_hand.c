void total(const float *x, float *out, int n) {
  float sum = 0;
#pragma acc parallel loop gang vector
  for (int i = 0; i < n; i++) sum += x[i];
  *out = sum;
}

void wrong_total(const float *x, float *out, int n) { *out = n > 0 ? x[0] : 0; }
