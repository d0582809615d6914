#include "compiler/plan/updates.h"

#include "compiler/plan/cuts.h"
#include "compiler/plan/definitions.h"
#include "compiler/symbolic/walk.h"

#include <algorithm>

namespace moa::planning {
namespace {

Expr oldElement(const Definition &stage, const Parameter &parameter) {
  return load(parameter.name, valueType(parameter.type), indicesOf(stage.ranges));
}

bool isInOutElement(Expr element, const Signature &signature) {
  return std::ranges::any_of(signature.parameters, [&](const Parameter &parameter) {
    return parameter.role == Role::InOut && parameter.name == element.name();
  });
}

bool readsOnlyLiveInputs(Expr value, const Signature &signature, const Facts &facts) {
  return std::ranges::all_of(collect(value, Op::Load), [&](Expr element) {
    const auto array = std::ranges::find(signature.parameters, element.name(), &Parameter::name);
    bool isLive = array != signature.parameters.end() && array->role == Role::Input;
    for (std::size_t axis = 0; isLive && axis < array->shape.size(); ++axis) {
      isLive = facts.proves(both(lessEqual(indexConstant(0), element[axis]), less(element[axis], array->shape[axis])));
    }
    return isLive;
  });
}

bool keepsOldValue(const Definition &stage, const Parameter &parameter, const Facts &inside) {
  const Expr old = oldElement(stage, parameter);
  return !stage.scan && (inside.proves(boolConstant(false)) || inside.simplify(stage.body) == inside.simplify(old));
}

Definition simplifiedInRanges(Definition definition, const Facts &facts) {
  definition.body = factsWithin(facts, definition.ranges).simplify(definition.body);
  return definition;
}

} // namespace

bool isUnchanged(const Definition &stage, const Parameter &parameter, const Facts &facts) {
  return parameter.shape == parameter.finalShape && keepsOldValue(stage, parameter, factsWithin(facts, stage.ranges));
}

std::optional<Definition> appendedPart(const Definition &stage, const Parameter &parameter, const Facts &facts) {
  Definition added = stage;
  std::vector<Range> live = stage.ranges;
  int growingAxes = 0;
  for (std::size_t axis = 0; axis < live.size(); ++axis) {
    if (parameter.shape[axis] != parameter.finalShape[axis]) {
      added.ranges[axis].begin = live[axis].end = parameter.shape[axis];
      ++growingAxes;
    }
  }
  if (growingAxes != 1 || !keepsOldValue(stage, parameter, factsWithin(facts, live))) {
    return std::nullopt;
  }
  return simplifiedInRanges(added, facts);
}

Definition changedPart(Definition stage, const Parameter &parameter, const Signature &signature, const Facts &facts) {
  if (stage.scan || parameter.shape != parameter.finalShape) {
    return stage;
  }
  const std::vector<Expr> indices = indicesOf(stage.ranges);
  for (std::size_t axis = 0; axis < indices.size(); ++axis) {
    const Facts outer = factsWithin(facts, std::span(stage.ranges).first(axis));
    const Facts inside = factsWithin(facts, stage.ranges);
    const std::vector<Expr> inner(indices.begin() + static_cast<std::ptrdiff_t>(axis) + 1, indices.end());
    Range &range = stage.ranges[axis];
    for (const Cut &cut : cutsOf(stage.body, range.index, inside, inner)) {
      // The cut will be evaluated even where this range or an inner one is empty.
      if (!readsOnlyLiveInputs(cut.at, signature, outer)) {
        continue;
      }
      if (keepsOldValue(stage, parameter, inside.assuming(less(range.index, cut.at)))) {
        range.begin = outer.simplify(maximum(range.begin, cut.at));
      } else if (keepsOldValue(stage, parameter, inside.assuming(lessEqual(cut.at, range.index)))) {
        range.end = outer.simplify(minimum(range.end, cut.at));
      }
    }
  }
  return simplifiedInRanges(stage, facts);
}

bool isElementwiseUpdate(const Definition &stage, const Parameter &parameter, const Signature &signature) {
  const Expr old = oldElement(stage, parameter);
  const auto readsOther = [&](Expr element) { return element != old && isInOutElement(element, signature); };
  const auto hidesAxis = [&](Expr reduction) { return old.uses(reduction[0]); };
  return !stage.scan && std::ranges::none_of(loadsOf(stage), readsOther) &&
         std::ranges::none_of(collect(stage.body, Op::Reduce), hidesAxis);
}

} // namespace moa::planning
