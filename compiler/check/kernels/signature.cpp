#include "compiler/check/kernels/kernels.h"

namespace moa::check {
namespace {

constexpr const char *whatAnExtentHolds = "an extent may hold sizes and whole numbers, with `+ - * div mod min max`; "
                                          "for any other value, declare a size of its own";

std::string adviceOnExtent(const Node &extent) {
  if (extent.rank() > 0) {
    return "write one for each axis, with commas";
  }
  return comesFromDivision(extent) ? "`/` always gives a float; divide integers with `div`" : whatAnExtentHolds;
}

/// For an extent such as the `-1` of `<n -1>`.
Notes adviceOnMinus(const Span &extent) {
  const std::string_view before = std::string_view(extent.file->text()).substr(0, extent.begin);
  const std::string_view trimmed = before.substr(0, before.find_last_not_of(" \t\n") + 1);
  if (!textOf(extent).starts_with('-') || trimmed.ends_with(',') || trimmed.ends_with('<') || trimmed.ends_with("⟨") ||
      trimmed.ends_with(" of")) {
    return {};
  }
  return {hint("a minus with a space before it and none after starts another extent; to subtract, write `- {}`",
               textOf(extent).substr(1))};
}

/// Whether its text means the same in a file with no defs and on one line.
bool standsAlone(const syntax::Expression &expression) {
  const bool plain = expression.function == nullptr || expression.function->kind == syntax::Function::Kind::Builtin;
  return plain && std::ranges::all_of(expression.operands, [](const auto *operand) { return standsAlone(*operand); });
}

struct SignatureChecker {
  /// What an extent needs, and the error if it can never have it.
  struct Obligation {
    Expr holds;
    Status otherwise = Status::BadSize;
    Diagnostic failure;
  };

  Context &context;
  Evaluator &evaluator;
  std::map<std::string, Span> names;
  std::vector<Obligation> obligations;

  bool check(const syntax::Kernel &kernel) {
    bool sound = true;
    for (const syntax::Parameter &declared : kernel.parameters) {
      sound &= context.report.claim(names, declared.name, "duplicate-name", "parameter");
    }
    for (const syntax::Parameter &declared : kernel.parameters) {
      if (!context.attempt([&] { declare(declared); })) {
        evaluator.values[declared.name.text] = {};
        sound = false;
      }
    }
    if (!sound) {
      return false;
    }
    // `requires` comes first, so that a call which breaks it is told so, and not that some extent is negative.
    for (const syntax::Expression *requirement : kernel.requirements) {
      sound &= context.attempt([&] { addRequirement(*requirement); });
    }
    for (const Obligation &obligation : obligations) {
      sound &= context.attempt([&] { discharge(obligation); });
    }
    for (const syntax::Parameter &declared : kernel.parameters) {
      if (declared.isResult) {
        evaluator.values.erase(declared.name.text);
      }
    }
    return sound;
  }

  void declareSize(const syntax::Expression &extent) {
    if (extent.kind == syntax::Expression::Kind::Name && !extent.bound && !evaluator.values.contains(extent.name)) {
      if (names.contains(extent.name)) {
        refuseParameterAsSize(extent.name, extent.where);
      }
      const Expr size = namedVariable(extent.name);
      context.signature.sizes.push_back({.variable = size});
      context.knowledge.assume(lessEqual(indexConstant(0), size));
      evaluator.values[extent.name] = {.node = context.builder.indexValue(size, extent.where)};
    }
  }

  [[noreturn]] void refuseParameterAsSize(const std::string &name, const Span &where) const {
    Notes notes{hint("{}", whatAnExtentHolds)};
    if (const auto declared = names.find(name); declared != names.end()) {
      notes = {noteAt(declared->second, "'{}' is declared as a parameter here", name),
               hint("a size needs no parameter: any other name in an extent declares one")};
    }
    throwError("extent-not-in-sizes", where,
               fmt::format("a declared extent may use only sizes, but this uses '{}'", name), std::move(notes));
  }

