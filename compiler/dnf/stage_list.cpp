#include "compiler/dnf/stage_list.h"

#include "compiler/dnf/conversion.h"
#include "compiler/dnf/faults.h"
#include "compiler/symbolic/fallible.h"
#include "compiler/symbolic/nodes.h"
#include "compiler/symbolic/traits.h"

#include <algorithm>
#include <utility>

namespace moa::dnf {
namespace {

std::vector<Expr> eachAxis(const Stage &stage, Expr Axis::*part) {
  std::vector<Expr> parts(stage.axes.size());
  std::ranges::transform(stage.axes, parts.begin(), part);
  return parts;
}

} // namespace

Facts withinAxes(Facts facts, const std::vector<Axis> &axes) {
  for (const Axis &axis : axes) {
    facts = facts.within(axis.index, indexConstant(0), axis.extent);
  }
  return facts;
}

StageList::StageList(const Signature &signature) : kernel_{.signature = signature}, facts_(factsOf(signature)) {
  names_.reserve(signature);
  for (const Parameter &parameter : signature.parameters) {
    shapes_[parameter.name] = parameter.shape;
  }
}

Expr StageList::add(Stage stage, bool mayFault) {
  const Facts inside = withinAxes(facts_, stage.axes);
  stage.body = withoutPassedChecks(mayFault ? inside.simplifyKeepingFaults(stage.body) : inside.simplify(stage.body));
  stage.name = names_.claim(stage.name);
  shapes_[stage.name] = eachAxis(stage, &Axis::extent);
  intermediates_.insert(stage.name);
  const Expr element = load(stage.name, stage.body.type(), eachAxis(stage, &Axis::index));
  kernel_.stages.push_back(std::move(stage));
  return element;
}

Expr StageList::addOutput(const std::string &parameter, Stage stage, bool mayFault) {
  // A stage may become the output itself only if the store leaves its other readers the same value.
  const auto survivesStore = [&] {
    const Type type = std::ranges::find(kernel_.signature.parameters, parameter, &Parameter::name)->type;
    const Expr body = std::ranges::find(kernel_.stages, stage.body.name(), &Stage::name)->body;
    return convertedTo(type, body, kernel_.signature) == body;
  };
  const Expr element = copiesWholeStage(stage) && survivesStore() ? stage.body : add(std::move(stage), mayFault);
  intermediates_.erase(element.name());
  kernel_.outputs.push_back({.parameter = parameter, .stage = element.name()});
  return element;
}

bool StageList::copiesWholeStage(const Stage &stage) const {
  return stage.body.op() == Op::Load && intermediates_.contains(stage.body.name()) &&
         std::ranges::equal(stage.body.operands(), eachAxis(stage, &Axis::index)) &&
         shapes_.at(stage.body.name()) == eachAxis(stage, &Axis::extent);
}

bool StageList::loadsAt(Expr formula, Expr position, Expr extent) const {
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

Kernel StageList::finish() && {
  std::unordered_set<std::string> needed;
  for (const Output &output : kernel_.outputs) {
    needed.insert(output.stage);
  }
  for (auto stage = kernel_.stages.rbegin(); stage != kernel_.stages.rend(); ++stage) {
    std::vector<Expr> formulas = eachAxis(*stage, &Axis::extent);
    formulas.push_back(stage->body);
    for (const Expr node : needed.contains(stage->name) ? nodesBottomUp(formulas, readsMemory) : std::vector<Expr>()) {
      if (node.op() == Op::Load) {
        needed.insert(node.name());
      }
    }
  }
  std::erase_if(kernel_.stages, [&](const Stage &stage) { return !needed.contains(stage.name); });
  const auto &parameters = kernel_.signature.parameters;
  std::ranges::sort(kernel_.outputs, {}, [&](const Output &output) {
    return std::ranges::find(parameters, output.parameter, &Parameter::name) - parameters.begin();
  });
  return std::move(kernel_);
}

} // namespace moa::dnf
