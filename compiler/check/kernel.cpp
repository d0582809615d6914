#include "compiler/check/kernel.h"

#include "compiler/check/explain.h"
#include "compiler/check/finish.h"
#include "compiler/check/interface.h"
#include "compiler/check/lost_updates.h"
#include "compiler/check/notation.h"
#include "compiler/support/text.h"
#include "compiler/symbolic/traits.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <utility>

namespace moa::check {
namespace {

class KernelChecker {
public:
  KernelChecker(const syntax::Kernel &kernel, Library &library, Report &report)
      : kernel_(&kernel), declarations_(declarationsOf(kernel)), context_(report), evaluator_(context_, library),
        bindings_{.module = library.main} {}

  std::optional<graph::Kernel> check(const CheckOptions &options) {
    std::optional<Signature> signature = checkInterface(*kernel_, context_, evaluator_, bindings_);
    if (!signature) {
      return std::nullopt;
    }
    signature_ = std::move(*signature);
    for (std::size_t position = 0; position < declarations_.size(); ++position) {
      if (signature_.parameters[position].role != Role::Input) {
        targets_.emplace(signature_.parameters[position].name, Target{.parameter = position});
      }
    }
    const bool sound = body();
    if (!everyResultAssigned() || !sound) {
      return std::nullopt;
    }
    warnOfLostUpdates(*kernel_, *context_.report);
    std::vector<graph::Output> outputs;
    for (const auto &[name, target] : targets_) {
      if (target.value != nullptr) {
        outputs.push_back({.parameter = target.parameter, .value = target.value});
      }
    }
    std::ranges::sort(outputs, {}, &graph::Output::parameter);
    return finishKernel(context_, signature_, outputs, options.fixedSizes, kernel_->name.where);
  }

private:
  /// A result or an `inout` parameter.
  struct Target {
    std::size_t parameter = 0;
    const syntax::Statement *lastAssignment = nullptr;
    const Node *value = nullptr;
  };

  bool body() {
    for (const syntax::Statement &statement : kernel_->statements) {
      if (const auto target = targets_.find(statement.target.text); target != targets_.end()) {
        target->second.lastAssignment = &statement;
      }
    }
    bool sound = !kernel_->damaged;
    for (const syntax::Statement &statement : kernel_->statements) {
      if (context_.report->full()) {
        return false;
      }
      Value value;
      sound &= evaluator_.attempt([&] { value = assign(statement); });
      evaluator_.bind(statement.target.text, std::move(value), bindings_);
    }
    return sound;
  }

  bool everyResultAssigned() {
    std::vector<std::string> assigned;
    std::ranges::transform(kernel_->statements, std::back_inserter(assigned),
                           [](const auto &one) { return one.target.text; });
    bool all = true;
    for (const syntax::Parameter &result : kernel_->results) {
      if (targets_.at(result.name.text).lastAssignment != nullptr || kernel_->damaged) {
        continue;
      }
      std::vector<Note> notes;
      if (const auto near = nearestName(result.name.text, assigned)) {
        notes.push_back(
            {.where = kernel_->statements[std::ranges::find(assigned, *near) - assigned.begin()].target.where,
             .message = fmt::format("did you mean '{}' here?", result.name.text)});
      }
      context_.report->error("unassigned-result", result.name.where,
                             fmt::format("the result '{}' is never assigned", result.name.text), std::move(notes));
      all = false;
    }
    return all;
  }

