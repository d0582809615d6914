#include "compiler/dnf/faults.h"
#include "compiler/plan/definitions.h"
#include "compiler/plan/total.h"

namespace moa::planning {
namespace {

/// A larger fault condition is stored, not repeated at each Load, which keeps the plan linear in the kernel's size.
constexpr std::size_t largestRepeatedFault = 96;

Names namesIn(const dnf::Kernel &kernel) {
  std::vector<std::string> names = declaredNames(kernel.signature);
  append(names, mapped(kernel.stages, &dnf::Stage::name));
  return {names.begin(), names.end()};
}

/// Whether a target may round `value` otherwise than it is written.
bool mayRoundOtherwise(Expr value) {
  return hasNode(value, [](Expr node) {
    return isFloat(node.type()) && (node.op() == Op::Reduce ? node.reducer() == Op::Add : isApproximated(node.op()));
  });
}

/// Whether such a value makes an integer or a condition there, as it must to cause a fault.
bool decidesByRounding(const Definition &definition) {
  bool found = std::ranges::any_of(definition.ranges, mayRoundOtherwise, &Range::end);
  visit(definition.body, [&](Expr node) {
    found = found || (!isFloat(node.type()) && mayRoundOtherwise(node));
    return !found && isFloat(node.type());
  });
  return found;
}

/// The element of a stage that is not stored, with the checks that its Load would have made.
Expr elementAt(const dnf::Stage &stage, std::span<const Expr> indices) {
  Expr element =
      stage.scan ? dnf::scalarFormula(stage, freshVariable(stage.axes[stage.scan->axis].index.name())) : stage.body;
  for (std::size_t axis = indices.size(); axis-- > 0;) {
    const auto [index, extent] = stage.axes[axis];
    element = dnf::checked(both(lessEqual(indexConstant(0), index), less(index, extent)), element);
  }
  return dnf::substituteKeepingFaults(element, dnf::positionIn(stage.axes, indices));
}

class StagePlanner {
public:
  explicit StagePlanner(const dnf::Kernel &kernel)
      : plan_{.signature = kernel.signature, .repeatsReductions = kernel.repeatsReductions},
        facts_(factsOf(kernel.signature)), taken_(namesIn(kernel)) {
    for (const Parameter &parameter : kernel.signature.parameters) {
      arrays_[parameter.name].axes =
          mapped(parameter.shape, [](Expr extent) { return Range{.begin = indexConstant(0), .end = extent}; });
    }
  }

  void add(dnf::Stage stage) {
    Definition definition{.array = stage.name, .scan = stage.scan};
    Facts inside = facts_;
    Faults faults;
    for (dnf::Axis &axis : stage.axes) {
      axis.extent = withUnstoredInlined(axis.extent);
      const Total extent = TotalScope(inside, arrays_, plan_.signature.products).ofExtent(axis.extent);
      definition.ranges.push_back({.index = axis.index, .begin = indexConstant(0), .end = extent.value});
      inside = inside.within(axis.index, indexConstant(0), extent.value);
      faults = faults | extent.faults;
    }
    stage.body = withUnstoredInlined(stage.body);
    if (!storageFor(definition.ranges, facts_)) {
      plan_.repeatsReductions = plan_.repeatsReductions || stage.scan || dnf::hasFloatReduction(stage.body);
      unstored_[definition.array] = std::move(stage);
      return;
    }
    const Total body = TotalScope(inside, arrays_, plan_.signature.products).of(stage.body);
    definition.body = body.value;
    faults = faults | body.faults;
    definition.isChecked =
        (mayRoundOtherwise(faults.outOfRange) || mayRoundOtherwise(faults.byZero)) && decidesByRounding(definition);
    plan_.definitions.push_back(definition);
    everyDefinition_.push_back(definition);
    ownFaults_[stage.name] =
        faults = {.outOfRange = inside.simplify(faults.outOfRange), .byZero = inside.simplify(faults.byZero)};
    arrays_[stage.name] = {.axes = definition.ranges,
                           .faults = {.outOfRange = shareable(faults.outOfRange, definition, "_out_of_range"),
                                      .byZero = shareable(faults.byZero, definition, "_by_zero")}};
  }

