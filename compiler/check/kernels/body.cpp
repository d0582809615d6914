#include "compiler/check/kernels/kernels.h"
#include "compiler/symbolic/polynomial.h"

namespace moa::check {
namespace {

class KernelChecker {
public:
  KernelChecker(const syntax::Kernel &kernel, Library &library)
      : kernel_(kernel), context_(library), evaluator_(context_, library.modules.front()) {}

  std::optional<graph::Kernel> check(const CheckOptions &options) {
    if (!checkSignature(kernel_, context_, evaluator_)) {
      return std::nullopt;
    }
    for (std::size_t position = 0; position < kernel_.parameters.size(); ++position) {
      if (const Parameter &parameter = context_.signature.parameters[position]; parameter.role != Role::Input) {
        targets_.emplace(parameter.name, Target{.parameter = position});
      }
    }
    const bool sound = body();
    if (!everyResultAssigned() || !sound) {
      return std::nullopt;
    }
    warnOfLostUpdates(kernel_, context_.report);
    const auto outputs = mapped(stored_, [](const auto &entry) { return graph::Output{entry.first, entry.second}; });
    return finishKernel(context_, outputs, options, kernel_.name.where);
  }

private:
  /// A result or an `inout` parameter.
  struct Target {
    std::size_t parameter = 0;
    const syntax::Statement *lastAssignment = nullptr;
  };

  bool body() {
    for (const syntax::Statement &statement : kernel_.statements) {
      if (const auto target = targets_.find(statement.target.text); target != targets_.end()) {
        target->second.lastAssignment = &statement;
      }
    }
    bool sound = !kernel_.damaged;
    for (const syntax::Statement &statement : kernel_.statements) {
      if (context_.report.full()) {
        return false;
      }
      Value value;
      sound &= context_.attempt([&] { value = assign(statement); });
      evaluator_.bind(statement.target.text, std::move(value));
    }
    return sound;
  }

  bool everyResultAssigned() {
    const auto assigned = mapped(kernel_.statements, [](const auto &statement) { return statement.target.text; });
    bool all = true;
    for (const syntax::Parameter &result : kernel_.parameters) {
      if (!result.isResult || targets_.at(result.name.text).lastAssignment != nullptr || kernel_.damaged) {
        continue;
      }
      Notes notes;
      if (const auto near = nearestName(result.name.text, assigned)) {
        notes.push_back(noteAt(kernel_.statements[std::ranges::find(assigned, *near) - assigned.begin()].target.where,
                               "did you mean '{}' here?", result.name.text));
      }
      context_.report.error("unassigned-result", result.name.where,
                            fmt::format("the result '{}' is never assigned", result.name.text), std::move(notes));
      all = false;
    }
    return all;
  }

  Value assign(const syntax::Statement &statement) {
    Value value = evaluator_.evaluateStatement(statement.value);
    const auto found = targets_.find(statement.target.text);
    if (found == targets_.end()) {
      return value;
    }
    const Target &target = found->second;
    Parameter &parameter = context_.signature.parameters[target.parameter];
    const bool needsCast = isFloat(value.node->type) && isInteger(parameter.type);
    // Before its last assignment, a result's name may hold a value that could not be stored.
    if (parameter.role == Role::Result && &statement != target.lastAssignment &&
        (needsCast || !context_.knowledge.same(value.node->shape, parameter.shape))) {
      return value;
    }
    OperatorCall call{context_, statement.target.where, "=", {value}};
    if (needsCast) {
      call.failAt(
          0, "cast-needed",
          fmt::format("cannot store a float in '{}', which has type {}", parameter.name, typeName(parameter.type)),
          {declarationNote(target), hint("`{}(…)` converts it, rounding toward zero", typeName(parameter.type))});
    }
    parameter.finalShape = storedShape(call, target, *statement.value);
    const Node *guarded = context_.enforce(value.node, value.guards);
    stored_[target.parameter] = context_.builder.convert(guarded, parameter.type, value.where);
    return {.node = stored_[target.parameter]};
  }

  [[nodiscard]] Note declarationNote(const Target &target) const {
    const syntax::Parameter &declared = kernel_.parameters[target.parameter];
    return noteAt(declared.where, "'{}' is declared here", declared.name.text);
  }

