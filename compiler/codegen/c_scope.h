#pragma once

#include "compiler/codegen/c_names.h"
#include "compiler/onf/onf.h"
#include "compiler/symbolic/facts.h"
#include "compiler/symbolic/walk.h"

#include <functional>
#include <optional>
#include <string>
#include <unordered_map>

namespace moa::codegen {

/// What the arrays and variables of a kernel are called at one place in its C, and what is known about them there.
class CScope {
public:
  explicit CScope(NameTable names = {}) : names_(std::move(names)) {}

  /// Runs `print`, then forgets the names that it declared and the facts that it added.
  void nested(const std::function<void()> &print);

  /// A name for something that only the C has.
  std::string takeName(std::string_view hint) { return names_.take(hint); }
  std::string declare(Expr variable);
  std::string declare(const onf::Let &let);
  /// The loop's index, which is known to lie in its range.
  std::string declare(const onf::Loop &loop);
  std::string declareArray(const std::string &array, Type stored);
  /// `stored` is the type of the C variable, where that has yet to be widened.
  void bind(Expr variable, std::string text, std::optional<Type> stored = {});
  void bindArray(const std::string &array, Type stored, std::string text);

  [[nodiscard]] const std::string &nameOf(Expr variable) const { return entryOf(variable).text; }
  [[nodiscard]] Type storedTypeOf(Expr variable) const { return entryOf(variable).stored; }
  [[nodiscard]] const std::string &nameOfArray(const std::string &array) const { return arrayCalled(array).text; }
  [[nodiscard]] Type storedTypeOf(const std::string &array) const { return arrayCalled(array).stored; }

  void setFacts(Facts facts) { known_ = {{.facts = std::move(facts)}}; }
  void assume(Expr condition);
  [[nodiscard]] bool proves(Expr condition) const;
  /// Whether `value` is at least 0 by its form and that of its Lets and loops. It asks no prover, so it is quick.
  [[nodiscard]] bool isPlainlyNatural(Expr value) const;

private:
  struct Entry {
    std::string text;
    Type stored = Type::F32;
  };

  /// A condition, or an index and its bounds. Few scopes are asked anything, so `facts` is worked out on demand.
  struct Known {
    Expr subject = {};
    Expr begin = {};
    Expr end = {};
    std::optional<Facts> facts = {};
  };

  [[nodiscard]] const Entry &entryOf(Expr variable) const;
  [[nodiscard]] const Entry &arrayCalled(const std::string &array) const;
  /// Whether `value` stays the same for as long as its variables are in scope.
  [[nodiscard]] bool isStable(Expr value) const;
  [[nodiscard]] Expr withoutLets(Expr value) const;

  NameTable names_;
  std::unordered_map<Expr, Entry> variables_;
  std::unordered_map<std::string, Entry> arrays_;
  ExprSet mutables_;
  Substitution indexLets_;
  ExprMap<bool> naturals_;
  mutable std::vector<Known> known_ = {{.facts = Facts()}};
};

} // namespace moa::codegen