  Plan finish(const std::vector<dnf::Output> &outputs) && {
    Faults faults;
    for (const dnf::Output &output : outputs) {
      faults = faults | faultsAnywhereIn(output.stage);
    }
    for (const DataCheck &check :
         {DataCheck{faults.outOfRange, Status::IndexOutOfRange}, DataCheck{faults.byZero, Status::DivisionByZero}}) {
      if (const Expr fails = facts_.simplify(check.fails); !isConstant(fails, 0)) {
        plan_.checks.push_back({.fails = fails, .status = check.status});
      }
    }
    addCheckInputs();
    return std::move(plan_);
  }

private:
  [[nodiscard]] Expr withUnstoredInlined(Expr value) const {
    return unstored_.empty() ? value : rewrite(value, [this](Expr node) {
      const auto stage = node.op() == Op::Load ? unstored_.find(node.name()) : unstored_.end();
      return stage == unstored_.end() ? node : elementAt(stage->second, node.operands());
    });
  }

  /// The fault of one element of `stage` as its readers see it. A fault in a scan spoils the rest of its axis.
  Expr shareable(Expr fault, const Definition &stage, const std::string &suffix) {
    const bool spreads = stage.scan && fault.uses(stage.ranges[stage.scan->axis].index);
    if (!spreads && hasAtMost(largestRepeatedFault, fault)) {
      return fault;
    }
    Definition stored{.array = claimName(stage.array + suffix, taken_), .ranges = stage.ranges, .body = fault};
    stored.scan = spreads ? std::optional(dnf::Scan{Op::Or, stage.scan->axis}) : std::nullopt;
    std::vector<Expr> indices;
    for (Range &range : stored.ranges) {
      // An axis that the fault does not use is cut to one element, but kept, as the fault may need it not to be empty.
      const auto isUsedBy = [&](const Range &later) { return later.end.uses(range.index); };
      const bool isUsed = fault.uses(range.index) || std::ranges::any_of(stage.ranges, isUsedBy);
      range.end = isUsed ? range.end : minimum(range.end, indexConstant(1));
      indices.push_back(isUsed ? range.index : indexConstant(0));
    }
    everyDefinition_.push_back(stored);
    return load(stored.array, Type::Bool, std::move(indices));
  }

  [[nodiscard]] Faults faultsAnywhereIn(const std::string &stage) const {
    const std::span<const Range> axes = arrays_.at(stage).axes;
    Faults faults = ownFaults_.at(stage);
    for (std::size_t axis = axes.size(); axis-- > 0;) {
      faults = faultsBelow(axes[axis].index, axes[axis].end, faults, factsWithin(facts_, axes.first(axis)));
    }
    return faults;
  }

  /// The checks run before any definition, so they get copies of the stages that they read.
  void addCheckInputs() {
    Names needed;
    for (const Expr element : loadsAmong(mapped(plan_.checks, &DataCheck::fails))) {
      needed.insert(element.name());
    }
    Renaming copies;
    for (const Definition &input : neededOf(everyDefinition_, needed)) {
      if (arrays_.contains(input.array)) {
        copies[input.array] = claimName(input.array + "_checked", taken_);
      }
      plan_.checkInputs.push_back(renamed(input, copies));
    }
    for (Definition &definition : plan_.definitions) {
      const bool isSum = definition.scan && isFloat(definition.body.type());
      definition.isChecked =
          definition.isChecked || (copies.contains(definition.array) &&
                                   (isSum || mayRoundOtherwise(definition.body) || decidesByRounding(definition)));
    }
    for (DataCheck &check : plan_.checks) {
      check.fails = renamed(check.fails, copies);
    }
  }

  Plan plan_;
  Facts facts_;
  Names taken_;
  LiveArrays arrays_;
  /// Those of each stage's body and extents, before any is stored.
  std::unordered_map<std::string, Faults> ownFaults_;
  std::unordered_map<std::string, dnf::Stage> unstored_;
  /// The stages and their stored faults.
  std::vector<Definition> everyDefinition_;
};

} // namespace

Plan planStages(const dnf::Kernel &kernel) {
  StagePlanner planner(kernel);
  for (const dnf::Stage &stage : kernel.stages) {
    planner.add(stage);
  }
  return std::move(planner).finish(kernel.outputs);
}

} // namespace moa::planning
