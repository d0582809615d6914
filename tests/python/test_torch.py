"""PyTorch's tensors, whose memory can move or be absent, and autograd."""

import copy
import io
import warnings
from collections import deque

import pytest

import moac

torch = pytest.importorskip("torch")
# PyTorch's forward mode loads parts of itself that it has deprecated.
pytestmark = pytest.mark.filterwarnings("error", "ignore:.*torch.jit")

SPEC = """
kernel scale(x: f32<n>, by: f32) -> (out: f32<n>) { out = by * x }
kernel total(A: f32<m, n>) -> (out: f32) { out = +red rav A }
kernel bump(inout x: f32<n>, at: i64) -> () { x = x + <at> psi x }
"""
IN_PLACE = "modified by an inplace operation"


@pytest.fixture
def kernels(tmp_path):
    (tmp_path / "spec.moa").write_text(SPEC)
    return moac.load(tmp_path / "spec.moa")


@pytest.mark.parametrize(
    "write",
    [
        lambda kernels, x: kernels.bump(x, 0),
        lambda kernels, x: kernels.bump(x[1:], 0),
        lambda kernels, x: kernels.bump.prepare(x, 0)(),
        lambda kernels, x: kernels.scale([1, 2], 3, out=x),
    ],
)
def test_a_write_to_a_saved_tensor_fails_the_backward_pass(kernels, write):
    w, x = torch.ones(2, requires_grad=True), torch.ones(2)
    y = (w * x).sum()
    write(kernels, x)
    with pytest.raises(RuntimeError, match=IN_PLACE):
        y.backward()


def test_so_does_the_reuse_of_a_prepared_result(kernels):
    call = kernels.scale.prepare(torch.ones(2), 2)
    y = (torch.ones(2, requires_grad=True) * call()).sum()
    call()
    with pytest.raises(RuntimeError, match=IN_PLACE):
        y.backward()


def test_reads_and_refused_calls_do_not(kernels):
    w, x = torch.ones(2, requires_grad=True), torch.full((2,), 3.0)
    y = (w * x).sum()
    kernels.scale(x, 2)
    kernels.bump.prepare(x, 0)
    with pytest.raises(moac.KernelError):
        kernels.bump(x, 2)
    y.backward()
    assert w.grad.tolist() == [3, 3]


@pytest.mark.parametrize("part", [lambda h: h, lambda h: h[1:], lambda h: h.chunk(2)[0]])
def test_no_gradient_flows_through_a_write(kernels, part):
    w = torch.ones(2, requires_grad=True)
    h = w + 1
    before = h.sum()
    with pytest.warns(UserWarning, match="'x' requires a gradient"):
        kernels.bump(part(h), 0)
    with pytest.raises(RuntimeError, match=f"{IN_PLACE}: the moac kernel 'bump'"):
        h.sum().backward()
    before.backward()
    assert w.grad.tolist() == [1, 1]


@pytest.mark.parametrize(
    "call",
    [
        lambda scale, w: scale(w, 2),
        lambda scale, w: scale(w.expand(2), 2),
        lambda scale, w: scale([1], w[0]),
        lambda scale, w: scale.prepare(w, 2)(),
    ],
)
def test_a_lost_gradient_is_warned_of_once(kernels, call):
    w = torch.ones(1, requires_grad=True)
    with torch.no_grad():
        call(kernels.scale, w)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(kernels.scale, w)
        call(kernels.scale, w)
    assert [("requires a gradient" in str(each.message), each.filename) for each in caught] == [(True, __file__)]


@pytest.mark.parametrize(
    "call",
    [
        lambda scale, x: scale(x, 2),
        lambda scale, x: scale(by=2, x=x.expand(2)),
        lambda scale, x: scale([x[0]], 2),
        lambda scale, x: scale([1], x[0]),
        lambda scale, x: scale.prepare(x, 2)(),
    ],
)
def test_so_is_a_lost_tangent(kernels, call):
    forward, x = torch.autograd.forward_ad, torch.ones(1)
    with forward.dual_level():
        call(kernels.scale, x)
        dual = forward.make_dual(x, x.clone())
        with pytest.warns(UserWarning, match="has a tangent") as caught:
            call(kernels.scale, dual)
            call(kernels.scale, dual)
    assert [each.filename for each in caught] == [__file__]


