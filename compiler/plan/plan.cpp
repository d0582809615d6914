#include "compiler/plan/plan.h"

#include "compiler/check/notation.h"
#include "compiler/plan/definitions.h"
#include "compiler/plan/exists.h"
#include "compiler/plan/stages.h"
#include "compiler/plan/updates.h"
#include "compiler/support/error.h"
#include "compiler/symbolic/traits.h"
#include "compiler/symbolic/walk.h"

#include <algorithm>
#include <utility>

namespace moa::planning {
namespace {

/// The parts of the checks that the sizes alone decide.
std::vector<Precondition> preconditionsIn(const std::vector<DataCheck> &checks) {
  std::vector<Precondition> preconditions;
  for (const DataCheck &check : checks) {
    bool remains = false;
    for (const Expr fails : disjunctsOf(check.fails)) {
      if (!isInSizes(fails) || isFallible(fails) || isConstant(fails) || !collect(fails, Op::Reduce).empty()) {
        remains = true;
      } else {
        const Expr holds = fails.op() == Op::Select && isConstant(fails[2], 0)
                               ? either(negation(fails[0]), negation(fails[1]))
                               : negation(fails);
        preconditions.push_back({.holds = holds, .otherwise = check.status, .text = specText(holds)});
      }
    }
    // A later check must not get ahead of this one.
    if (remains) {
      break;
    }
  }
  return preconditions;
}

/// The store rounds by itself.
Expr withoutFinalRounding(Expr value, Type stored) {
  const bool rounds = value.op() == Op::Intrinsic && (stored == Type::F16 || stored == Type::BF16) &&
                      value.name() == dnf::roundingName(stored) && value[0].type() == Type::F32;
  return rounds ? value[0] : value;
}

/// Makes the stages of the outputs write their parameters.
class OutputPlacer {
public:
  OutputPlacer(Plan &plan, const std::vector<dnf::Output> &outputs, const Facts &facts) : plan_(plan), facts_(facts) {
    Names needed;
    for (const dnf::Output &output : outputs) {
      needed.insert(output.stage);
      outputs_[output.stage].push_back(
          &*std::ranges::find(plan.signature.parameters, output.parameter, &Parameter::name));
    }
    stages_ = neededOf(std::exchange(plan.definitions, {}), needed);
    for (const Definition &stage : stages_) {
      for (const Expr element : loadsOf(stage)) {
        read_.insert(element.name());
      }
    }
  }

  void run() {
    for (const Definition &original : stages_) {
      const Definition stage = renamed(original, homes_);
      const std::vector<const Parameter *> &parameters = outputs_[stage.array];
      const bool isRead = read_.contains(stage.array) || parameters.size() > 1;
      const bool isPlaced = !parameters.empty() && place(stage, *parameters.front(), isRead);
      if (!isPlaced) {
        plan_.definitions.push_back(stage);
      }
      for (const Parameter *parameter : std::span(parameters).subspan(isPlaced ? 1 : 0)) {
        copyTo(*parameter, stage);
      }
    }
  }

private:
  /// False if the stage has to be stored first.
  bool place(const Definition &stage, const Parameter &parameter, bool isRead) {
    // A stage that is read again has been rounded to the parameter's type, so the store loses nothing.
    const bool readsBack = stage.body.type() == valueType(parameter.type);
    if ((isRead && !readsBack) || (stage.scan && stage.body.type() != parameter.type)) {
      return false;
    }
    if (parameter.role == Role::Result) {
      write(plan_.definitions, stage, parameter);
    } else if (const auto added = appendedPart(stage, parameter, facts_)) {
      write(plan_.definitions, *added, parameter);
    } else if (!isUnchanged(stage, parameter, facts_)) {
      return !isRead && overwrite(changedPart(stage, parameter, plan_.signature, facts_), parameter);
    }
    homes_[stage.array] = parameter.name;
    return true;
  }