  Value assign(const syntax::Statement &statement) {
    Value value = evaluator_.evaluateStatement(statement.value, bindings_);
    const auto found = targets_.find(statement.target.text);
    if (found == targets_.end()) {
      return value;
    }
    Target &target = found->second;
    Parameter &parameter = signature_.parameters[target.parameter];
    const bool needsCast = isFloat(value.node->type) && isInteger(parameter.type);
    // Before its last assignment, a result's name may hold a value that could not be stored.
    if (parameter.role == Role::Result && &statement != target.lastAssignment &&
        (needsCast || !context_.knowledge.same(value.node->shape, parameter.shape))) {
      return value;
    }
    Site site(context_, statement.target.where, "=", {value});
    if (needsCast) {
      site.failAt(
          0, "cast-needed",
          fmt::format("cannot store a float in '{}', which has type {}", parameter.name, typeName(parameter.type)),
          {declarationNote(target),
           {.message = fmt::format("`{}(…)` converts it, rounding toward zero", typeName(parameter.type))}});
    }
    parameter.finalShape = storedShape(site, target, *statement.value);
    const Node *guarded = context_.enforce(value.node, value.guards);
    target.value = context_.builder.convert(guarded, parameter.type, value.where);
    return {.node = target.value};
  }

  [[nodiscard]] Note declarationNote(const Target &target) const {
    const syntax::Parameter &declared = *declarations_[target.parameter];
    return {.where = declared.where, .message = fmt::format("'{}' is declared here", declared.name.text)};
  }

  Shape storedShape(Site &site, const Target &target, const syntax::Expression &written) {
    const Parameter &parameter = signature_.parameters[target.parameter];
    const Shape &given = site[0]->shape;
    Shape stored = parameter.shape;
    if (given.size() != stored.size()) {
      refuseShape(site, target, written);
    }
    for (std::size_t axis = 0; axis < stored.size(); ++axis) {
      if (context_.knowledge.same(given[axis], stored[axis])) {
        continue;
      }
      const bool mayGrow =
          parameter.role == Role::InOut && declarations_[target.parameter]->extents[axis].storage != nullptr;
      if (!mayGrow || !isInSizes(given[axis]) || !site.require(lessEqual(stored[axis], given[axis]))) {
        refuseShape(site, target, written);
      }
      if (!site.require(lessEqual(given[axis], parameter.storage[axis]), Status::CacheFull)) {
        site.fail("cache-full",
                  fmt::format("'{}' has room for {} entries, and {} never fit", parameter.name,
                              specText(parameter.storage[axis]), specText(given[axis])),
                  {declarationNote(target)});
      }
      stored[axis] = given[axis];
    }
    return stored;
  }

  [[nodiscard]] std::string adviseOnStore(const Value &value, const Parameter &parameter) const {
    const Shape &given = value.node->shape;
    if (given.empty()) {
      return fmt::format("to fill it, write `{} reshape {}`", shapeText(parameter.shape), operandText(value, "x"));
    }
    if (!std::ranges::all_of(given, isInSizes)) {
      if (parameter.storage != parameter.shape && parameter.role == Role::InOut) {
        return "an `of` axis may grow only by an amount given in sizes, not by a scalar parameter or data; pass the "
               "new rows as an array whose first extent is a size";
      }
      return hasStaticShape(*value.node) ? "a stored extent must be given in sizes, not by a scalar parameter"
                                         : "an extent that depends on data must be reduced away before it is stored";
    }
    if (value.node->as<graph::Reduce>() != nullptr &&
        context_.knowledge.same(axesOf(value.node->operands[0]->shape, 0, given.size()), parameter.shape)) {
      return "`red` removes the first axis; to remove the last, put it under `omega<1>`, as in `(+red omega<1>) A`";
    }
    for (const Expr size : productOf(parameter.shape).freeVariables()) {
      const auto rebinds = [&](const syntax::Statement &statement) { return statement.target.text == size.name(); };
      if (std::ranges::any_of(kernel_->statements, rebinds)) {
        return fmt::format(
            "this kernel assigns to '{0}', which hides the size {0} from there on and does not change it", size.name());
      }
    }
    if (context_.knowledge.same({given.rbegin(), given.rend()}, parameter.shape)) {
      return "the axes are in the opposite order; did you mean its `tran`?";
    }
    if (parameter.role == Role::InOut && given.size() == parameter.shape.size()) {
      return "an `inout` array keeps its shape, except that an axis declared as `t of T` may grow";
    }
    return {};
  }