  Shape storedShape(OperatorCall &call, const Target &target, const syntax::Expression &written) {
    const Parameter &parameter = context_.signature.parameters[target.parameter];
    const Shape &given = call[0]->shape;
    Shape stored = parameter.shape;
    if (given.size() != stored.size()) {
      refuseShape(call, target, written);
    }
    for (std::size_t axis = 0; axis < stored.size(); ++axis) {
      if (call.same(given[axis], stored[axis])) {
        continue;
      }
      const bool mayGrow =
          parameter.role == Role::InOut && kernel_.parameters[target.parameter].extents[axis].storage != nullptr;
      if (!mayGrow || !isInSizes(given[axis]) || !call.require(lessEqual(stored[axis], given[axis]))) {
        refuseShape(call, target, written);
      }
      if (!call.require(lessEqual(given[axis], parameter.storage[axis]), Status::CacheFull)) {
        call.fail("cache-full",
                  fmt::format("'{}' has room for {} entries, and {} never fit", parameter.name, parameter.storage[axis],
                              given[axis]),
                  {declarationNote(target)});
      }
      stored[axis] = given[axis];
    }
    return stored;
  }

  [[nodiscard]] std::string adviseOnStore(const OperatorCall &call, const Parameter &parameter) const {
    const Node &value = *call[0];
    const Shape &given = value.shape;
    if (given.empty()) {
      return fmt::format("to fill it, write `{} reshape {}`", parameter.shape, call.quote(0, "x"));
    }
    if (!std::ranges::all_of(given, isInSizes)) {
      if (parameter.storage != parameter.shape && parameter.role == Role::InOut) {
        return "an `of` axis may grow only by an amount given in sizes, not by a scalar parameter or data; pass the "
               "new rows as an array whose first extent is a size";
      }
      return hasStaticShape(value) ? "a stored extent must be given in sizes, not by a scalar parameter"
                                   : "an extent that depends on data must be reduced away before it is stored";
    }
    if (value.as<graph::Reduce>() != nullptr &&
        call.same(axesOf(value.operands[0]->shape, 0, given.size()), parameter.shape)) {
      return "`red` removes the first axis; to remove the last, put it under `omega<1>`, as in `(+red omega<1>) A`";
    }
    for (const Expr size : productOf(parameter.shape).freeVariables()) {
      const auto rebinds = [&](const syntax::Statement &statement) { return statement.target.text == size.name(); };
      if (std::ranges::any_of(kernel_.statements, rebinds)) {
        return fmt::format(
            "this kernel assigns to '{0}', which hides the size {0} from there on and does not change it", size.name());
      }
    }
    if (call.same({given.rbegin(), given.rend()}, parameter.shape)) {
      return "the axes are in the opposite order; did you mean its `tran`?";
    }
    if (parameter.role == Role::InOut && given.size() == parameter.shape.size()) {
      return "an `inout` array keeps its shape, except that an axis declared as `t of T` may grow";
    }
    return {};
  }

  [[noreturn]] void refuseShape(OperatorCall call, const Target &target, const syntax::Expression &written) {
    const Parameter &parameter = context_.signature.parameters[target.parameter];
    const syntax::Parameter &declared = kernel_.parameters[target.parameter];
    call.arguments.push_back(
        {.node = addInput(context_, target.parameter, declared.where), .where = declared.name.where});
    const auto fits = [&](const Shape &shape) { return call.same(shape, parameter.shape); };
    const std::string fix = evaluator_.findFix(written, parameter.shape.empty(), fits);
    const std::string advice = fix.empty() ? adviseOnStore(call, parameter) : fix;
    call.fail("store-mismatch",
              fmt::format("cannot store shape {} in '{}', which has shape {}", call[0]->shape, parameter.name,
                          parameter.shape),
              call.explainMismatch(1, parameter.shape, 0, call[0]->shape, advice));
  }

  const syntax::Kernel &kernel_;
  Context context_;
  Evaluator evaluator_;
  std::map<std::string, Target> targets_;
  /// The latest value of each target that has one, by its position.
  std::map<std::size_t, const Node *> stored_;
};

} // namespace

std::optional<graph::Kernel> checkKernel(const syntax::Kernel &kernel, const CheckOptions &options, Library &library) {
  return KernelChecker(kernel, library).check(options);
}

} // namespace moa::check
