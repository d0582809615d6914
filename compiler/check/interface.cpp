#include "compiler/check/interface.h"

#include "compiler/check/explain.h"
#include "compiler/check/notation.h"
#include "compiler/symbolic/traits.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>
#include <utility>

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
std::vector<Note> adviceOnMinus(const Span &extent) {
  const std::string_view before = std::string_view(extent.file->text()).substr(0, extent.begin);
  const std::string_view trimmed = before.substr(0, before.find_last_not_of(" \t\n") + 1);
  if (!textOf(extent).starts_with('-') || trimmed.ends_with(',') || trimmed.ends_with('<') || trimmed.ends_with("⟨") ||
      trimmed.ends_with(" of")) {
    return {};
  }
  return {{.message = fmt::format("a minus with a space before it and none after starts another extent; to subtract, "
                                  "write `- {}`",
                                  textOf(extent).substr(1))}};
}

Type typeNamed(const syntax::Identifier &name) {
  constexpr std::array types{Type::F32, Type::F64, Type::F16, Type::BF16, Type::I8, Type::I32, Type::I64, Type::Bool};
  for (const Type type : types) {
    if (typeName(type) == name.text) {
      return type;
    }
  }
  throw UserError(Diagnostic{.code = "unknown-type",
                             .where = name.where,
                             .message = fmt::format("unknown type '{}'", name.text),
                             .notes = {{.message = "the types are f32 f64 f16 bf16 i8 i32 i64 bool"}}});
}

/// Whether its text means the same in a file with no defs and on one line.
bool standsAlone(const syntax::Expression &expression) {
  const bool plain = expression.function == nullptr || expression.function->kind == syntax::Function::Kind::Builtin;
  return plain && std::ranges::all_of(expression.operands, [](const auto *operand) { return standsAlone(*operand); });
}

class InterfaceChecker {
public:
  InterfaceChecker(const syntax::Kernel &kernel, Context &context, Evaluator &evaluator, Bindings &bindings)
      : kernel_(&kernel), context_(&context), evaluator_(&evaluator), bindings_(&bindings),
        signature_{.name = kernel.name.text} {}

  std::optional<Signature> check() {
    const std::vector<const syntax::Parameter *> declarations = declarationsOf(*kernel_);
    bool sound = true;
    for (const syntax::Parameter *declared : declarations) {
      sound &= evaluator_->attempt([&] { claimName(declared->name); });
    }
    for (const syntax::Parameter *declared : declarations) {
      const bool isResult = declared_++ >= kernel_->parameters.size();
      if (!evaluator_->attempt([&] { declare(*declared, isResult); })) {
        bindings_->values[declared->name.text] = {};
        sound = false;
      }
    }
    if (!sound) {
      return std::nullopt;
    }
    // `requires` comes first, so that a call which breaks it is told so, and not that some extent is negative.
    for (const syntax::Expression *requirement : kernel_->requirements) {
      sound &= evaluator_->attempt([&] { addRequirement(*requirement); });
    }
    for (const Obligation &obligation : obligations_) {
      sound &= evaluator_->attempt([&] { discharge(obligation); });
    }
    for (const syntax::Parameter &result : kernel_->results) {
      bindings_->values.erase(result.name.text);
    }
    return sound ? std::optional(signature_) : std::nullopt;
  }

private:
  /// What an extent needs, and the error if it can never have it.
  struct Obligation {
    Expr holds;
    Status otherwise = Status::BadSize;
    Diagnostic failure;
  };

  void claimName(const syntax::Identifier &name) {
    if (const auto [first, added] = names_.emplace(name.text, name.where); !added) {
      throw UserError(Diagnostic{.code = "duplicate-name",
                                 .where = name.where,
                                 .message = fmt::format("there is already a parameter named '{}'", name.text),
                                 .notes = {{.where = first->second, .message = "the first is here"}}});
    }
  }

  void declareSizes(const syntax::Expression &extent) {
    if (extent.kind == syntax::Expression::Kind::Name && !extent.bound && !bindings_->values.contains(extent.name)) {
      if (names_.contains(extent.name)) {
        refuseParameterAsSize(extent.name, extent.where);
      }
      const Expr size = namedVariable(extent.name);
      signature_.sizes.push_back({.variable = size});
      context_->knowledge.assume(lessEqual(indexConstant(0), size));
      bindings_->values[extent.name] = {.node = context_->builder.indexValue(size, extent.where)};
    }
    for (const syntax::Expression *operand : extent.operands) {
      declareSizes(*operand);
    }
  }

  [[noreturn]] void refuseParameterAsSize(const std::string &name, const Span &where) const {
    std::vector<Note> notes{{.message = whatAnExtentHolds}};
    if (const auto declared = names_.find(name); declared != names_.end()) {
      notes = {{.where = declared->second, .message = fmt::format("'{}' is declared as a parameter here", name)},
               {.message = "a size needs no parameter: any other name in an extent declares one"}};
    }
    throw UserError(Diagnostic{.code = "extent-not-in-sizes",
                               .where = where,
                               .message = fmt::format("a declared extent may use only sizes, but this uses '{}'", name),
                               .notes = std::move(notes)});
  }

  Expr extentOf(const syntax::Expression &written) {
    const Value value = evaluator_->evaluate(&written, *bindings_);
    if (!isInteger(value.node->type) || value.node->rank() > 0) {
      throw UserError(Diagnostic{.code = "bad-extent",
                                 .where = written.where,
                                 .message = "an extent must be one integer",
                                 .notes = {{.message = adviceOnExtent(*value.node)}}});
    }
    const Formula extent = context_->reader.integer(value.node, {});
    for (const Expr variable : extent.value.freeVariables()) {
      if (!isSize(variable)) {
        refuseIfOutgrown(*context_, variable, written.where);
        refuseParameterAsSize(variable.name(), written.where);
      }
    }
    oblige(extent.defined, Status::DivisionByZero,
           {.code = "division-by-zero", .where = written.where, .message = "this extent divides by zero"});
    oblige(lessEqual(indexConstant(0), extent.value), Status::BadSize,
           {.code = "negative-extent",
            .where = written.where,
            .message = fmt::format("an extent cannot be negative, but this is {}", specText(extent.value)),
            .notes = adviceOnMinus(written.where)});
    return extent.value;
  }

