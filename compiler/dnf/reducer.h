#pragma once

#include "compiler/dnf/cost.h"
#include "compiler/dnf/reduce.h"
#include "compiler/dnf/rules.h"
#include "compiler/dnf/stage_list.h"

#include <map>
#include <set>

namespace moa::dnf {

/// A node after psi-reduction: its element at `index`. The indices of the enclosing Each nodes are free in it.
struct Form {
  Index index;
  Expr element;
  /// What a stage that holds it would be called.
  std::string name;
  bool mayFault = false;
};

using graph::Node;

/// A formula with more nodes is stored. With these two limits the DNF is linear in the size of the spec.
inline constexpr std::int64_t largestInlined = 400;
inline constexpr std::int64_t largestDuplicated = 96;
/// A scale and a shift are cheaper to repeat than to store.
inline constexpr std::int64_t mostRepeatedOperations = 2;
inline constexpr std::size_t longestDerivedName = 16;

/// What the node makes of its first operand, in a word, if there is one for it.
inline std::string_view wordFor(const Node &node) {
  if (const auto *reduction = node.as<graph::Reduce>()) {
    return reductionName(reduction->reducer);
  }
  static const std::map<Op, std::string_view> words = {
      {Op::Max, "max"}, {Op::Min, "min"}, {Op::And, "all"},   {Op::Or, "any"},  {Op::Divide, "ratio"},
      {Op::Exp, "exp"}, {Op::Log, "log"}, {Op::Sqrt, "sqrt"}, {Op::Sin, "sin"}, {Op::Cos, "cos"}};
  if (const auto *map = node.as<graph::Map>(); map != nullptr && words.contains(map->op)) {
    return words.at(map->op);
  }
  return node.as<graph::Scan>() != nullptr ? "running" : "";
}

/// The axes that the body, or the extent of such an axis, depends on. A broadcast is not stored.
inline std::vector<Axis> axesNeeded(const std::vector<Axis> &axes, Expr body, Expr alsoNeeded) {
  std::vector<Axis> needed;
  for (std::size_t position = axes.size(); position-- > 0;) {
    const Expr index = axes[position].index;
    if (index == alsoNeeded || body.uses(index) ||
        std::ranges::any_of(needed, [&](const Axis &later) { return later.extent.uses(index); })) {
      needed.insert(needed.begin(), axes[position]);
    }
  }
  return needed;
}

/// Reduces a graph from its inputs up. Each node's rule builds its Form from those of its operands, and a Form that
/// would be computed twice, or has grown large, is replaced by the Load of a new stage.
class Reducer {
public:
  Reducer(const graph::Kernel &graph, bool recordsSteps)
      : graph_(graph), usage_(usageOf(graph)), facts_(factsOf(graph.signature)), stages_(graph.signature),
        forms_(graph.nodes.size()), recordsSteps_(recordsSteps), labels_(graph.nodes.size()) {
    stepNames_.reserve(graph.signature);
    for (const auto &node : graph.nodes) {
      const auto *each = node->as<graph::Each>();
      for (std::size_t axis = 0; each != nullptr && axis < each->indices.size(); ++axis) {
        binders_[each->indices[axis]] = {node.get(), axis};
      }
    }
  }

  Derivation run() && {
    // In order, so that the recursion in formOf stays shallow.
    for (const auto &node : graph_.nodes) {
      formOf(*node);
    }
    // The steps share the names of the stages, which are known only now.
    if (recordsSteps_) {
      recordSteps();
    }
    return withNamedIndices(
        {.kernel = std::move(stages_).finish(), .steps = std::move(steps_), .declared = graph_.declared});
  }

private:
  friend class Site;

  Form &formOf(const Node &node) {
    if (!forms_[node.id].element) {
      reduceNode(node);
    }
    return forms_[node.id];
  }

  void reduceNode(const Node &node) {
    Site site(*this, node, indexFor(node));
    const Expr element = ruleFor(node).element(site);
    Form &form = forms_[node.id];
    form = {.index = site.index(), .element = element, .name = nameFor(node), .mayFault = site.hasFault()};
    const Usage &usage = usage_[node.id];
    if (usage.isOutput) {
      storeOutputs(node, form);
    }
    const std::int64_t size = costs_.of(form.element).nodes;
    if (usage.uses > 1 ? hasWork(form) || size > largestDuplicated : usage.uses == 1 && size > largestInlined) {
      store(node);
    }
  }

  void storeOutputs(const Node &node, Form &form) {
    for (const graph::Output &output : graph_.outputs) {
      if (output.value != &node) {
        continue;
      }
      const Parameter &parameter = graph_.signature.parameters[output.parameter];
      Stage stage{.name = parameter.name + "_new", .body = form.element};
      for (std::size_t axis = 0; axis < node.rank(); ++axis) {
        stage.axes.push_back({.index = form.index[axis], .extent = parameter.finalShape[axis]});
      }
      const Expr stored = stages_.addOutput(parameter.name, std::move(stage), form.mayFault);
      // An array that has grown in place is simpler to read than its old and new parts.
      const bool isUpdate = parameter.role == Role::InOut && node.as<graph::Input>() == nullptr;
      if (hasWork(form) || (isUpdate && parameter.finalShape != parameter.shape)) {
        form.element = stored;
      }
    }
  }

  void recordSteps();
  /// By node id. None for a node that needs no step. Labels those that are stages.
  std::vector<std::optional<Mention>> chooseMentions();
  void chooseLabels(const std::vector<std::optional<Mention>> &mentions);

