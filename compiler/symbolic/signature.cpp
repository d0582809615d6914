#include "compiler/symbolic/signature.h"

#include "compiler/symbolic/expr_map.h"
#include "compiler/symbolic/knowledge.h"

namespace moa {
namespace {

/// Of inequalities that differ in a constant, only the strongest. A chain of drops or appends makes one for each line.
std::vector<Expr> strongestOf(const std::vector<Precondition> &preconditions) {
  struct Strongest {
    std::size_t position = 0;
    std::int64_t slack = 0;
  };
  ExprMap<Strongest> byTerms;
  std::vector<Expr> conditions;
  for (const Precondition &precondition : preconditions) {
    const Op op = precondition.holds.op();
    const std::optional<Polynomial> gap =
        op == Op::Less || op == Op::LessEqual ? gapOf(precondition.holds) : std::nullopt;
    if (!gap || gap->isLost) {
      conditions.push_back(precondition.holds);
      continue;
    }
    const std::int64_t slack = gap->constant - (op == Op::Less ? 1 : 0);
    const auto [entry, isNew] =
        byTerms.emplace(expressionOf(Polynomial{.terms = gap->terms}), {conditions.size(), slack});
    if (isNew) {
      conditions.push_back(precondition.holds);
    } else if (slack < entry->second.slack) {
      entry->second.slack = slack;
      conditions[entry->second.position] = precondition.holds;
    }
  }
  return conditions;
}

} // namespace

Facts factsOf(const Signature &signature) {
  Facts facts;
  for (const Size &size : signature.sizes) {
    facts = facts.assuming(lessEqual(indexConstant(0), size.variable));
  }
  for (const Expr condition : strongestOf(signature.preconditions)) {
    facts = facts.assuming(condition);
  }
  return facts;
}

} // namespace moa
