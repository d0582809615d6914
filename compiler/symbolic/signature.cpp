#include "compiler/symbolic/signature.h"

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

std::vector<std::string> declaredNames(const Signature &signature) {
  std::vector<std::string> names = mapped(signature.parameters, &Parameter::name);
  append(names, mapped(signature.sizes, [](const Size &size) { return size.variable.name(); }));
  return names;
}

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

Expr writesNothing(const Signature &signature) {
  Expr allAreEmpty = boolConstant(true);
  for (const Parameter &parameter : signature.parameters) {
    Expr isEmpty = boolConstant(parameter.role == Role::Input);
    for (const Expr extent : parameter.storage) {
      // Only sizes are tested, since arithmetic on them might overflow.
      for (const Expr factor : partsJoinedBy(Op::Multiply, extent)) {
        Substitution zeros;
        Expr areZero = boolConstant(true);
        for (const Expr size : factor.freeVariables()) {
          zeros.emplace(size, integerConstant(size.type(), 0));
          areZero = both(areZero, equal(size, zeros.at(size)));
        }
        isEmpty = isConstant(substitute(factor, zeros), 0) ? either(isEmpty, areZero) : isEmpty;
      }
    }
    allAreEmpty = both(allAreEmpty, isEmpty);
  }
  return allAreEmpty;
}

} // namespace moa
