#include "compiler/dnf/node_site.h"
#include "compiler/dnf/reducer.h"
#include "compiler/dnf/rules.h"

#include <algorithm>

namespace moa::dnf {

/// Fires a rule a second time with each operand left as a Load, which shows that rule's effect alone.
class Reducer::StepSite : public NodeSite {
public:
  using NodeSite::NodeSite;

  std::optional<Expr> scanned(Op /*reducer*/, Expr /*term*/) override { return std::nullopt; }
  Expr dependingOn(std::size_t /*operand*/, Expr /*value*/, Expr result) override { return result; }

private:
  Expr read(const graph::Node &operand, const Index &at, bool /*isShared*/) override {
    const std::string &label = reducer().labels_[operand.id];
    return label.empty() ? elementAt(reducer().formOf(operand), at) : load(label, operand.type, at);
  }
};

void Reducer::recordStep(const graph::Node &node, const Index &index) {
  const Form &form = formOf(node);
  // Parameters, and numbers, sizes and vectors of them, read better in place than under a name.
  const bool hasNamedOperand =
      std::ranges::any_of(node.operands, [&](const graph::Node *operand) { return !labels_[operand->id].empty(); });
  const bool isPlain = node.rank() == 0 ? !costs_.of(form.element).readsData && !hasWork(form)
                                        : node.as<graph::Stack>() != nullptr && node.rank() == 1;
  const bool isSmall = costs_.of(form.element).nodes < 32;
  if (node.as<graph::Input>() != nullptr || (isPlain && isSmall && !hasNamedOperand && !usage_[node.id].isOutput)) {
    return;
  }
  const auto output = std::ranges::find(graph_.outputs, &node, &graph::Output::value);
  std::string &label = labels_[node.id];
  if (output != graph_.outputs.end() && graph_.signature.parameters[output->parameter].role == Role::Result) {
    label = graph_.signature.parameters[output->parameter].name;
  } else {
    label = stepNames_.claim(node.name.empty() ? "A" + std::to_string(steps_.size() + 1) : node.name);
  }
  StepSite site(*this, node, index);
  const Rule &rule = ruleFor(node);
  steps_.push_back({.rule = &rule,
                    .enclosing = enclosingAxes(node),
                    .stage = {.name = label, .axes = ownAxes(node, index), .body = rule.element(site)}});
}

} // namespace moa::dnf
