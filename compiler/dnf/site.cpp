
#include "compiler/dnf/print/notations.h"
#include "compiler/dnf/reducer.h"

namespace moa::dnf {
namespace {

/// `at psi form`
Expr elementAt(const Form &form, const Index &at) {
  Substitution replacements;
  for (std::size_t axis = 0; axis < at.size(); ++axis) {
    if (form.index[axis] != at[axis]) {
      replacements[form.index[axis]] = at[axis];
    }
  }
  return form.mayFault ? substituteKeepingFaults(form.element, replacements) : substitute(form.element, replacements);
}

} // namespace

Kernel psiReduce(const graph::Kernel &kernel) { return Reducer(kernel, false).run().kernel; }

const Signature &Site::signature() const { return reducer_.graph_.signature; }

bool Site::isOnlyStored() const {
  const Usage &usage = reducer_.usage_[node_.id];
  const auto *conversion = node_.as<graph::Cast>();
  return usage.uses == 0 && std::ranges::all_of(reducer_.graph_.outputs, [&](const graph::Output &output) {
           return output.value != &node_ ||
                  (conversion != nullptr && signature().parameters[output.parameter].type == conversion->target);
         });
}

Expr Site::resolve(Expr extent) {
  const Expr resolved = reducer_.resolve(node_, extent);
  // A data term may be an element that faults.
  mayFault_ = mayFault_ || resolved != extent;
  return resolved;
}

std::vector<Axis> Site::loops() {
  std::vector<Axis> all = reducer_.enclosingAxes(node_);
  append(all, reducer_.ownAxes(node_, index_));
  append(all, bound_);
  return all;
}

const Facts &Site::facts() {
  if (!facts_) {
    facts_ = withinAxes(reducer_.guardedFacts(node_), loops());
  }
  return *facts_;
}

Expr Site::bind(Expr extent) {
  bound_.push_back({.index = anonymousIndex(), .extent = extent});
  facts_.reset();
  return bound_.back().index;
}

Expr Site::read(const graph::Node &operand, const Index &at, bool isShared) {
  const Form &form = reducer_.formOf(operand);
  if (const std::string &label = reducer_.labels_[operand.id]; isStep_ && !label.empty()) {
    Index index = indicesOf(reducer_.enclosingAxes(operand));
    append(index, at);
    return load(label, operand.type, std::move(index));
  }
  if (!isStep_ && reducer_.isCostly(form) && isReadRepeatedly(operand, at, isShared)) {
    reducer_.store(operand);
  }
  mayFault_ = mayFault_ || form.mayFault;
  return elementAt(form, at);
}

Expr Site::array() {
  std::vector<Expr> operands = mapped(node_.operands, [&](const graph::Node *operand) {
    const bool hasName = operand->rank() == 0 || !reducer_.labels_[operand->id].empty();
    return hasName ? read(*operand, {}, false)
                   : Site(reducer_, *operand, reducer_.formOf(*operand).index, true).array();
  });
  return arrayNotation(*this, std::move(operands));
}

bool Site::isReadRepeatedly(const graph::Node &operand, const Index &at, bool isShared) {
  std::vector<Axis> around = loops();
  std::erase_if(around, [&](const Axis &loop) {
    return (!isShared && contains(index_, loop.index)) || contains(operand.freeIndices, loop.index);
  });
  // An unshared read is one to one in the node's own indices, so any other loop repeats it.
  return mayRepeat(!isShared && bound_.empty() ? Index() : at, around, reducer_.facts_);
}

std::optional<Expr> Site::scanned(Op reducer, Expr term) {
  const Form form{.index = index_, .element = term, .name = reducer_.nameFor(node_), .mayFault = mayFault_};
  return isStep_ ? std::nullopt : reducer_.addStage(node_, form, reducer);
}

Expr Site::inRange(Expr position, Expr extent, Expr result) {
  Expr unproved = boolConstant(true);
  for (const Expr bound : {lessEqual(indexConstant(0), position), less(position, extent)}) {
    if (!facts().proves(bound)) {
      unproved = both(unproved, bound);
    }
  }
  if (isStep_ || isConstant(unproved, 1)) {
    return result;
  }
  mayFault_ = true;
  return reducer_.stages_.loadsAt(result, position, extent) ? result : checked(unproved, result);
}

Expr Site::dependingOn(std::size_t operand, Expr value, Expr result) {
  return !isStep_ && reducer_.formOf(*node_.operands[operand]).mayFault ? keepingFaults(value, result) : result;
}

} // namespace moa::dnf