  /// An Each is read at its own indices, which are free in the Form of its body.
  Index indexFor(const Node &node) {
    if (const auto *each = node.as<graph::Each>()) {
      Index index = each->indices;
      append(index, formOf(*node.operands[0]).index);
      return index;
    }
    Index index(node.rank());
    std::ranges::generate(index, anonymousIndex);
    return index;
  }

  std::string nameFor(const Node &node) {
    if (const auto *input = node.as<graph::Input>()) {
      return graph_.signature.parameters[input->parameter].name;
    }
    if (!node.name.empty() || node.operands.empty()) {
      return node.name;
    }
    const std::string &source = formOf(*node.operands[node.as<graph::Psi>() != nullptr ? 1 : 0]).name;
    if (node.as<graph::Each>() != nullptr || node.as<graph::Guard>() != nullptr || node.as<graph::Cast>() != nullptr ||
        node.as<graph::Psi>() != nullptr) {
      return source;
    }
    const std::string word(wordFor(node));
    return word.empty() || source.empty() || source.size() > longestDerivedName ? "" : source + "_" + word;
  }

  /// Would reading it twice repeat some work?
  bool hasWork(const Form &form) {
    const Cost &cost = costs_.of(form.element);
    // A scalar integer is mostly a length or a position, which range analysis wants to see.
    return cost.operations > 0 || (cost.integerOperations > 0 && !form.index.empty());
  }

  /// Would reading it under a broadcast cost more than a stage does?
  bool isCostly(const Form &form) {
    const Cost &cost = costs_.of(form.element);
    return cost.slow || cost.operations > mostRepeatedOperations;
  }

  void store(const Node &node) {
    Form &form = formOf(node);
    if (const auto stored = addStage(node, form, std::nullopt)) {
      form.element = *stored;
    } else {
      stages_.repeat(form.element);
    }
  }

  /// None if an extent has no bound in sizes, so that the stage could not be given storage.
  std::optional<Expr> addStage(const Node &node, const Form &form, std::optional<Op> scanned) {
    std::vector<Axis> axes = enclosingAxes(node);
    append(axes, ownAxes(node, form.index));
    Stage stage{.name = form.name.empty() ? "part" : form.name,
                .axes = axesNeeded(axes, form.element, scanned ? form.index[0] : Expr()),
                .body = form.element};
    std::vector<Axis> outer;
    for (Axis &axis : stage.axes) {
      if (!isInSizes(axis.extent) && !withinAxes(facts_, outer).upperBoundInSizes(axis.extent)) {
        const auto bound = withinAxes(guardedFacts(node), outer).upperBoundInSizes(axis.extent);
        if (!bound) {
          return std::nullopt;
        }
        axis.extent = minimum(axis.extent, *bound);
      }
      if (scanned && axis.index == form.index[0]) {
        stage.scan = Scan{.reducer = *scanned, .axis = outer.size()};
      }
      outer.push_back(axis);
    }
    return stages_.add(std::move(stage), form.mayFault);
  }

  Expr resolve(const Node &node, Expr expression) {
    Substitution values;
    for (const Expr variable : expression.freeVariables()) {
      if (const auto term = graph_.terms.find(variable); term != graph_.terms.end()) {
        values[variable] = clampedByGuards(node, variable, toIndex(formOf(*term->second).element));
      }
    }
    return values.empty() ? expression : substitute(expression, values);
  }

  /// The clamp changes no value that an output depends on. It carries the guard's bounds into stages and loops, which
  /// the guard does not enclose.
  Expr clampedByGuards(const Node &node, Expr term, Expr value) {
    Facts known = facts_;
    for (const Node *guard : usage_[node.id].guards) {
      known = known.assuming(std::get<graph::Guard>(guard->operation).holds);
    }
    if (known.proves(lessEqual(indexConstant(0), term))) {
      value = maximum(value, indexConstant(0));
    }
    const auto bound = known.upperBoundInSizes(term);
    return bound ? minimum(value, *bound) : value;
  }

  std::vector<Axis> ownAxes(const Node &node, const Index &index) {
    std::vector<Axis> axes;
    axes.reserve(index.size());
    for (std::size_t axis = 0; axis < index.size(); ++axis) {
      axes.push_back({.index = index[axis], .extent = resolve(node, node.shape[axis])});
    }
    return axes;
  }

  /// The indices that the node depends on and those that their extents do, outermost first.
  std::vector<Axis> enclosingAxes(const Node &node) {
    std::vector<Axis> axes;
    std::set<Expr, ExprOrder> pending(node.freeIndices.begin(), node.freeIndices.end());
    while (!pending.empty()) {
      const Expr index = pending.extract(std::prev(pending.end())).value();
      const auto [each, axis] = binders_.at(index);
      const Expr extent = resolve(*each, each->shape[axis]);
      for (const Expr variable : extent.freeVariables()) {
        if (binders_.contains(variable)) {
          pending.insert(variable);
        }
      }
      axes.insert(axes.begin(), {.index = index, .extent = extent});
    }
    return axes;
  }

  Facts guardedFacts(const Node &node) {
    Facts known = facts_;
    for (const Node *guard : usage_[node.id].guards) {
      const Expr holds = std::get<graph::Guard>(guard->operation).holds;
      // The terms of a guard's condition may themselves depend on this node.
      const bool isReady = std::ranges::all_of(holds.freeVariables(), [&](Expr variable) {
        const auto term = graph_.terms.find(variable);
        return term == graph_.terms.end() || term->second->id < node.id;
      });
      if (isReady) {
        known = known.assuming(resolve(node, holds));
      }
    }
    return known;
  }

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
