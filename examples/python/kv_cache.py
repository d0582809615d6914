"""A decode loop. Each step appends one row to the cache in place, then attends over the live rows."""

import numpy as np

import moac

step = moac.load("attention.moa").step

T, d = 4, 2
K = np.empty((T, d), np.float32)
V = np.empty((T, d), np.float32)
q = np.zeros(d, np.float32)  # All keys score the same, so each result is the mean of the values so far.
for t in range(T):
    k = np.ones(d, np.float32)
    v = np.array([t, 10 * t], np.float32)
    print(step(q, k, v, K, V, t=t).round(4))
