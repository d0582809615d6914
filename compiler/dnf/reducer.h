#pragma once

#include "compiler/check/graph.h"
#include "compiler/dnf/cost.h"
#include "compiler/dnf/derivation.h"
#include "compiler/dnf/site.h"
#include "compiler/dnf/stage_list.h"
#include "compiler/dnf/usage.h"

#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

namespace moa::dnf {

/// A node after psi-reduction: its element at `index`. The indices of the enclosing Each nodes are free in it.
struct Form {
  Index index;
  Expr element;
  /// What a stage that holds it would be called.
  std::string name;
  bool mayFault = false;
};

/// Reduces a graph from its inputs up. Each node's rule builds its Form from those of its operands, and a Form that
/// would be computed twice, or has grown large, is replaced by the Load of a new stage.
class Reducer {
public:
  Reducer(const graph::Kernel &graph, bool recordsSteps);

  Derivation run() &&;

private:
  friend class Site;

  Form &formOf(const graph::Node &node);
  void reduceNode(const graph::Node &node);
  void storeOutputs(const graph::Node &node, Form &form);
  void recordSteps();
  /// By node id. None for a node that needs no step. Labels those that are stages.
  std::vector<std::optional<Mention>> chooseMentions();
  void chooseLabels(const std::vector<std::optional<Mention>> &mentions);
  Index indexFor(const graph::Node &node);
  std::string nameFor(const graph::Node &node);

  /// Would reading it twice repeat some work?
  bool hasWork(const Form &form);
  /// Would reading it under a broadcast cost more than a stage does?
  bool isCostly(const Form &form);
  void store(const graph::Node &node);
  /// None if an extent has no bound in sizes, so that the stage could not be given storage.
  std::optional<Expr> addStage(const graph::Node &node, const Form &form, std::optional<Op> scanned);

  Expr resolve(const graph::Node &node, Expr expression);
  Expr clampedByGuards(const graph::Node &node, Expr term, Expr value);
  std::vector<Axis> ownAxes(const graph::Node &node, const Index &index);
  std::vector<Axis> enclosingAxes(const graph::Node &node);
  Facts guardedFacts(const graph::Node &node);

  const graph::Kernel &graph_;
  std::vector<Usage> usage_;
  /// The Each that binds an index, and on which of its axes.
  std::unordered_map<Expr, std::pair<const graph::Node *, std::size_t>> binders_;
  Facts facts_;
  CostModel costs_;
  StageList stages_;
  /// By node id. The element is null until the node is reduced.
  std::vector<Form> forms_;

  bool recordsSteps_;
  std::vector<Step> steps_;
  NameSupply stepNames_;
  /// By node id: what the steps call the node. Empty if it has no step.
  std::vector<std::string> labels_;
};

} // namespace moa::dnf
