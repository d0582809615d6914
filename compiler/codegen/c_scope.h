#pragma once

#include "compiler/codegen/c_names.h"
#include "compiler/onf/onf.h"
#include "compiler/symbolic/traits.h"
#include "compiler/symbolic/walk.h"

namespace moa::codegen {

/// Formulas that nest min and max keep the prover busy for long and tell it little, so their Lets stay closed.
inline bool hasExtreme(Expr value) {
  return hasCostlyIndex(value) && (!collect(value, Op::Min).empty() || !collect(value, Op::Max).empty());
}

/// What the arrays and variables of a kernel are called at one place in its C, and what is known about them there.
class CScope {
public:
  struct Symbol {
    std::string name;
    /// Of an array's elements, or of a scalar argument that has yet to be widened.
    Type stored = Type::F32;
    /// Unset for an array.
    Expr variable;
    /// How many calls of `capturing` were open when it was declared.
    std::size_t depth = 0;
    bool isRead = false;
  };

  /// What a function uses of the scope around its call.
  struct Capture {
    Symbol *symbol = nullptr;
    bool isWritten = false;
  };

  explicit CScope(NameTable names = {}) : names_(std::move(names)) {}

  /// Runs `print`, then forgets the names that it declared and the facts that it added.
  void nested(const std::function<void()> &print) {
    const std::size_t mark = names_.mark();
    const std::size_t known = known_.size();
    print();
    known_.resize(std::min(known, known_.size()));
    names_.release(mark);
  }

  /// The same for the body of a function. The captures are in order of first use.
  std::vector<Capture> capturing(const std::function<void()> &print) {
    captures_.emplace_back();
    nested(print);
    std::vector<Capture> captures = std::move(captures_.back());
    captures_.pop_back();
    return captures;
  }

  [[nodiscard]] bool isCaptured(const Symbol &symbol) const { return symbol.depth < captures_.size(); }

  /// A name for something that only the C has.
  std::string takeName(const std::string &hint) { return names_.take(hint); }

  std::string declare(const onf::Let &let) {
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

  /// The loop's index, which is known to lie in its range.
  std::string declare(const onf::Loop &loop) {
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

  std::string declareArray(const std::string &array, Type stored) {
    bindArray(array, names_.take(array), stored);
    return find(array).name;
  }

  void bind(Expr variable, std::string name, Type stored) {
    variables_[variable] = {.name = std::move(name), .stored = stored, .variable = variable, .depth = captures_.size()};
  }

  void bindArray(const std::string &array, std::string name, Type stored) {
    arrays_[array] = {.name = std::move(name), .stored = stored, .depth = captures_.size()};
  }

  Symbol &find(Expr variable) { return lookUp(variables_, variable, variable.name()); }
  Symbol &find(const std::string &array) { return lookUp(arrays_, array, array); }

  /// The name, for text that reads or writes the symbol.
  const std::string &use(Symbol &symbol, bool writes = false) {
    symbol.isRead = symbol.isRead || !writes;
    if (isCaptured(symbol)) {
      std::vector<Capture> &captures = captures_.back();
      const auto known = std::ranges::find(captures, &symbol, &Capture::symbol);
      (known == captures.end() ? captures.emplace_back(Capture{&symbol}) : *known).isWritten |= writes;
    }
    return symbol.name;
  }

  void setFacts(Facts facts) { known_ = {{.facts = std::move(facts)}}; }

  void assume(Expr condition) {
    if (isStable(condition)) {
      known_.push_back({condition});
    }
  }

  [[nodiscard]] bool proves(Expr condition) const {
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

  /// Whether `value` is at least 0 by its form and that of its Lets and loops. It asks no prover, so it is quick.
  [[nodiscard]] bool isPlainlyNatural(Expr value) const {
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

private:
  /// A condition, or an index and its bounds. Few scopes are asked anything, so `facts` is worked out on demand.
  struct Known {
    Expr subject = {};
    Expr begin = {};
    Expr end = {};
    std::optional<Facts> facts = {};
  };

  template <typename Key>
  static Symbol &lookUp(std::unordered_map<Key, Symbol> &symbols, const Key &key, const std::string &name) {
    const auto known = symbols.find(key);
    if (known == symbols.end()) {
      internalError("the ONF uses " + name + " without declaring it");
    }
    return known->second;
  }

  std::string declare(Expr variable) {
    if (indexLets_.contains(variable)) {
      indexLets_[variable] = variable;
    }
    if (variable.type() == Type::Index) {
      naturals_[variable] = false;
    }
    bind(variable, names_.take(variable.name()), variable.type());
    return find(variable).name;
  }

  /// Whether `value` stays the same for as long as its variables are in scope.
  [[nodiscard]] bool isStable(Expr value) const {
    return !readsMemory(value) &&
           std::ranges::none_of(value.freeVariables(), [&](Expr variable) { return mutables_.contains(variable); });
  }

  [[nodiscard]] Expr withoutLets(Expr value) const { return substituteVariables(value, indexLets_); }

  NameTable names_;
  std::unordered_map<Expr, Symbol> variables_;
  std::unordered_map<std::string, Symbol> arrays_;
  std::vector<std::vector<Capture>> captures_;
  ExprSet mutables_;
  Substitution indexLets_;
  ExprMap<bool> naturals_;
  mutable std::vector<Known> known_ = {{.facts = Facts()}};
};

} // namespace moa::codegen
