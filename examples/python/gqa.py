"""Grouped-query attention: six query heads share two KV heads, and nothing is copied."""

import numpy as np

import moac

gqa = moac.load("attention.moa").gqa

hq, hkv, n, d = 6, 2, 64, 32
random = np.random.default_rng(0)
Q = random.standard_normal((hq, d), np.float32)
K = random.standard_normal((hkv, n, d), np.float32)
V = np.stack([np.full((n, d), value, np.float32) for value in (10, 20)])  # The result shows which head was read.
print(gqa(Q, K, V)[:, 0].round(3))
