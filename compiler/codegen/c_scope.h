#pragma once

#include "compiler/codegen/c_names.h"
#include "compiler/onf/onf.h"
#include "compiler/symbolic/facts.h"
#include "compiler/symbolic/nodes.h"
#include "compiler/symbolic/walk.h"

#include <functional>
#include <optional>
#include <string>
#include <unordered_map>

namespace moa::codegen {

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
  void nested(const std::function<void()> &print);
  /// The same for the body of a function. The captures are in order of first use.
  std::vector<Capture> capturing(const std::function<void()> &print);
  [[nodiscard]] bool isCaptured(const Symbol &symbol) const { return symbol.depth < captures_.size(); }

  /// A name for something that only the C has.
  std::string takeName(const std::string &hint) { return names_.take(hint); }
  std::string declare(const onf::Let &let);
  /// The loop's index, which is known to lie in its range.
  std::string declare(const onf::Loop &loop);
  std::string declareArray(const std::string &array, Type stored);
  void bind(Expr variable, std::string name, Type stored);
  void bindArray(const std::string &array, std::string name, Type stored);

  Symbol &find(Expr variable);
  Symbol &find(const std::string &array);
  /// The name, for text that reads or writes the symbol.
  const std::string &use(Symbol &symbol, bool writes = false);

  void setFacts(Facts facts) { known_ = {{.facts = std::move(facts)}}; }
  void assume(Expr condition);
  [[nodiscard]] bool proves(Expr condition) const;
  /// Whether `value` is at least 0 by its form and that of its Lets and loops. It asks no prover, so it is quick.
  [[nodiscard]] bool isPlainlyNatural(Expr value) const;

private:
  /// A condition, or an index and its bounds. Few scopes are asked anything, so `facts` is worked out on demand.
  struct Known {
    Expr subject = {};
    Expr begin = {};
    Expr end = {};
    std::optional<Facts> facts = {};
  };

  std::string declare(Expr variable);
  /// Whether `value` stays the same for as long as its variables are in scope.
  [[nodiscard]] bool isStable(Expr value) const;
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
