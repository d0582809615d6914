#include "compiler/check/operators.h"
#include "compiler/symbolic/polynomial.h"

namespace moa::check {
namespace {

/// The number of elements in a shape may need 64 bits even if each extent does not.
const Node *applyPi(const Site &site) {
  const Node *factors = site[0]->rank() == 0 ? site.builder().stack({site[0]}, site.where()) : site[0];
  return applyReduce(site, Op::Multiply,
                     factors->type == Type::I32 ? site.builder().convert(factors, Type::I64, site.where()) : factors);
}

} // namespace

const Node *applyBuiltin(Site &site, syntax::Builtin builtin) {
  using enum syntax::Builtin;
  const Node *first = site[0];
  switch (builtin) {
  case Rho:
    return site.builder().indexVector(first->shape, site.where());
  case Dim:
    return site.builder().integer(std::ssize(first->shape), site.where());
  case Tau:
    return site.builder().indexValue(productOf(first->shape), site.where());
  case Pi:
    return applyPi(site);
  case Rav:
    return first->rank() == 1 ? first : site.view(graph::Ravel{}, first, {productOf(first->shape)});
  case Iota:
    return applyIota(site);
  case Rev:
    return applyReverse(site);
  case Tran:
    return applyTranspose(site);
  case Psi:
    return applyPsi(site);
  case Reshape:
    return applyReshape(site);
  case Take:
    return applyTake(site);
  case Drop:
    return applyDrop(site);
  case Rot:
    return applyRotate(site);
  case Cat:
    return applyCatenate(site);
  case Gamma:
    return applyGamma(site);
  case Ungamma:
    return applyUngamma(site);
  default:
    return applyScalarFunction(site, builtin);
  }
}

} // namespace moa::check