  void oblige(Expr holds, Status otherwise, const Diagnostic &failure) {
    if (isConstant(holds, 0) || !isStatic(holds)) {
      throw UserError(failure);
    }
    obligations_.push_back({.holds = holds, .otherwise = otherwise, .failure = failure});
  }

  void declare(const syntax::Parameter &declared, bool isResult) {
    for (const syntax::Extent &extent : declared.extents) {
      declareSizes(*extent.live);
      if (extent.storage != nullptr) {
        declareSizes(*extent.storage);
      }
    }
    if (isResult && declared.inout) {
      throw UserError(Diagnostic{.code = "inout-result",
                                 .where = declared.where,
                                 .message = "a result cannot be `inout`",
                                 .notes = {{.message = "move it to the parameters, before `->`"}}});
    }
    const Role role = declared.inout ? Role::InOut : Role::Input;
    Parameter parameter{
        .name = declared.name.text, .role = isResult ? Role::Result : role, .type = typeNamed(declared.type)};
    for (const syntax::Extent &extent : declared.extents) {
      const Expr live = parameter.shape.emplace_back(extentOf(*extent.live));
      const Expr storage = parameter.storage.emplace_back(extent.storage != nullptr ? extentOf(*extent.storage) : live);
      oblige(
          lessEqual(live, storage), Status::BadSize,
          {.code = "live-exceeds-storage",
           .where = extent.live->where,
           .message = fmt::format("{} live entries do not fit in storage for {}", specText(live), specText(storage))});
    }
    parameter.finalShape = parameter.shape;
    signature_.parameters.push_back(std::move(parameter));
    // Results too, until the body starts: `requires` may ask for their shapes.
    bindings_->values[declared.name.text] = {
        .node = addInput(*context_, signature_, signature_.parameters.size() - 1, declared.where)};
  }

  void addRequirement(const syntax::Expression &written) {
    Site site(*context_, written.where, "requires", {evaluator_->evaluate(&written, *bindings_)});
    if (site[0]->type != Type::Bool) {
      site.fail("condition-needed",
                fmt::format("'requires' needs a condition, but this has type {}", typeName(site[0]->type)));
    }
    // A vector of conditions, such as `rho A == rho B`, must hold throughout.
    const Node *all = site[0]->rank() == 1 ? applyReduce(site, Op::And, site[0]) : site[0];
    const auto formula = all->rank() == 0 ? context_->reader.element(all, {}) : std::nullopt;
    if (!formula || !isStatic(formula->value) || !isStatic(formula->defined) || !site.arguments()[0].guards.empty()) {
      site.fail("requires-data", "'requires' may use only sizes and scalar parameters that are not `inout`");
    }
    const bool quotable = standsAlone(written) && textOf(written.where).find('\n') == std::string_view::npos;
    const std::string text = quotable ? std::string(textOf(written.where)) : specText(formula->value);
    std::vector<Expr> conditions = conjunctsOf(formula->defined);
    std::erase_if(conditions, [&](Expr condition) { return context_->knowledge.proves(condition); });
    conditions.push_back(formula->value);
    for (const Expr condition : conditions) {
      if (context_->knowledge.proves(negation(condition))) {
        site.fail("requires-never-holds", "no call can meet this condition");
      }
      context_->addPrecondition({.holds = condition, .otherwise = Status::RequiresFailed, .text = text}, written.where);
      context_->knowledge.assume(condition);
    }
  }

  void discharge(const Obligation &obligation) {
    if (context_->knowledge.proves(obligation.holds)) {
      return;
    }
    if (!Site(*context_, obligation.failure.where, "", {}).require(obligation.holds, obligation.otherwise)) {
      throw UserError(obligation.failure);
    }
    context_->knowledge.assume(obligation.holds);
  }

  const syntax::Kernel *kernel_;
  Context *context_;
  Evaluator *evaluator_;
  Bindings *bindings_;
  Signature signature_;
  std::map<std::string, Span> names_;
  std::vector<Obligation> obligations_;
  std::size_t declared_ = 0;
};

} // namespace

std::vector<const syntax::Parameter *> declarationsOf(const syntax::Kernel &kernel) {
  std::vector<const syntax::Parameter *> declarations;
  for (const auto *list : {&kernel.parameters, &kernel.results}) {
    for (const syntax::Parameter &parameter : *list) {
      declarations.push_back(&parameter);
    }
  }
  return declarations;
}

const Node *addInput(Context &context, const Signature &signature, std::size_t position, const Span &where) {
  const Parameter &parameter = signature.parameters[position];
  const Node *input = Site(context, where, "", {})
                          .make({.operation = graph::Input{position},
                                 .shape = parameter.shape,
                                 .type = valueType(parameter.type),
                                 .name = parameter.name});
  if (parameter.role == Role::Input && parameter.shape.empty()) {
    context.reader.define(input, {namedVariable(parameter.name, input->type)});
  }
  return input;
}

std::optional<Signature> checkInterface(const syntax::Kernel &kernel, Context &context, Evaluator &evaluator,
                                        Bindings &bindings) {
  return InterfaceChecker(kernel, context, evaluator, bindings).check();
}

} // namespace moa::check
