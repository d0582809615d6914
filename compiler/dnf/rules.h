#pragma once

#include "compiler/check/graph.h"
#include "compiler/dnf/dnf.h"
#include "compiler/support/text.h"

namespace moa::dnf {

using Index = std::vector<Expr>;

class Reducer;

/// Where a psi rule fires: one node of the graph, to be read at one index. A rule says only which elements of the
/// operands it needs. Whether they are inlined or loaded from a stage is the site's business.
class Site {
public:
  /// A site for a step of a derivation leaves each operand as a Load, which shows the effect of its one rule.
  Site(Reducer &reducer, const graph::Node &node, Index index, bool isStep = false)
      : reducer_(reducer), node_(node), index_(std::move(index)), isStep_(isStep) {}

  [[nodiscard]] const graph::Node &node() const { return node_; }
  [[nodiscard]] const Signature &signature() const;
  /// One variable for each axis of the node.
  [[nodiscard]] const Index &index() const { return index_; }
  /// Whether the node goes to an output and nowhere else.
  [[nodiscard]] bool isOnlyStored() const;

  /// An Expr of the graph with formulas in place of its data terms.
  Expr resolve(Expr extent);
  /// What holds wherever an output depends on this element.
  const Facts &facts();
  /// A new index, below `extent`, for a reduction.
  Expr bind(Expr extent);

  /// `at psi operand`, where no two elements of the node read the same one.
  Expr element(std::size_t operand, const Index &at) { return read(*node_.operands[operand], at, false); }
  /// `at psi operand`, where several may.
  Expr sharedElement(std::size_t operand, const Index &at) { return read(*node_.operands[operand], at, true); }
  /// The node's element as a Load of a stage that accumulates `term` along axis 0, if such a stage can be stored.
  std::optional<Expr> scanned(Op reducer, Expr term);

  /// `result`, which faults unless `0 <= position < extent`.
  Expr inRange(Expr position, Expr extent, Expr result);
  /// `result`, which faults if `value`, an element of that operand, does.
  Expr dependingOn(std::size_t operand, Expr value, Expr result);
  /// Notes that the element can fault for a reason of its own.
  void mayFault() { mayFault_ = true; }
  [[nodiscard]] bool hasFault() const { return mayFault_; }

  /// The operation on its operands as whole arrays, for a step.
  Expr array();

private:
  Expr read(const graph::Node &operand, const Index &at, bool isShared);
  bool isReadRepeatedly(const graph::Node &operand, const Index &at, bool isShared);
  /// The enclosing indices, the node's own and those of its reduction.
  std::vector<Axis> loops();

  Reducer &reducer_;
  const graph::Node &node_;
  Index index_;
  bool isStep_;
  std::vector<Axis> bound_;
  std::optional<Facts> facts_;
  bool mayFault_ = false;
};

/// The site's operation on whole arrays, as a spec would write it.
Expr arrayNotation(Site &site, std::vector<Expr> operands);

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
inline std::string equationText(const Equation &equation) {
  return concat("<", equation.index, "> psi (", equation.array, ") = ", equation.element);
}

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