  Expr extentOf(const syntax::Expression &written) {
    const Value value = evaluator.evaluate(&written);
    if (!isInteger(value.node->type) || value.node->rank() > 0) {
      throwError("bad-extent", written.where, "an extent must be one integer",
                 {hint("{}", adviceOnExtent(*value.node))});
    }
    const Formula extent = context.reader.integer(value.node, {});
    for (const Expr variable : extent.value.freeVariables()) {
      if (!isSize(variable)) {
        context.refuseIfOutgrown(variable, written.where);
        refuseParameterAsSize(variable.name(), written.where);
      }
    }
    oblige(extent.defined, Status::DivisionByZero,
           errorAt("division-by-zero", written.where, "this extent divides by zero"));
    oblige(lessEqual(indexConstant(0), extent.value), Status::BadSize,
           errorAt("negative-extent", written.where,
                   fmt::format("an extent cannot be negative, but this is {}", extent.value),
                   adviceOnMinus(written.where)));
    return extent.value;
  }

  void oblige(Expr holds, Status otherwise, const Diagnostic &failure) {
    if (isConstant(holds, 0) || !isStatic(holds)) {
      throw UserError(failure);
    }
    obligations.push_back({.holds = holds, .otherwise = otherwise, .failure = failure});
  }

  void declare(const syntax::Parameter &declared) {
    for (const syntax::Extent &extent : declared.extents) {
      for (const syntax::Expression *written : {extent.live, extent.storage}) {
        if (written != nullptr) {
          syntax::forEachPart(*written, [&](const syntax::Expression &part) { declareSize(part); });
        }
      }
    }
    if (declared.isResult && declared.inout) {
      throwError("inout-result", declared.where, "a result cannot be `inout`",
                 {hint("move it to the parameters, before `->`")});
    }
    const std::optional<Type> type = typeNamed(declared.type.text);
    if (!type) {
      throwError("unknown-type", declared.type.where, fmt::format("unknown type '{}'", declared.type.text),
                 {hint("the types are f32 f64 f16 bf16 i8 i32 i64 bool")});
    }
    const Role role = declared.isResult ? Role::Result : declared.inout ? Role::InOut : Role::Input;
    Parameter parameter{.name = declared.name.text, .role = role, .type = *type};
    for (const syntax::Extent &extent : declared.extents) {
      const Expr live = parameter.shape.emplace_back(extentOf(*extent.live));
      const Expr storage = parameter.storage.emplace_back(extent.storage != nullptr ? extentOf(*extent.storage) : live);
      oblige(lessEqual(live, storage), Status::BadSize,
             errorAt("live-exceeds-storage", extent.live->where,
                     fmt::format("{} live entries do not fit in storage for {}", live, storage)));
    }
    parameter.finalShape = parameter.shape;
    context.signature.parameters.push_back(std::move(parameter));
    // Results too, until the body starts: `requires` may ask for their shapes.
    evaluator.values[declared.name.text] = {addInput(context, context.signature.parameters.size() - 1, declared.where)};
  }

  void addRequirement(const syntax::Expression &written) {
    OperatorCall call{context, written.where, "requires", {evaluator.evaluate(&written)}};
    if (call[0]->type != Type::Bool) {
      call.fail("condition-needed",
                fmt::format("'requires' needs a condition, but this has type {}", typeName(call[0]->type)));
    }
    // A vector of conditions, such as `rho A == rho B`, must hold throughout.
    const Node *all = call[0]->rank() == 1 ? applyReduce(call, Op::And, call[0]) : call[0];
    const auto formula = all->rank() == 0 ? context.reader.element(all, {}) : std::nullopt;
    if (!formula || !isStatic(formula->value) || !isStatic(formula->defined) || !call.arguments[0].guards.empty()) {
      call.fail("requires-data", "'requires' may use only sizes and scalar parameters that are not `inout`");
    }
    const bool quotable = standsAlone(written) && isQuotable(written.where);
    const std::string text = quotable ? std::string(textOf(written.where)) : toString(formula->value);
    std::vector<Expr> conditions = conjunctsOf(formula->defined);
    std::erase_if(conditions, [&](Expr condition) { return context.knowledge.proves(condition); });
    conditions.push_back(formula->value);
    for (const Expr condition : conditions) {
      if (context.knowledge.proves(negation(condition))) {
        call.fail("requires-never-holds", "no call can meet this condition");
      }
      context.addPrecondition({.holds = condition, .otherwise = Status::RequiresFailed, .text = text}, written.where);
      context.knowledge.assume(condition);
    }
  }

