"""One decode step: a query against n cached tokens."""

import numpy as np

import moac

decode = moac.load("attention.moa").decode

q = np.array([1, 0], np.float32)
K = np.eye(2, dtype=np.float32)
V = np.array([[2, 4], [6, 8]], np.float32)
print(decode(q, K, V).round(4))