  bool overwrite(const Definition &change, const Parameter &parameter) {
    if (isElementwiseUpdate(change, parameter, plan_.signature)) {
      write(plan_.overwrites, change, parameter);
      return true;
    }
    // The temporary holds the changed part alone, from 0.
    Definition stored{.array = change.array, .scan = change.scan, .isChecked = change.isChecked};
    Substitution shift;
    std::vector<Expr> offsets;
    for (const Range &range : change.ranges) {
      const Expr begin = substitute(range.begin, shift);
      stored.ranges.push_back(
          {.index = range.index, .begin = indexConstant(0), .end = substitute(range.end, shift) - begin});
      shift[range.index] = range.index + begin;
      offsets.push_back(range.index - range.begin);
    }
    if (!storageFor(stored.ranges, facts_)) {
      return false;
    }
    stored.body = substitute(change.body, shift);
    plan_.definitions.push_back(stored);
    write(plan_.overwrites, {.ranges = change.ranges, .body = load(stored.array, stored.body.type(), offsets)},
          parameter);
    return true;
  }

  void copyTo(const Parameter &parameter, const Definition &stage) {
    Definition copy{.ranges = stage.ranges, .body = renamed(elementOf(stage), homes_)};
    if (parameter.role == Role::Result) {
      write(plan_.definitions, copy, parameter);
      return;
    }
    if (!isElementwiseUpdate(copy, parameter, plan_.signature)) {
      // The stage lives in another `inout` parameter, which an overwrite may not read.
      copy.array = stage.array;
      plan_.definitions.push_back(copy);
      homes_.erase(stage.array);
      copy.body = elementOf(stage);
    }
    copy.ranges = changedPart(stage, parameter, plan_.signature, facts_).ranges;
    write(plan_.overwrites, copy, parameter);
  }

  static void write(std::vector<Definition> &list, Definition definition, const Parameter &parameter) {
    definition.array = parameter.name;
    definition.body = withoutFinalRounding(definition.body, parameter.type);
    list.push_back(std::move(definition));
  }

  Plan &plan_;
  const Facts &facts_;
  std::vector<Definition> stages_;
  std::unordered_map<std::string, std::vector<const Parameter *>> outputs_;
  Names read_;
  /// The parameter that holds each stage that has no array of its own.
  Renaming homes_;
};

/// Drops what no parameter depends on any longer, and gives the rest storage.
void declareTemporaries(Plan &plan, const Facts &facts) {
  Names parameters;
  for (const Parameter &parameter : plan.signature.parameters) {
    parameters.insert(parameter.name);
  }
  Names needed = parameters;
  neededOf(plan.overwrites, needed);
  plan.definitions = neededOf(plan.definitions, needed);
  for (const std::vector<Definition> *list : {&plan.checkInputs, &plan.definitions}) {
    for (const Definition &definition : *list) {
      if (parameters.contains(definition.array)) {
        continue;
      }
      const auto storage = storageFor(definition.ranges, facts);
      if (!storage) {
        throw InternalError("no storage for " + definition.array);
      }
      plan.temporaries.push_back({.name = definition.array, .type = definition.body.type(), .storage = *storage});
    }
  }
}

} // namespace
} // namespace moa::planning

namespace moa {

Plan makePlan(dnf::Kernel kernel) {
  Plan plan = planning::planStages(kernel);
  // Once the entry has refused them, the formulas need no clamps for such sizes.
  if (const std::vector<Precondition> implied = planning::preconditionsIn(plan.checks); !implied.empty()) {
    kernel.signature.preconditions.insert(kernel.signature.preconditions.end(), implied.begin(), implied.end());
    plan = planning::planStages(kernel);
  }
  const Facts facts = factsOf(kernel.signature);
  planning::OutputPlacer(plan, kernel.outputs, facts).run();
  planning::declareTemporaries(plan, facts);
  return plan;
}

} // namespace moa
