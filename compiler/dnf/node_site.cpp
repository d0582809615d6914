#include "compiler/dnf/node_site.h"

#include "compiler/dnf/faults.h"
#include "compiler/dnf/repetition.h"
#include "compiler/symbolic/walk.h"

#include <algorithm>
#include <utility>

namespace moa::dnf {

Expr elementAt(const Form &form, const Index &at) {
  Substitution replacements;
  for (std::size_t axis = 0; axis < at.size(); ++axis) {
    if (form.index[axis] != at[axis]) {
      replacements[form.index[axis]] = at[axis];
    }
  }
  return form.mayFault ? substituteKeepingFaults(form.element, replacements) : substitute(form.element, replacements);
}

Reducer::NodeSite::NodeSite(Reducer &reducer, const graph::Node &node, Index index)
    : reducer_(reducer), node_(node), index_(std::move(index)) {}

bool Reducer::NodeSite::isOnlyStored() const {
  const Usage &usage = reducer_.usage_[node_.id];
  const auto *conversion = node_.as<graph::Cast>();
  return usage.uses == 0 && std::ranges::all_of(reducer_.graph_.outputs, [&](const graph::Output &output) {
           return output.value != &node_ ||
                  (conversion != nullptr && signature().parameters[output.parameter].type == conversion->target);
         });
}

Expr Reducer::NodeSite::resolve(Expr extent) {
  const Expr resolved = reducer_.resolve(node_, extent);
  // A data term may be an element that faults.
  mayFault_ = mayFault_ || resolved != extent;
  return resolved;
}

std::vector<Axis> Reducer::NodeSite::loops() {
  std::vector<Axis> all = reducer_.enclosingAxes(node_);
  const std::vector<Axis> own = reducer_.ownAxes(node_, index_);
  all.insert(all.end(), own.begin(), own.end());
  all.insert(all.end(), bound_.begin(), bound_.end());
  return all;
}

const Facts &Reducer::NodeSite::facts() {
  if (!facts_) {
    facts_ = withinAxes(reducer_.guardedFacts(node_), loops());
  }
  return *facts_;
}

Expr Reducer::NodeSite::bind(Expr extent) {
  bound_.push_back({.index = anonymousIndex(), .extent = extent});
  facts_.reset();
  return bound_.back().index;
}

Expr Reducer::NodeSite::element(std::size_t operand, const Index &at) {
  return read(*node_.operands[operand], at, false);
}

Expr Reducer::NodeSite::sharedElement(std::size_t operand, const Index &at) {
  return read(*node_.operands[operand], at, true);
}

Expr Reducer::NodeSite::read(const graph::Node &operand, const Index &at, bool isShared) {
  const Form &form = reducer_.formOf(operand);
  if (reducer_.isCostly(form) && isReadRepeatedly(operand, at, isShared)) {
    reducer_.store(operand);
  }
  mayFault_ = mayFault_ || form.mayFault;
  return elementAt(form, at);
}

bool Reducer::NodeSite::isReadRepeatedly(const graph::Node &operand, const Index &at, bool isShared) {
  std::vector<Axis> around = loops();
  std::erase_if(around, [&](const Axis &loop) {
    const bool isOwn = std::ranges::find(index_, loop.index) != index_.end();
    return (isOwn && !isShared) || std::ranges::find(operand.freeIndices, loop.index) != operand.freeIndices.end();
  });
  // An unshared read is one to one in the node's own indices, so any other loop repeats it.
  if (!isShared && bound_.empty()) {
    return mayRepeat({}, around, reducer_.facts_);
  }
  return mayRepeat(at, around, reducer_.facts_);
}

std::optional<Expr> Reducer::NodeSite::scanned(Op reducer, Expr term) {
  const Form form{.index = index_, .element = term, .name = reducer_.nameFor(node_), .mayFault = mayFault_};
  return reducer_.addStage(node_, form, reducer);
}

Expr Reducer::NodeSite::inRange(Expr position, Expr extent, Expr result) {
  Expr unproved = boolConstant(true);
  for (const Expr bound : {lessEqual(indexConstant(0), position), less(position, extent)}) {
    if (!facts().proves(bound)) {
      unproved = both(unproved, bound);
    }
  }
  if (isConstant(unproved, 1)) {
    return result;
  }
  mayFault_ = true;
  return reducer_.stages_.loadsAt(result, position, extent) ? result : checked(unproved, result);
}

Expr Reducer::NodeSite::dependingOn(std::size_t operand, Expr value, Expr result) {
  return reducer_.formOf(*node_.operands[operand]).mayFault ? keepingFaults(value, result) : result;
}

} // namespace moa::dnf