  void discharge(const Obligation &obligation) {
    if (context.knowledge.proves(obligation.holds)) {
      return;
    }
    if (!OperatorCall{context, obligation.failure.where}.require(obligation.holds, obligation.otherwise)) {
      throw UserError(obligation.failure);
    }
    context.knowledge.assume(obligation.holds);
  }
};

std::string flagsBehind(Expr condition, const Substitution &fixed) {
  std::vector<std::string> flags;
  for (const Expr variable : condition.freeVariables()) {
    if (const auto value = fixed.find(variable); value != fixed.end()) {
      flags.push_back(fmt::format("-D {}={}", variable.name(), value->second.integer()));
    }
  }
  std::ranges::sort(flags);
  return fmt::format("{}", fmt::join(flags, " "));
}

} // namespace

bool checkSignature(const syntax::Kernel &kernel, Context &context, Evaluator &evaluator) {
  context.signature.name = kernel.name.text;
  return SignatureChecker{context, evaluator}.check(kernel);
}

const Node *addInput(Context &context, std::size_t position, const Span &where) {
  const Parameter &parameter = context.signature.parameters[position];
  const Node *input = OperatorCall{context, where}.make(graph::Input{position}, {}, parameter.shape,
                                                        {valueType(parameter.type), false});
  context.builder.name(input, parameter.name);
  if (parameter.role == Role::Input && parameter.shape.empty()) {
    context.reader.define(input, {namedVariable(parameter.name, input->type)});
  }
  return input;
}

std::optional<graph::Kernel> finishKernel(const Context &context, const std::vector<graph::Output> &outputs,
                                          const CheckOptions &options, const Span &where) {
  if (reportDoomed(context, outputs)) {
    return std::nullopt;
  }
  graph::Kernel kernel{.signature = context.signature, .declared = context.signature, .where = where};
  Substitution fixed;
  for (Size &size : kernel.signature.sizes) {
    if (const auto given = options.fixedSizes.find(size.variable.name()); given != options.fixedSizes.end()) {
      size.fixed = given->second;
      fixed.emplace(size.variable, indexConstant(given->second));
    }
  }
  for (Parameter &parameter : kernel.signature.parameters) {
    for (Shape *shape : {&parameter.shape, &parameter.storage, &parameter.finalShape}) {
      std::ranges::for_each(*shape, [&](Expr &extent) { extent = substitute(extent, fixed); });
    }
  }
  for (const Precondition &precondition : std::exchange(kernel.signature.preconditions, {})) {
    const Expr holds = substitute(precondition.holds, fixed);
    if (isConstant(holds, 0)) {
      context.report.error("fixed-size-fails", context.requiredAt.at(precondition.holds),
                           fmt::format("{} breaks the condition {}{}", flagsBehind(precondition.holds, fixed),
                                       precondition.text,
                                       precondition.otherwise == Status::CacheFull ? ": the cache is full" : ""));
      return std::nullopt;
    }
    if (!isConstant(holds)) {
      kernel.signature.preconditions.push_back({holds, precondition.otherwise, precondition.text});
    }
  }
  context.builder.finish(outputs, fixed, kernel);
  return kernel;
}

} // namespace moa::check