  [[noreturn]] void refuseShape(const Site &site, const Target &target, const syntax::Expression &written) {
    const Parameter &parameter = signature_.parameters[target.parameter];
    const Value &value = site.arguments()[0];
    const Value declared{.node =
                             addInput(context_, signature_, target.parameter, declarations_[target.parameter]->where),
                         .where = declarations_[target.parameter]->name.where};
    std::string advice = evaluator_.findFix(written, bindings_, parameter.shape.empty(), [&](const Shape &shape) {
      return context_.knowledge.same(shape, parameter.shape);
    });
    if (advice.empty()) {
      advice = adviseOnStore(value, parameter);
    }
    site.fail("store-mismatch",
              fmt::format("cannot store shape {} in '{}', which has shape {}", shapeText(value.node->shape),
                          parameter.name, shapeText(parameter.shape)),
              explainMismatch(context_, declared, parameter.shape, value, value.node->shape, advice));
  }

  const syntax::Kernel *kernel_;
  std::vector<const syntax::Parameter *> declarations_;
  Context context_;
  Evaluator evaluator_;
  Bindings bindings_;
  Signature signature_;
  std::map<std::string, Target> targets_;
};

void declareInput(const ExpressionInput &input, Signature &signature, Context &context, Bindings &bindings) {
  Shape shape(input.shape.size());
  std::ranges::transform(input.shape, shape.begin(), indexConstant);
  signature.parameters.push_back(
      {.name = input.name, .type = input.type, .shape = shape, .storage = shape, .finalShape = shape});
  const Node *node = addInput(context, signature, signature.parameters.size() - 1, {});
  if (isInteger(input.type) && !input.integers.empty()) {
    std::vector<Expr> elements(input.integers.size());
    std::ranges::transform(input.integers, elements.begin(), indexConstant);
    context.reader.define(node, std::move(elements));
  }
  bindings.values[input.name] = {.node = node};
}

} // namespace

std::optional<graph::Kernel> checkKernel(const syntax::Kernel &kernel, const CheckOptions &options, Library &library,
                                         Report &report) {
  return KernelChecker(kernel, library, report).check(options);
}

std::optional<graph::Kernel> checkScript(const std::vector<ExpressionInput> &inputs, const CheckOptions &options,
                                         Library &library, Report &report) {
  const syntax::Def &script = library.main->file->script;
  Context context(report);
  Evaluator evaluator(context, library);
  Bindings bindings{.module = library.main};
  Signature signature{.name = "eval"};
  Value result;
  const bool sound = evaluator.attempt([&] {
    for (const auto &[name, value] : options.fixedSizes) {
      bindings.values[name] = {.node = context.builder.integer(value, {})};
    }
    for (const ExpressionInput &input : inputs) {
      declareInput(input, signature, context, bindings);
    }
    for (const syntax::Statement &statement : script.statements) {
      evaluator.bind(statement.target.text, evaluator.evaluateStatement(statement.value, bindings), bindings);
    }
    result = evaluator.evaluateStatement(script.result, bindings);
    if (!std::ranges::all_of(result.node->shape, isInSizes)) {
      Site(context, result.where, "", {})
          .fail("data-dependent-result",
                fmt::format("the shape of the result, {}, depends on data", shapeText(result.node->shape)),
                {{.message = "reduce that axis away, or give its extent as a number"}});
    }
  });
  if (!sound) {
    return std::nullopt;
  }
  std::string name = "result";
  while (std::ranges::find(inputs, name, &ExpressionInput::name) != inputs.end()) {
    name += '_';
  }
  const Shape &shape = result.node->shape;
  signature.parameters.push_back({.name = name,
                                  .role = Role::Result,
                                  .type = result.node->type,
                                  .shape = shape,
                                  .storage = shape,
                                  .finalShape = shape});
  return finishKernel(context, signature,
                      {{.parameter = inputs.size(), .value = context.enforce(result.node, result.guards)}}, {},
                      result.where);
}

} // namespace moa::check
