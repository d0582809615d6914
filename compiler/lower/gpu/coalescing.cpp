#include "compiler/lower/gpu/loops.h"

#include "compiler/onf/statements.h"
#include "compiler/plan/strides.h"
#include "compiler/support/lists.h"
#include "compiler/symbolic/polynomial.h"

#include <fmt/core.h>

namespace moa::onf::gpu {
namespace {

Expr withGammaApplied(Expr value, const Plan &layout) {
  return rewrite(value, [&](Expr node) {
    if (node.op() != Op::Load || !intrinsics::isGamma(node[0])) {
      return node;
    }
    const std::vector<Expr> indices(node[0].operands().begin(), node[0].operands().end());
    return load(node.name(), node.type(), {offsetOf(layout, node.name(), indices)});
  });
}

/// The loads and stores of a lane loop, each as a load.
std::vector<Expr> elementsTouchedBy(const Loop &lanes) {
  std::vector<Expr> elements;
  forEachStatement(lanes.body, [&](const Statement &statement) {
    for (const Expr operand : operandsOf(statement)) {
      std::ranges::copy(collect(operand, Op::Load), std::back_inserter(elements));
    }
    if (const auto *store = std::get_if<Store>(&statement)) {
      elements.push_back(load(store->array, store->value.type(), {store->offset}));
    }
  });
  return elements;
}

std::string verdictOn(Expr offset, const Loop &lanes) {
  const bool followsLocal =
      std::ranges::any_of(statementsIn<Let>(lanes.body), [&](const Let *let) { return offset.uses(let->variable); });
  const std::optional<Expr> difference = followsLocal ? std::nullopt : moa::gammaDifference(offset, lanes.index);
  if (!difference) {
    return "no fixed gamma difference";
  }
  const bool isAdjacent = isConstant(*difference, 1) || isConstant(*difference, -1);
  const std::string_view otherwise = isConstant(*difference, 0) ? "one element for all lanes" : "not coalesced";
  return fmt::format("gamma difference {}{}, {}", toString(*difference),
                     linearIn(offset, lanes.index) ? "" : " except where it wraps or is clamped",
                     isAdjacent ? "coalesced" : otherwise);
}

} // namespace

std::vector<std::string> coalescingProof(const Block &block, const Plan &layout) {
  const Facts facts = factsOf(layout.signature);
  std::vector<std::string> lines;
  for (const Loop *lanes : statementsIn<Loop>(block)) {
    if (lanes->kind != LoopKind::Lanes) {
      continue;
    }
    for (const Expr touched : elementsTouchedBy(*lanes)) {
      const Expr element = withGammaApplied(touched, layout);
      std::string line = fmt::format("Lanes on {}: {} has {}.", lanes->index.name(), toString(element),
                                     verdictOn(facts.simplify(element[0]), *lanes));
      if (!contains(lines, line)) {
        lines.push_back(std::move(line));
      }
    }
  }
  return lines;
}

} // namespace moa::onf::gpu
