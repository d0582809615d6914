#include "compiler/dnf/reshape.h"

#include "compiler/symbolic/polynomial.h"

#include <algorithm>
#include <optional>

namespace moa::dnf {
namespace {

std::vector<Expr> axesBetween(const std::vector<Expr> &axes, std::size_t begin, std::size_t end) {
  return {axes.begin() + static_cast<std::ptrdiff_t>(begin), axes.begin() + static_cast<std::ptrdiff_t>(end)};
}

/// A place between axes in each of two shapes.
struct Seam {
  std::size_t shape = 0;
  std::size_t source = 0;
};

/// The nearest seam after `from` with equal counts before it, or after it.
Seam nextSeam(Seam from, const std::vector<Expr> &shape, const std::vector<Expr> &source, const Facts &facts) {
  const auto agree = [&](const std::vector<Expr> &left, const std::vector<Expr> &right) {
    return facts.simplify(productOf(left)) == facts.simplify(productOf(right));
  };
  for (std::size_t inShape = from.shape + 1; inShape < shape.size(); ++inShape) {
    for (std::size_t inSource = from.source + 1; inSource < source.size(); ++inSource) {
      if (agree(axesBetween(shape, from.shape, inShape), axesBetween(source, from.source, inSource)) ||
          agree(axesBetween(shape, inShape, shape.size()), axesBetween(source, inSource, source.size()))) {
        return {.shape = inShape, .source = inSource};
      }
    }
  }
  return {.shape = shape.size(), .source = source.size()};
}

void appendUngamma(std::vector<Expr> &index, Expr offset, const std::vector<Expr> &shape, const Facts &facts) {
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    const Expr rows = floorDivide(offset, productOf(axesBetween(shape, axis + 1, shape.size())));
    index.push_back(facts.simplify(axis == 0 ? rows : modulo(rows, shape[axis])));
  }
}

} // namespace

std::vector<Expr> reshapedIndex(const std::vector<Expr> &index, const std::vector<Expr> &shape,
                                const std::vector<Expr> &source, const Facts &facts) {
  std::vector<Expr> result;
  if (std::ranges::any_of(source, [](Expr extent) { return isConstant(extent, 0); })) {
    result.assign(source.size(), indexConstant(0));
    return result;
  }
  for (Seam from; from.source < source.size();) {
    const Seam to = nextSeam(from, shape, source, facts);
    const Expr offset = gamma(axesBetween(index, from.shape, to.shape), axesBetween(shape, from.shape, to.shape));
    appendUngamma(result, offset, axesBetween(source, from.source, to.source), facts);
    from = to;
  }
  return result;
}

} // namespace moa::dnf
