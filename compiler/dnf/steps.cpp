#include "compiler/dnf/reducer.h"

namespace moa::dnf {
namespace {

/// An expression of so many operations gets a name, which keeps a derivation linear in the size of the spec.
constexpr std::size_t mostOperationsInAChain = 8;
/// A view such as `<g> psi K` says more than the name of the def's argument that it became.
constexpr std::size_t mostOperationsInAView = 2;

/// A vector that is written out, such as `<i, j>`.
bool isListed(const graph::Node &node) {
  return node.as<graph::Cast>() != nullptr ? isListed(*node.operands[0])
                                           : node.as<graph::Stack>() != nullptr && node.rank() == 1;
}

} // namespace

std::vector<std::optional<Mention>> Reducer::chooseMentions() {
  std::vector<std::optional<Mention>> mentions(graph_.nodes.size());
  std::vector<std::size_t> operations(graph_.nodes.size());
  for (const auto &node : graph_.nodes) {
    const Form &form = formOf(*node);
    const Usage &usage = usage_[node->id];
    // Parameters, and numbers, sizes and vectors of them, need no step.
    const bool hasStepBelow = std::ranges::any_of(
        node->operands, [&](const graph::Node *operand) { return mentions[operand->id].has_value(); });
    const bool isPlain = node->rank() == 0 ? !costs_.of(form.element).readsData && !hasWork(form) : isListed(*node);
    const bool isSmall = costs_.of(form.element).nodes < 32;
    if (node->as<graph::Input>() != nullptr || (isPlain && isSmall && !hasStepBelow && !usage.isOutput)) {
      continue;
    }
    std::size_t count = 1;
    for (const graph::Node *operand : node->operands) {
      count += operations[operand->id];
    }
    // The first Form to be a stage's Load is the one that was stored there.
    const bool isStored = form.element.op() == Op::Load && !stepNames_.isTaken(form.element.name());
    if (isStored) {
      stepNames_.reserve(form.element.name());
      // A stage leaves out the axes of a broadcast, and is then not the same array.
      if (form.element.operands().size() == enclosingAxes(*node).size() + node->rank()) {
        labels_[node->id] = form.element.name();
      }
    }
    const bool deservesName = count > mostOperationsInAView && (usage.uses > 1 || !node->name.empty());
    if (usage.isOutput || !labels_[node->id].empty()) {
      mentions[node->id] = Mention::AsStage;
    } else if (isStored || deservesName || count >= mostOperationsInAChain) {
      mentions[node->id] = Mention::ByName;
    } else {
      mentions[node->id] = Mention::InPlace;
      operations[node->id] = count;
    }
  }
  return mentions;
}

void Reducer::chooseLabels(const std::vector<std::optional<Mention>> &mentions) {
  for (const graph::Output &output : graph_.outputs) {
    const Parameter &parameter = graph_.signature.parameters[output.parameter];
    std::string &label = labels_[output.value->id];
    if (mentions[output.value->id] && (parameter.role == Role::Result || label.empty())) {
      label = parameter.role == Role::Result ? parameter.name : stepNames_.claim(parameter.name + "_new");
    }
  }
  // The names that a reader sees choose first.
  for (const Mention mention : {Mention::ByName, Mention::InPlace}) {
    for (const auto &node : graph_.nodes) {
      if (mentions[node->id] == mention) {
        const std::string unnamed = mention == Mention::ByName ? "part" : "step";
        labels_[node->id] = stepNames_.claim(node->name.empty() ? unnamed : node->name);
      }
    }
  }
}

void Reducer::recordSteps() {
  const std::vector<std::optional<Mention>> mentions = chooseMentions();
  chooseLabels(mentions);
  for (const auto &fired : graph_.nodes) {
    if (const std::optional<Mention> mention = mentions[fired->id]) {
      Site site(*this, *fired, formOf(*fired).index, true);
      const Rule &rule = ruleFor(*fired);
      steps_.push_back(
          {.rule = &rule,
           .enclosing = enclosingAxes(*fired),
           .stage = {.name = labels_[fired->id], .axes = ownAxes(*fired, site.index()), .body = rule.element(site)},
           .array = site.array(),
           .mention = *mention});
    }
  }
}

Derivation derive(const graph::Kernel &kernel) { return Reducer(kernel, true).run(); }

} // namespace moa::dnf
