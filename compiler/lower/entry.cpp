#include "compiler/lower/entry.h"

#include "compiler/lower/passes.h"
#include "compiler/lower/plain.h"
#include "compiler/symbolic/walk.h"

#include <cmath>
#include <unordered_map>
#include <unordered_set>

namespace moa::onf {
namespace {

/// That evaluating `root` divides by no zero, outside the branches that it does not select.
Expr isDefined(Expr root) {
  Substitution defined;
  for (const Expr node : nodesBottomUp(root, [](Expr) { return true; })) {
    Expr condition = boolConstant(true);
    if (node.op() == Op::Select) {
      condition = both(defined.at(node[0]), select(node[0], defined.at(node[1]), defined.at(node[2])));
    } else if (node.op() == Op::Reduce) {
      const Expr term = defined.at(node[2]);
      condition = both(defined.at(node[1]), isConstant(term, 1) ? term : reduce(Op::And, node[0], node[1], term));
    } else {
      for (const Expr operand : node.operands()) {
        condition = both(condition, defined.at(operand));
      }
    }
    if ((node.op() == Op::FloorDivide || node.op() == Op::Modulo) && isInteger(node.type())) {
      condition = both(condition, binary(Op::NotEqual, node[1], integerConstant(node.type(), 0)));
    }
    defined.emplace(node, condition);
  }
  return defined.at(root);
}

/// Whether `node` may leave 64 bits although the sizes are within their limit.
bool mayOutgrowSizes(Expr node) {
  const bool isSum = node.op() == Op::Add || node.op() == Op::Subtract;
  if (node.type() != Type::Index || (!isSum && node.op() != Op::Multiply)) {
    return false;
  }
  const auto isWide = [](Expr variable) { return variable.type() == Type::I64; };
  return std::ranges::any_of(node.freeVariables(), isWide) || (!isSum && !isConstant(node[1], -1));
}

void failIf(Expr condition, Status status, Block &block) {
  if (condition != boolConstant(false)) {
    block.emplace_back(If{condition, {Fail{status}}});
  }
}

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

Expr isOversized(const Signature &signature) {
  std::vector<Expr> formulas = signature.products;
  for (const Size &size : signature.sizes) {
    if (!size.fixed) {
      formulas.push_back(size.variable);
    }
  }
  for (const Parameter &parameter : signature.parameters) {
    Expr elements = indexConstant(1);
    for (const Expr extent : parameter.storage) {
      // An empty array still has strides.
      elements = elements * (isConstant(extent, 0) ? indexConstant(1) : extent);
    }
    formulas.push_back(elements);
  }
  for (const Precondition &precondition : signature.preconditions) {
    visit(precondition.holds, [&](Expr node) {
      if (mayOutgrowSizes(node)) {
        formulas.push_back(node);
      }
      return !mayOutgrowSizes(node);
    });
  }
  return mayOverflow(formulas);
}

Expr hasNegativeSize(const Signature &signature) {
  Expr condition = boolConstant(false);
  for (const Size &size : signature.sizes) {
    condition = either(condition, less(size.variable, indexConstant(0)));
  }
  return condition;
}

Block lowerEntryChecks(const Signature &signature) {
  Block block;
  failIf(hasNegativeSize(signature), Status::BadSize, block);
  for (const Size &size : signature.sizes) {
    if (size.fixed) {
      failIf(binary(Op::NotEqual, size.variable, indexConstant(*size.fixed)), Status::BadSize, block);
    }
  }
  failIf(isOversized(signature), Status::BadSize, block);
  Expr previous;
  for (const Precondition &precondition : signature.preconditions) {
    // The checker often states a divisor's condition just before the one that divides.
    const Expr defined = isDefined(precondition.holds);
    const Expr holds =
        previous && Facts().assuming(previous).proves(defined) ? precondition.holds : both(defined, precondition.holds);
    previous = precondition.holds;
    if (holds != boolConstant(true)) {
      block.emplace_back(Comment{"requires " + precondition.text});
      failIf(negation(lowerValue({.signature = signature}, holds, Facts(), block)), precondition.otherwise, block);
    }
  }
  failIf(writesNothing(signature), Status::Ok, block);
  return nameSubexpressions(std::move(block));
}

} // namespace moa::onf
