#include "compiler/codegen/c_scope.h"

#include "compiler/onf/nodes.h"
#include "compiler/support/error.h"
#include "compiler/symbolic/traits.h"

#include <algorithm>

namespace moa::codegen {

void CScope::nested(const std::function<void()> &print) {
  const std::size_t mark = names_.mark();
  Facts facts = facts_;
  print();
  facts_ = std::move(facts);
  names_.release(mark);
}

std::string CScope::declare(Expr variable) {
  indexLets_.erase(variable);
  bind(variable, names_.take(variable.name()));
  return nameOf(variable);
}

std::string CScope::declare(const onf::Let &let) {
  std::string name = declare(let.variable);
  if (let.isMutable) {
    mutables_.insert(let.variable);
  } else if (let.value.type() == Type::Index && let.value.lanes() == 1 && isStable(let.value)) {
    indexLets_.emplace(let.variable, withoutLets(let.value));
  }
  return name;
}

std::string CScope::declare(const onf::Loop &loop) {
  std::string name = declare(loop.index);
  if (isStable(loop.begin) && isStable(loop.end)) {
    facts_ = facts_.within(loop.index, withoutLets(loop.begin), withoutLets(loop.end));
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
    facts_ = facts_.assuming(withoutLets(condition));
  }
}

bool CScope::proves(Expr condition) const { return facts_.proves(withoutLets(condition)); }

bool CScope::isStable(Expr value) const {
  return !readsMemory(value) &&
         std::ranges::none_of(value.freeVariables(), [&](Expr variable) { return mutables_.contains(variable); });
}

Expr CScope::withoutLets(Expr value) const { return onf::substituteVariables(value, indexLets_); }

} // namespace moa::codegen
