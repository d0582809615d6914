#include "compiler/dnf/names.h"
#include "compiler/dnf/print/notations.h"
#include "compiler/dnf/rules.h"

namespace moa::dnf {
namespace {

std::vector<Axis> allAxes(const Step &step) {
  std::vector<Axis> axes = step.enclosing;
  append(axes, step.stage.axes);
  return axes;
}

Expr atIndex(Expr formula, const std::vector<Axis> &axes, std::span<const Expr> index) {
  return substitute(formula, positionIn(axes, index));
}

/// Works on a formula in which the Load of an unnamed step stands for `index psi (its array)`.
class ChainMaker {
public:
  explicit ChainMaker(const Derivation &derivation) : results_(resultNames(derivation.kernel)) {
    for (const Stage &stage : derivation.kernel.stages) {
      stages_[stage.name] = &stage;
    }
    for (const auto &[stage, result] : results_) {
      stages_[result] = stages_[stage];
    }
    for (const Step &step : derivation.steps) {
      steps_[step.stage.name] = &step;
      results_.erase(step.stage.name);
    }
  }

  [[nodiscard]] Chain chainFor(const Step &step) const {
    Chain chain{.name = step.stage.name, .axes = allAxes(step)};
    const std::vector<Expr> index = indicesOf(chain.axes);
    chain.rewritings.push_back({.formula = shown(indexed(step, index)), .reason = "definition"});
    Expr formula = step.stage.body;
    for (const Rule *rule = step.rule; rule != nullptr; rule = outermostRule(formula)) {
      formula = fired(formula, rule);
      chain.rewritings.push_back({.formula = shown(formula), .reason = std::string(rule->name)});
    }
    for (Axis &axis : chain.axes) {
      axis.extent = shown(axis.extent);
    }
    if (const auto found = stages_.find(chain.name); step.mention == Mention::AsStage && found != stages_.end()) {
      const Stage &stage = *found->second;
      const Expr body = atIndex(scalarFormula(stage, anonymousIndex()), stage.axes, index);
      chain.rewritings.push_back({.formula = shown(body), .reason = finalReason(formula, body)});
    }
    return chain;
  }

private:
  [[nodiscard]] const Step *stepOf(Expr node, Mention mention) const {
    const auto found = node.op() == Op::Load ? steps_.find(node.name()) : steps_.end();
    return found != steps_.end() && found->second->mention == mention ? found->second : nullptr;
  }

  /// `index psi array`, where the leading indices go to the `each` nodes around the step.
  static Expr indexed(const Step &step, std::span<const Expr> index) {
    const Expr array = atIndex(step.array, step.enclosing, index);
    const std::span<const Expr> own = index.subspan(step.enclosing.size());
    return own.empty() ? array : arrayOperation("psi", array.type(), {vectorOf({own.begin(), own.end()}), array});
  }

  [[nodiscard]] Expr shown(Expr formula) const {
    return rewrite(formula, [&](Expr node) {
      if (const Step *step = stepOf(node, Mention::InPlace)) {
        return shown(indexed(*step, node.operands()));
      }
      const auto result = node.op() == Op::Load ? results_.find(node.name()) : results_.end();
      return result == results_.end()
                 ? node
                 : load(result->second, node.type(), {node.operands().begin(), node.operands().end()});
    });
  }

  [[nodiscard]] const Rule *outermostRule(Expr formula) const {
    const Step *outermost = nullptr;
    for (const Expr read : collect(formula, Op::Load)) {
      const Step *step = stepOf(read, Mention::InPlace);
      outermost = step != nullptr && (outermost == nullptr || step > outermost) ? step : outermost;
    }
    return outermost == nullptr ? nullptr : outermost->rule;
  }

  /// Applies the rule wherever it can be applied. Picking a known element out of a vector is not worth a line.
  [[nodiscard]] Expr fired(Expr formula, const Rule *rule) const {
    return rewrite(formula, [&](Expr node) {
      const Step *step = stepOf(node, Mention::InPlace);
      if (step == nullptr) {
        return node;
      }
      const bool picks = step->rule->name == "vector" && isConstant(node[step->enclosing.size()]);
      return step->rule == rule || picks ? fired(atIndex(step->stage.body, allAxes(*step), node.operands()), rule)
                                         : node;
    });
  }

  [[nodiscard]] std::string finalReason(Expr before, Expr after) const {
    const auto isInlined = [&](Expr read) { return stepOf(read, Mention::ByName) != nullptr; };
    const auto checksIn = [](Expr formula) {
      return std::ranges::count_if(collect(formula, Op::Intrinsic), isChecked);
    };
    if (std::ranges::any_of(collect(before, Op::Load), isInlined)) {
      return "substitution";
    }
    return checksIn(after) > checksIn(before) ? "index bounds" : "simplification";
  }

  std::unordered_map<std::string, std::string> results_;
  std::unordered_map<std::string, const Stage *> stages_;
  std::unordered_map<std::string, const Step *> steps_;
};

} // namespace

std::vector<Chain> chainsOf(const Derivation &derivation) {
  if (derivation.steps.empty()) {
    return {};
  }
  const ChainMaker maker(derivation);
  std::vector<Chain> chains;
  for (const Step &step : derivation.steps) {
    if (step.mention != Mention::InPlace) {
      chains.push_back(maker.chainFor(step));
    }
  }
  return withNamedIndices(derivation, std::move(chains));
}

std::vector<const Rule *> rulesNamed(const std::set<std::string> &reasons) {
  std::vector<const Rule *> rules;
  for (const Rule &rule : psiRules()) {
    if (reasons.contains(std::string(rule.name))) {
      rules.push_back(&rule);
    }
  }
  return rules;
}

} // namespace moa::dnf