def test_a_kernel_in_a_function_of_autograd(kernels):
    class Triple(torch.autograd.Function):
        @staticmethod
        def forward(context, x):
            return kernels.scale(x, 3)

        @staticmethod
        def backward(context, gradient):
            return kernels.scale(gradient, 3)

        jvp = backward

    w = torch.ones(2, requires_grad=True)
    Triple.apply(w).sum().backward()
    assert w.grad.tolist() == [3, 3]
    forward = torch.autograd.forward_ad
    with forward.dual_level():
        tripled = Triple.apply(forward.make_dual(torch.ones(2), torch.ones(2)))
        assert forward.unpack_dual(tripled).tangent.tolist() == [3, 3]


def test_a_prepared_call_follows_its_tensors(kernels):
    x = torch.ones(4)
    call = kernels.scale.prepare(x, 2)
    x.share_memory_().add_(1)
    assert call().share_memory_().tolist() == [4] * 4
    x.data = torch.arange(4.0)
    assert call().tolist() == [0, 2, 4, 6]


@pytest.mark.parametrize(
    ("change", "error"),
    [
        (lambda x: x.resize_(2), ValueError),
        (lambda x: x.set_(torch.ones(8)[::2]), ValueError),
        (lambda x: setattr(x, "data", x.half()), TypeError),
        (lambda x: x.untyped_storage().resize_(8), TypeError),
    ],
)
def test_or_refuses_them(kernels, change, error):
    x = torch.ones(4)
    call = kernels.scale.prepare(x, 2)
    change(x)
    with pytest.raises(error, match="'x'"):
        call()


def views_of(x):
    return x, x[1:], x[::2], x[3]


def shrunk(size):
    views = views_of(torch.ones(4))
    views[0].untyped_storage().resize_(size)
    return views


@pytest.mark.parametrize(
    "make",
    [
        lambda: shrunk(0),
        lambda: shrunk(8),
        lambda: views_of(torch._efficientzerotensor(4)),
        lambda: views_of(torch._subclasses.FakeTensorMode().from_tensor(torch.ones(4))),
        lambda: views_of(torch.ones(4, device="meta")),
    ],
)
def test_a_tensor_with_no_memory(kernels, make):
    *vectors, scalar = make()
    for x in vectors:
        with pytest.raises(TypeError, match="'x'"):
            kernels.scale(x, 2)
    with pytest.raises(TypeError, match="'by'"):
        kernels.scale([1], scalar)
    for A in ([vectors[0]], deque([vectors[1]]), [(1, scalar)]):
        with pytest.raises(TypeError, match="'A' is not a dense tensor"):
            kernels.total(A)


@pytest.mark.parametrize("transform", [torch.func.vmap, torch.func.grad, torch.func.functionalize])
def test_a_tensor_inside_a_transform(kernels, transform):
    with pytest.raises(TypeError, match="'x'"):
        transform(lambda x: kernels.scale(x, 2).sum())(torch.ones(2, 2))


def test_empty_tensors(kernels):
    assert kernels.scale(torch.ones(4)[4:], 2, out=torch.empty(0)).shape == (0,)


def test_a_model_that_holds_a_kernel(kernels):
    model, file = torch.nn.Linear(1, 1), io.BytesIO()
    model.kernels, model.scale = kernels, kernels.scale
    torch.save(model, file)
    for twin in (copy.deepcopy(model), torch.load(io.BytesIO(file.getvalue()), weights_only=False)):
        assert twin.scale(torch.ones(1), 2) == twin.kernels.scale(torch.ones(1), 2) == 2
