#include "compiler/codegen/c_scope.h"

#include "compiler/support/error.h"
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

std::vector<CScope::Capture> CScope::capturing(const std::function<void()> &print) {
  captures_.emplace_back();
  nested(print);
  std::vector<Capture> captures = std::move(captures_.back());
  captures_.pop_back();
  return captures;
}

std::string CScope::declare(Expr variable) {
  if (indexLets_.contains(variable)) {
    indexLets_[variable] = variable;
  }
  if (variable.type() == Type::Index) {
    naturals_[variable] = false;
  }
  bind(variable, names_.take(variable.name()), variable.type());
  return find(variable).name;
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
  bindArray(array, names_.take(array), stored);
  return find(array).name;
}

void CScope::bind(Expr variable, std::string name, Type stored) {
  variables_[variable] = {.name = std::move(name), .stored = stored, .variable = variable, .depth = captures_.size()};
}

void CScope::bindArray(const std::string &array, std::string name, Type stored) {
  arrays_[array] = {.name = std::move(name), .stored = stored, .depth = captures_.size()};
}

CScope::Symbol &CScope::find(Expr variable) {
  const auto known = variables_.find(variable);
  if (known == variables_.end()) {
    internalError("the ONF uses the variable " + variable.name() + " without declaring it");
  }
  return known->second;
}

CScope::Symbol &CScope::find(const std::string &array) {
  const auto known = arrays_.find(array);
  if (known == arrays_.end()) {
    internalError("the ONF uses the array " + array + " without declaring it");
  }
  return known->second;
}

const std::string &CScope::use(Symbol &symbol, bool writes) {
  symbol.isRead = symbol.isRead || !writes;
  if (isCaptured(symbol)) {
    std::vector<Capture> &captures = captures_.back();
    const auto known = std::ranges::find(captures, &symbol, &Capture::symbol);
    (known == captures.end() ? captures.emplace_back(Capture{&symbol}) : *known).isWritten |= writes;
  }
  return symbol.name;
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

} // namespace moa::codegen
