#pragma once

#include "compiler/check/graph.h"
#include "compiler/symbolic/facts.h"

#include <cstddef>
#include <optional>
#include <vector>

namespace moa::dnf {

using Index = std::vector<Expr>;

/// Where a psi rule fires: one node of the graph, to be read at one index. A rule says only which elements of the
/// operands it needs. Whether they are inlined or loaded from a stage is the site's business.
class Site {
public:
  Site() = default;
  Site(const Site &) = delete;
  Site &operator=(const Site &) = delete;
  virtual ~Site() = default;

  [[nodiscard]] virtual const graph::Node &node() const = 0;
  [[nodiscard]] virtual const Signature &signature() const = 0;
  /// One variable for each axis of the node.
  [[nodiscard]] virtual const Index &index() const = 0;
  /// Whether the node goes to an output and nowhere else.
  [[nodiscard]] virtual bool isOnlyStored() const = 0;

  /// An Expr of the graph with formulas in place of its data terms.
  virtual Expr resolve(Expr extent) = 0;
  /// What holds wherever an output depends on this element.
  virtual const Facts &facts() = 0;
  /// A new index, below `extent`, for a reduction.
  virtual Expr bind(Expr extent) = 0;

  /// `at psi operand`, where no two elements of the node read the same one.
  virtual Expr element(std::size_t operand, const Index &at) = 0;
  /// `at psi operand`, where several may.
  virtual Expr sharedElement(std::size_t operand, const Index &at) = 0;
  /// The node's element as a Load of a stage that accumulates `term` along axis 0, if such a stage can be stored.
  virtual std::optional<Expr> scanned(Op reducer, Expr term) = 0;

  /// `result`, which faults unless `0 <= position < extent`.
  virtual Expr inRange(Expr position, Expr extent, Expr result) = 0;
  /// `result`, which faults if `value`, an element of that operand, does.
  virtual Expr dependingOn(std::size_t operand, Expr value, Expr result) = 0;
  /// Notes that the element can fault for a reason of its own.
  virtual void mayFault() = 0;
};

} // namespace moa::dnf
