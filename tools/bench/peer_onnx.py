"""ONNX Runtime's GroupQueryAttention, with the cache bound in place."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import onnxruntime
from onnx import TensorProto, helper

import data
from data import Array
from timing import Contender

LIBRARY = "ONNX Runtime"


def _session(hq: int, hkv: int) -> Any:
    inputs = ["query", "key", "value", "past_key", "past_value", "last_position", "length"]
    outputs = ["out", "present_key", "present_value"]
    node = helper.make_node(
        "GroupQueryAttention", inputs, outputs, domain="com.microsoft", num_heads=hq, kv_num_heads=hkv
    )

    def declared(name: str) -> Any:
        kind = TensorProto.INT32 if name in ("last_position", "length") else TensorProto.FLOAT
        return helper.make_tensor_value_info(name, kind, None)

    graph = helper.make_graph([node], "attention", list(map(declared, inputs)), list(map(declared, outputs)))
    opsets = [helper.make_opsetid("", 21), helper.make_opsetid("com.microsoft", 1)]
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = int(os.environ["OMP_NUM_THREADS"])
    options.log_severity_level = 3
    model = helper.make_model(graph, opset_imports=opsets, ir_version=10)
    return onnxruntime.InferenceSession(model.SerializeToString(), options, providers=["CPUExecutionProvider"])


def _by_token(array: Array) -> Array:
    """<1, tokens, heads * d>, from <heads, tokens, d>."""
    return data.copy(array.swapaxes(0, 1)).reshape(1, array.shape[1], -1)


class _Layer:
    """Attends from the last tokens, whose keys and values it writes over the equal ones in the cache."""

    def __init__(self, session: Any, Q: Array, K: Array, V: Array) -> None:
        self.heads, tokens, _ = Q.shape
        n = K.shape[1]
        self.inputs = {
            "query": _by_token(Q),
            "key": _by_token(K[:, -tokens:]),
            "value": _by_token(V[:, -tokens:]),
            "past_key": K[None],
            "past_value": V[None],
            "last_position": np.array([n - 1], np.int32),
            "length": np.array([n], np.int32),
        }
        self.out = data.empty((1, tokens, Q.size // tokens))
        self.binding = session.io_binding()
        for name, array in self.inputs.items():
            self.binding.bind_input(name, "cpu", 0, array.dtype, array.shape, array.ctypes.data)
        for name, array in (("out", self.out), ("present_key", K[None]), ("present_value", V[None])):
            self.binding.bind_output(name, "cpu", 0, array.dtype, array.shape, array.ctypes.data)

    def answer(self) -> Array:
        return self.out.reshape(self.out.shape[1], self.heads, -1).swapaxes(0, 1)


def _attention(Q: Array, caches: Sequence[tuple[Array, Array]]) -> list[Contender]:
    session = _session(len(Q), len(caches[0][0]))
    layers = [_Layer(session, Q, K, V) for K, V in caches]

    def run() -> None:
        for layer in layers:
            session.run_with_iobinding(layer.binding)

    return [Contender(LIBRARY, "GroupQueryAttention", run, lambda _: [layer.answer() for layer in layers])]


def decode(Q: Array, caches: Sequence[tuple[Array, Array]]) -> list[Contender]:
    return _attention(Q[:, None], caches)


def prefill(Q: Array, K: Array, V: Array) -> list[Contender]:
    return _attention(Q, [(K, V)])
