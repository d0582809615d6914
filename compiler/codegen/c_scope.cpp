#include "compiler/codegen/c_scope.h"

#include "compiler/support/error.h"
#include "compiler/symbolic/nodes.h"
#include "compiler/symbolic/traits.h"

#include <algorithm>

namespace moa::codegen {
namespace {

/// Formulas that nest min and max keep the prover busy for long and tell it little, so their Lets stay closed.
bool hasExtreme(Expr value) {
  return hasCostlyIndex(value) && (!collect(value, Op::Min).empty() || !collect(value, Op::Max).empty());
}

} // namespace

void CScope::nested(const std::function<void()> &print) {
  const std::size_t mark = names_.mark();
  const std::size_t known = known_.size();
  print();
  known_.resize(std::min(known, known_.size()));
  names_.release(mark);
}

std::string CScope::declare(Expr variable) {
  if (indexLets_.contains(variable)) {
    indexLets_[variable] = variable;
  }
  if (variable.type() == Type::Index) {
    naturals_[variable] = false;
  }
  bind(variable, names_.take(variable.name()));
  return nameOf(variable);
}

std::string CScope::declare(const onf::Let &let) {
  std::string name = declare(let.variable);
  if (let.isMutable) {
    mutables_.insert(let.variable);
  } else if (let.value.type() == Type::Index && let.value.lanes() == 1 && isStable(let.value) &&
             !hasExtreme(let.value)) {
    indexLets_[let.variable] = withoutLets(let.value);
  }
  if (!let.isMutable && isPlainlyNatural(let.value)) {
    naturals_[let.variable] = true;
  }
  return name;
}

std::string CScope::declare(const onf::Loop &loop) {
  std::string name = declare(loop.index);
  if (isPlainlyNatural(loop.begin)) {
    naturals_[loop.index] = true;
  }
  if (isStable(loop.begin) && isStable(loop.end)) {
    known_.push_back({loop.index, loop.begin, loop.end});
  } else {
    assume(lessEqual(loop.begin, loop.index));
  }
  return name;
}

std::string CScope::declareArray(const std::string &array, Type stored) {
  bindArray(array, stored, names_.take(array));
  return nameOfArray(array);
}

void CScope::bind(Expr variable, std::string text, std::optional<Type> stored) {
  variables_[variable] = {.text = std::move(text), .stored = stored.value_or(variable.type())};
}

void CScope::bindArray(const std::string &array, Type stored, std::string text) {
  arrays_[array] = {.text = std::move(text), .stored = stored};
}

const CScope::Entry &CScope::entryOf(Expr variable) const {
  const auto known = variables_.find(variable);
  if (known == variables_.end()) {
    internalError("the ONF uses the variable " + variable.name() + " without declaring it");
  }
  return known->second;
}

const CScope::Entry &CScope::arrayCalled(const std::string &array) const {
  const auto known = arrays_.find(array);
  if (known == arrays_.end()) {
    internalError("the ONF uses the array " + array + " without declaring it");
  }
  return known->second;
}

void CScope::assume(Expr condition) {
  if (isStable(condition)) {
    known_.push_back({condition});
  }
}

bool CScope::proves(Expr condition) const {
  for (std::size_t depth = 1; depth < known_.size(); ++depth) {
    Known &next = known_[depth];
    if (!next.facts) {
      const Facts &outer = *known_[depth - 1].facts;
      next.facts = next.begin ? outer.within(next.subject, withoutLets(next.begin), withoutLets(next.end))
                              : outer.assuming(withoutLets(next.subject));
    }
  }
  return known_.back().facts->proves(withoutLets(condition));
}

bool CScope::isPlainlyNatural(Expr value) const {
  const auto isNatural = [&](Expr operand) { return isPlainlyNatural(operand); };
  if (value.type() != Type::Index || value.lanes() != 1) {
    return false;
  }
  switch (value.op()) {
  case Op::Constant:
    return value.integer() >= 0;
  case Op::Variable:
    return isSize(value) || (naturals_.contains(value) && naturals_.at(value));
  case Op::Max:
    return std::ranges::any_of(value.operands(), isNatural);
  case Op::Modulo:
    return isNatural(value[1]);
  case Op::Add:
  case Op::Multiply:
  case Op::Min:
  case Op::FloorDivide:
    return std::ranges::all_of(value.operands(), isNatural);
  default:
    return false;
  }
}

bool CScope::isStable(Expr value) const {
  return !readsMemory(value) &&
         std::ranges::none_of(value.freeVariables(), [&](Expr variable) { return mutables_.contains(variable); });
}

Expr CScope::withoutLets(Expr value) const { return substituteVariables(value, indexLets_); }

} // namespace moa::codegen
