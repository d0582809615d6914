#pragma once

#include "compiler/dnf/conversion.h"
#include "compiler/dnf/faults.h"
#include "compiler/dnf/names.h"
#include "compiler/symbolic/fallible.h"
#include "compiler/symbolic/traits.h"

namespace moa::dnf {

/// The DNF as it grows.
class StageList {
public:
  explicit StageList(const Signature &signature) : kernel_{.signature = signature}, facts_(factsOf(signature)) {
    names_.reserve(signature);
    for (const Parameter &parameter : signature.parameters) {
      shapes_[parameter.name] = parameter.shape;
    }
  }

  /// Simplifies the stage and makes its name unique. Returns the Load of its element at its own indices.
  Expr add(Stage stage, bool mayFault) {
    const Facts inside = withinAxes(facts_, stage.axes);
    stage.body = withoutPassedChecks(mayFault ? inside.simplifyKeepingFaults(stage.body) : inside.simplify(stage.body));
    stage.name = names_.claim(stage.name);
    shapes_[stage.name] = mapped(stage.axes, &Axis::extent);
    intermediates_.insert(stage.name);
    const Expr element = load(stage.name, stage.body.type(), indicesOf(stage.axes));
    kernel_.stages.push_back(std::move(stage));
    return element;
  }

  /// As `add`, for the stage of a parameter's final value. A stage that it would only copy serves instead.
  Expr addOutput(const std::string &parameter, Stage stage, bool mayFault) {
    // A stage may become the output itself only if the store leaves its other readers the same value.
    const auto survivesStore = [&] {
      const Type type = parameterNamed(kernel_.signature, parameter)->type;
      const Expr body = std::ranges::find(kernel_.stages, stage.body.name(), &Stage::name)->body;
      return convertedTo(type, body, kernel_.signature) == body;
    };
    const Expr element = copiesWholeStage(stage) && survivesStore() ? stage.body : add(std::move(stage), mayFault);
    intermediates_.erase(element.name());
    kernel_.outputs.push_back({.parameter = parameter, .stage = element.name()});
    return element;
  }

  /// Notes that `formula` cannot be a stage, although it is read more than once.
  void repeat(Expr formula) { kernel_.repeatsReductions = kernel_.repeatsReductions || hasFloatReduction(formula); }

  /// Whether evaluating `formula` loads some array at `position` along an axis of that extent.
  [[nodiscard]] bool loadsAt(Expr formula, Expr position, Expr extent) const {
    return alwaysEvaluates(formula, [&](Expr node) {
      const auto shape = node.op() == Op::Load ? shapes_.find(node.name()) : shapes_.end();
      for (std::size_t axis = 0; shape != shapes_.end() && axis < shape->second.size(); ++axis) {
        // A ragged extent speaks of the stage's own indices, not of those that it is loaded at.
        if (node[axis] == position && shape->second[axis] == extent && isInSizes(extent)) {
          // Rotating an empty axis would be reported first, as a division by zero.
          return std::ranges::none_of(node.operands(),
                                      [&](Expr index) { return index.op() == Op::Modulo && index[1] == extent; });
        }
      }
      return false;
    });
  }

  /// Without the stages that no output needs.
  Kernel finish() && {
    std::unordered_set<std::string> needed;
    for (const Output &output : kernel_.outputs) {
      needed.insert(output.stage);
    }
    for (auto stage = kernel_.stages.rbegin(); stage != kernel_.stages.rend(); ++stage) {
      std::vector<Expr> formulas = mapped(stage->axes, &Axis::extent);
      formulas.push_back(stage->body);
      for (const Expr element : needed.contains(stage->name) ? loadsAmong(formulas) : std::vector<Expr>()) {
        needed.insert(element.name());
      }
    }
    std::erase_if(kernel_.stages, [&](const Stage &stage) { return !needed.contains(stage.name); });
    const auto declaration = [&](const Output &output) { return parameterNamed(kernel_.signature, output.parameter); };
    std::ranges::sort(kernel_.outputs, {}, declaration);
    return std::move(kernel_);
  }

private:
  [[nodiscard]] bool copiesWholeStage(const Stage &stage) const {
    return stage.body.op() == Op::Load && intermediates_.contains(stage.body.name()) &&
           std::ranges::equal(stage.body.operands(), indicesOf(stage.axes)) &&
           shapes_.at(stage.body.name()) == mapped(stage.axes, &Axis::extent);
  }

  Kernel kernel_;
  Facts facts_;
  NameSupply names_;
  /// Of the parameters and stages.
  std::unordered_map<std::string, std::vector<Expr>> shapes_;
  /// The stages that are no output yet.
  std::unordered_set<std::string> intermediates_;
};

} // namespace moa::dnf
