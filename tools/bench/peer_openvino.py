"""OpenVINO, with a stateful model in the form that its CPU plugin fuses into one attention node."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import openvino
import openvino.opset13 as ops
from openvino.op.util import Variable, VariableInfo

import data
from data import Array
from timing import Contender

LIBRARY = "OpenVINO"


def _compile(model: Any) -> Any:
    # Left alone, it would keep the cache in 8 bits and compute in bf16 where the CPU can.
    settings = {
        "PERFORMANCE_HINT": "LATENCY",
        "INFERENCE_NUM_THREADS": int(os.environ["OMP_NUM_THREADS"]),
        "INFERENCE_PRECISION_HINT": "f32",
        "KV_CACHE_PRECISION": "f32",
    }
    return openvino.Core().compile_model(model, "CPU", settings)


def _repeated(cache: Any, hq: int, hkv: int, d: int) -> Any:
    if hq == hkv:
        return cache
    spread = ops.multiply(ops.unsqueeze(cache, np.int32(2)), np.ones((1, 1, hq // hkv, 1, 1), np.float32))
    return ops.reshape(spread, np.array([0, hq, -1, d], np.int32), special_zero=True)


def _stateful_model(hq: int, hkv: int, d: int, causal: bool) -> Any:
    query = ops.parameter([-1, hq, -1, d], np.float32)
    beams = ops.parameter([-1], np.int32)
    new_rows, caches, sinks = [], [], []
    for name in ("K", "V"):
        info = VariableInfo()
        info.data_shape = openvino.PartialShape([-1, hkv, -1, d])
        info.data_type = openvino.Type.f32
        info.variable_id = name
        variable = Variable(info)
        new_rows.append(ops.parameter([-1, hkv, -1, d], np.float32))
        past = ops.read_value(ops.constant(np.zeros((1, hkv, 0, d), np.float32)), variable)
        cache = ops.concat([ops.gather(past, beams, np.int32(0)), new_rows[-1]], 2)
        sinks.append(ops.assign(cache, variable))
        caches.append(_repeated(cache, hq, hkv, d))
    out = ops.scaled_dot_product_attention(query, *caches, causal=causal)
    compiled = _compile(openvino.Model([ops.result(out)], sinks, [query, *new_rows, beams]))
    # Unfused, the model would copy its cache at each step, and the race would be unfair to it.
    kinds = [node.get_rt_info()["layerType"].astype(str) for node in compiled.get_runtime_model().get_ops()]
    if "Concatenation" in kinds:
        raise RuntimeError("this version of OpenVINO did not fuse the cache into its attention node")
    return compiled


def _request(compiled: Any, *inputs: Array) -> Any:
    request = compiled.create_infer_request()
    for index, array in enumerate(inputs):
        request.set_input_tensor(index, openvino.Tensor(data.copy(array)))
    return request


def _infer(request: Any) -> Array:
    result: Array = request.infer(share_outputs=True)[0]
    return result


def decode(Q: Array, caches: Sequence[tuple[Array, Array]]) -> list[Contender]:
    hkv, n, d = caches[0][0].shape
    compiled = _stateful_model(len(Q), hkv, d, causal=False)
    beams = np.zeros(1, np.int32)
    requests = [_request(compiled, Q[None, :, None], K[None, :, -1:], V[None, :, -1:], beams) for K, V in caches]
    held = 0

    def hold(rows: int) -> None:
        nonlocal held
        held = rows
        for request, (K, V) in zip(requests, caches, strict=True):
            for state in request.query_state():
                state.state = openvino.Tensor(np.ascontiguousarray((K if state.name == "K" else V)[None, :, :rows]))

    def run() -> list[Array]:
        nonlocal held
        held += 1
        return [_infer(request) for request in requests]

    def get_ready(runs: int) -> None:
        # Each step appends a row. Going back, off the clock, means that it is never timed on more than n keys.
        if held + runs > n:
            hold(max(1, n - 1 - max(runs, n // 100)))
            run()  # The first step moves the cache to a larger buffer.

    hold(n - 1)
    return [Contender(LIBRARY, "stateful", run, list, get_ready=get_ready)]


def prefill(Q: Array, K: Array, V: Array) -> list[Contender]:
    hkv, _, d = K.shape
    compiled = _stateful_model(len(Q), hkv, d, causal=True)
    stateful = _request(compiled, Q[None], K[None], V[None], np.zeros(1, np.int32))

    def run() -> list[Array]:
        stateful.reset_state()
        return [_infer(stateful)]

    inputs = [ops.parameter([1, *Q.shape], np.float32) for _ in range(3)]
    model = openvino.Model([ops.result(ops.scaled_dot_product_attention(*inputs, causal=True))], inputs)
    stateless = _request(_compile(model), Q[None], *(array.repeat(len(Q) // hkv, 0)[None] for array in (K, V)))
    return [
        Contender(LIBRARY, "stateful", run, list),
        Contender(LIBRARY, "stateless", lambda: [_infer(stateless)], list),
    ]
