#pragma once

#include "compiler/check/graph.h"
#include "compiler/symbolic/expr.h"

#include <span>
#include <string>
#include <string_view>

namespace moa::dnf {

class Site;

/// One instance of a rule, in the spec's notation: `<index> psi (array) = element` for each index of `shape`, given
/// `parameters` that meet `condition`.
struct Equation {
  std::string_view parameters;
  std::string_view index;
  std::string_view shape;
  std::string_view array;
  std::string_view element;
  std::string_view condition;
};

/// `<i> psi (rev A) = <n - 1 - i> psi A`
std::string equationText(const Equation &equation);

/// How psi passes through one operation of the array graph.
struct Rule {
  std::string_view name;
  Expr (*element)(Site &site);
  Equation equation;
};

/// In the order of the alternatives of graph::Operation.
std::span<const Rule> psiRules();

inline const Rule &ruleFor(const graph::Node &node) { return psiRules()[node.operation.index()]; }

} // namespace moa::dnf
