/* The prelude's loads, stores and shuffles against scalars, for the type and width that the command line gives. */
#include "vector_memory.h"

#include <assert.h>

static moa_T widened(moa_E element) {
#if MOA_E_f16 || MOA_E_bf16
  return moa_widen_E(element);
#elif MOA_E_bool
  return -(element != 0);
#else
  return element;
#endif
}

int main(void) {
  moa_E from[MOA_LANES + 1], to[MOA_LANES + 1];
  for (int lane = 0; lane <= MOA_LANES; ++lane) from[lane] = moa_narrow_E((moa_T)(lane * 7 % 11 - 5));
  for (int count = 0; count <= MOA_LANES; ++count) {
    memset(to, 0, sizeof to);
    const moa_TxN first = moa_load_first_ExN(from + 1, count);
    moa_store_first_ExN(to + 1, moa_load_ExN(from + 1), count);
    for (int lane = 0; lane < MOA_LANES; ++lane) {
      assert(first[lane] == (lane < count ? widened(from[lane + 1]) : 0) && widened(to[lane + 1]) == first[lane]);
    }
  }
  moa_store_ExN(to, moa_reverse_TxN(moa_load_ExN(from)));
  for (int lane = 0; lane < MOA_LANES; ++lane) assert(to[lane] == from[MOA_LANES - 1 - lane]);

  /* Lane k of the last fold is the sum of vector k. */
  moa_TxN vectors[MOA_LANES];
  for (int k = 0; k < MOA_LANES; ++k) vectors[k] = moa_iota_TxN(k + 1);
  const int block = 16 / sizeof(moa_T);
  for (int folded = 1; folded < MOA_LANES; folded *= 2) {
    for (int k = 0; k < MOA_LANES / folded / 2; ++k) {
      vectors[k] = moa_fold_add_TxN(vectors[2 * k], vectors[2 * k + 1], folded < block ? 1 : block);
    }
  }
  for (int k = 0; k < MOA_LANES; ++k) assert(vectors[0][k] == (k + 1) * MOA_LANES * (MOA_LANES - 1) / 2);
  return 0;
}
