#include "compiler/onf/overflow.h"

#include "compiler/symbolic/facts.h"
#include "compiler/symbolic/nodes.h"

#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <unordered_set>

namespace moa::onf {
namespace {

constexpr double largestMagnitude = 1e18;

/// `formula + constant`, in F64. The formula may be unset.
struct Magnitude {
  Expr formula;
  double constant = 0;

  [[nodiscard]] Expr whole() const {
    const Expr number = realConstant(Type::F64, constant);
    return !formula ? number : constant == 0 ? formula : formula + number;
  }

  void add(const Magnitude &other) {
    formula = formula && other.formula ? formula + other.formula : formula ? formula : other.formula;
    constant += other.constant;
  }
};

/// Whether the node is an integer that a scalar parameter gives, which may have any sign.
bool isScalarParameter(Expr node) {
  return node.op() == Op::Cast && node.type() == Type::Index && node[0].op() == Op::Variable &&
         isInteger(node[0].type());
}

/// The operands whose magnitudes bound the node's. Any other operand has to be checked by itself.
std::span<const Expr> boundingOperands(Expr node, const Facts &facts) {
  const std::span<const Expr> operands = node.operands();
  switch (node.op()) {
  case Op::Cast:
    return isScalarParameter(node) ? std::span<const Expr>() : operands;
  case Op::FloorDivide:
    return operands.first(1);
  case Op::Modulo:
  case Op::Select:
    return operands.subspan(1);
  case Op::Min: {
    // A count of chunks or threads is capped, and must not be taken for as large as the work that it came from.
    const auto cap = std::ranges::find_if(operands, [](Expr operand) { return isConstant(operand); });
    const bool isCapped = cap != operands.end() && node.type() == Type::Index;
    return isCapped && facts.proves(lessEqual(indexConstant(0), node)) ? std::span(cap, 1) : operands;
  }
  default:
    return operands;
  }
}

/// At least 1, so that a factor of zero hides no overflow beside it.
Magnitude magnitudeOfLeaf(Expr leaf) {
  if (leaf.type() != Type::Index) {
    return {.constant = 1};
  }
  if (isScalarParameter(leaf)) {
    return {.formula = unary(Op::Abs, cast(Type::F64, leaf)), .constant = 1};
  }
  return isConstant(leaf) ? Magnitude{.constant = std::max(std::abs(static_cast<double>(leaf.integer())), 1.0)}
                          : Magnitude{.formula = cast(Type::F64, leaf), .constant = 1};
}

} // namespace

Expr mayOverflow(const std::vector<Expr> &formulas) {
  const std::vector<Expr> nodes = nodesBottomUp(formulas, [](Expr) { return true; });
  Facts facts;
  std::unordered_map<Expr, Magnitude> magnitudes;
  std::unordered_set<Expr> covered;
  for (const Expr node : nodes) {
    const std::span<const Expr> operands = boundingOperands(node, facts);
    Magnitude magnitude = operands.empty() ? magnitudeOfLeaf(node) : Magnitude();
    if (node.op() == Op::Multiply) {
      magnitude.formula = magnitudes.at(node[0]).whole() * magnitudes.at(node[1]).whole();
    } else {
      std::ranges::for_each(operands, [&](Expr operand) { magnitude.add(magnitudes.at(operand)); });
    }
    if (node.op() == Op::Variable && node.type() == Type::Index) {
      facts = facts.assuming(lessEqual(indexConstant(0), node));
    }
    magnitudes.emplace(node, magnitude);
    covered.insert(operands.begin(), operands.end());
  }
  Magnitude total;
  for (const Expr node : nodes) {
    if (!covered.contains(node)) {
      total.add(magnitudes.at(node));
    }
  }
  total.constant = total.constant < largestMagnitude / 1000 ? 0 : total.constant;
  return less(realConstant(Type::F64, largestMagnitude), total.whole());
}

} // namespace moa::onf
