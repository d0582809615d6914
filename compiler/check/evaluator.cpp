#include "compiler/check/evaluator.h"

#include "compiler/check/names.h"
#include "compiler/check/notation.h"
#include "compiler/check/respelling.h"
#include "compiler/support/limits.h"
#include "compiler/support/text.h"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <utility>

namespace moa::check {
namespace {

using FunctionKind = syntax::Function::Kind;

Op reducerOf(const syntax::Function &function, const Site &site) {
  const auto op = function.kind == FunctionKind::Builtin ? scalarOp(function.builtin) : std::nullopt;
  for (const Op reducer : {Op::Add, Op::Multiply, Op::Max, Op::Min, Op::And, Op::Or}) {
    if (op == reducer) {
      return reducer;
    }
  }
  Site(site.context(), function.where, site.spelling(), {})
      .fail("bad-reducer", fmt::format("'{}' cannot reduce an axis", textOf(function.where)),
            {{.message = "the reducers are + * max min and or"}});
}

const Node *builtinConstant(const std::string &name, const Span &where, GraphBuilder &builder) {
  if (name == "true" || name == "false") {
    return builder.truth(name == "true", where);
  }
  using Limits = std::numeric_limits<double>;
  return builder.real(name == "nan" ? Limits::quiet_NaN() : Limits::infinity(), where);
}

/// Sets aside what some names are bound to, for as long as it lives.
class Shadowing {
public:
  Shadowing(Bindings &bindings, const std::vector<std::string> &names) : bindings_(&bindings), names_(&names) {
    for (const std::string &name : names) {
      hidden_.push_back(bindings.values.extract(name));
    }
  }
  Shadowing(const Shadowing &) = delete;
  Shadowing &operator=(const Shadowing &) = delete;
  ~Shadowing() {
    for (std::size_t position = 0; position < hidden_.size(); ++position) {
      bindings_->values.erase((*names_)[position]);
      bindings_->values.insert(std::move(hidden_[position]));
    }
  }

private:
  Bindings *bindings_;
  const std::vector<std::string> *names_;
  std::vector<decltype(Bindings::values)::node_type> hidden_;
};

/// Whether only scalar functions stand between `root` and `part`, so that no element of one needs another of the other.
bool readsElementwise(const syntax::Expression &root, const syntax::Expression &part) {
  const bool isScalarFunction = root.function != nullptr && root.function->kind == FunctionKind::Builtin &&
                                syntax::infoOf(root.function->builtin).level != syntax::Level::Array;
  return &root == &part || (isScalarFunction && std::ranges::any_of(root.operands, [&](const auto *operand) {
                              return readsElementwise(*operand, part);
                            }));
}

std::string keyOfArguments(const std::vector<Value> &arguments) {
  std::string key;
  for (const Value &argument : arguments) {
    key += fmt::format(" {}", argument.node->id);
    for (const graph::Guard *guard : argument.guards) {
      key += fmt::format("?{}", guard->holds.id());
    }
  }
  return key;
}

} // namespace

void Evaluator::charge(const Span &where) {
  const auto refuse = [&](std::string code, std::string message) {
    // Where the limit is reached is an accident. The call that started it is what the user can change.
    throw UserError(Diagnostic{.code = std::move(code),
                               .where = context_->calls.empty() ? where : context_->calls.front().function,
                               .message = std::move(message)});
  };
  if (depth_ > limits::depth) {
    refuse("too-deep", fmt::format("this call nests more operations than the limit of {}", limits::depth));
  }
  if (context_->calls.empty()) {
    return;
  }
  if (library_->expanded > limits::expansion) {
    throw AlreadyReported();
  }
  if (++library_->expanded > limits::expansion) {
    refuse("expansion-limit",
           fmt::format("the defs expand to more than the limit of {} operations", limits::expansion));
  }
}

Value Evaluator::evaluate(const syntax::Expression *expression, Bindings &bindings) {
  if (expression == nullptr) {
    throw AlreadyReported();
  }
  ++depth_;
  charge(expression->where);
  Value value = dispatch(*expression, bindings);
  --depth_;
  value.where = expression->where;
  return value;
}

Value Evaluator::evaluateStatement(const syntax::Expression *expression, Bindings &bindings) {
  maySearch_ = true;
  statement_ = expression;
  Value value;
  if (attempt([&] { value = evaluate(expression, bindings); })) {
    return value;
  }
  if (expression != nullptr) {
    reportUnknownNames(*expression, bindings);
  }
  throw AlreadyReported();
}

void Evaluator::reportUnknownNames(const syntax::Expression &expression, Bindings &bindings) {
  if (context_->report->full()) {
    return;
  }
  if (expression.kind == syntax::Expression::Kind::Name && !expression.bound) {
    attempt([&] { lookUp(expression, bindings); });
  } else if (expression.function != nullptr) {
    attempt([&] { checkArgumentCount(*expression.function, *bindings.module, expression.operands.size()); });
  }
  for (const syntax::Expression *operand : expression.operands) {
    reportUnknownNames(*operand, bindings);
  }
}

void Evaluator::bind(const std::string &name, Value value, Bindings &bindings) {
  if (value.node != nullptr) {
    context_->builder.name(value.node, name);
  }
  bindings.values.insert_or_assign(name, std::move(value));
}

Value Evaluator::dispatch(const syntax::Expression &expression, Bindings &bindings) {
  using Kind = syntax::Expression::Kind;
  switch (expression.kind) {
  case Kind::Integer:
    return {.node = context_->builder.integer(expression.integer, expression.where)};
  case Kind::Real:
    return {.node = context_->builder.real(expression.real, expression.where)};
  case Kind::Name:
    return lookUp(expression, bindings);
  case Kind::Vector: {
    Site site(*context_, expression.where, "<>", operandsOf(expression, bindings));
    return site.result(applyVector(site));
  }
  case Kind::Each:
    return each(expression, bindings);
  case Kind::Apply:
    break;
  }
  try {
    return application(expression, bindings);
  } catch (const UserError &error) {
    if (const std::optional<std::string> regrouped = withPrefixBoundFirst(expression); regrouped && !isSearching_) {
      throw UserError(withRegrouping(error.diagnostic(), expression, *regrouped, bindings));
    }
    throw;
  }
}

Value Evaluator::application(const syntax::Expression &expression, Bindings &bindings) {
  checkArgumentCount(*expression.function, *bindings.module, expression.operands.size());
  const Callable function = resolve(*expression.function, bindings);
  std::vector<Value> operands = operandsOf(expression, bindings);
  std::size_t largestRank = 0;
  for (const Value &operand : operands) {
    largestRank = std::max(largestRank, operand.node->rank());
  }
  try {
    return apply(function, std::move(operands), expression.where);
  } catch (const UserError &error) {
    throw UserError(withFix(error.diagnostic(), expression, largestRank, bindings));
  }
}

std::vector<Value> Evaluator::operandsOf(const syntax::Expression &expression, Bindings &bindings) {
  std::vector<Value> values;
  values.reserve(expression.operands.size());
  for (const syntax::Expression *operand : expression.operands) {
    values.push_back(evaluate(operand, bindings));
  }
  return values;
}

Value Evaluator::lookUp(const syntax::Expression &name, const Bindings &bindings) {
  if (const auto found = bindings.values.find(name.name); found != bindings.values.end()) {
    if (found->second.node == nullptr) {
      throw AlreadyReported();
    }
    return found->second;
  }
  if (syntax::isBuiltinConstant(name.name) && !name.bound) {
    return {.node = builtinConstant(name.name, name.where, context_->builder)};
  }
  // The parser binds a result from the start of its kernel.
  if (name.bound) {
    const bool isUpdate = statement_ != nullptr && readsElementwise(*statement_, name);
    const char *advice = isUpdate ? "to read the caller's values, make it an `inout` parameter"
                                  : "a result is assigned whole, so no element can be computed from the one before; a "
                                    "running sum, product or extreme is a scan, as in `+scan x`";
    throw UserError(Diagnostic{.code = "read-before-assignment",
                               .where = name.where,
                               .message = fmt::format("the result '{}' is read before it is assigned", name.name),
                               .notes = {{.message = advice}}});
  }
  std::vector<std::string> names;
  names.reserve(bindings.values.size());
  for (const auto &[known, value] : bindings.values) {
    names.push_back(known);
  }
  std::ranges::sort(names);
  Diagnostic unknown = unknownName(name.name, name.where, *bindings.module, std::move(names));
  if (unknown.notes.empty()) {
    unknown.notes.push_back(
        {.message = "a name must be a parameter, a size that a declared extent uses, or assigned above"});
  }
  throw UserError(std::move(unknown));
}

Value Evaluator::each(const syntax::Expression &expression, Bindings &bindings) {
  Site site(*context_, expression.where, "each", {evaluate(expression.operands[0], bindings)});
  const Shape shape = site.extents(0, "shape");
  if (shape.size() != expression.indices.size()) {
    site.failAt(0, "index-count",
                fmt::format("'each' names {}, but the shape {} has {}",
                            counted(expression.indices.size(), "index", "indices"), shapeText(shape),
                            counted(shape.size(), "axis", "axes")));
  }
  std::vector<std::string> names;
  for (const syntax::Identifier &index : expression.indices) {
    if (std::ranges::find(names, index.text) != names.end()) {
      throw UserError(Diagnostic{.code = "duplicate-name",
                                 .where = index.where,
                                 .message = fmt::format("there is already an index named '{}'", index.text)});
    }
    names.push_back(index.text);
  }
  return site.result(overIndices(site, names, shape, [&](const std::vector<Expr> &indices) {
    const Shadowing shadowing(bindings, names);
    for (std::size_t axis = 0; axis < names.size(); ++axis) {
      bindings.values[names[axis]] = {.node =
                                          context_->builder.indexValue(indices[axis], expression.indices[axis].where)};
    }
    return evaluate(expression.operands[1], bindings);
  }));
}

std::vector<std::size_t> Evaluator::ranksOf(const syntax::Function &omega, Bindings &bindings) {
  Site site(*context_, omega.where, "omega", {evaluate(omega.ranks, bindings)});
  std::vector<std::size_t> ranks;
  for (const Expr rank : site.integers(0, "rank")) {
    if (!isConstant(rank) || rank.integer() < 0) {
      site.failAt(0, "bad-rank",
                  fmt::format("the rank of a cell must be a number, 0 or more, but this is {}", specText(rank)));
    }
    ranks.push_back(rank.integer());
  }
  if (ranks.empty()) {
    site.failAt(0, "bad-rank", "omega needs the rank of at least one argument");
  }
  return ranks;
}

Evaluator::Callable Evaluator::resolve(const syntax::Function &function, Bindings &bindings) {
  Callable callable{.written = &function};
  if (function.kind == FunctionKind::Builtin) {
    callable.key = syntax::infoOf(function.builtin).name;
    return callable;
  }
  if (function.kind == FunctionKind::Def) {
    callable.definition = resolveDef(function, *bindings.module);
  } else if (function.kind == FunctionKind::Omega) {
    callable.ranks = ranksOf(function, bindings);
  } else if (function.kind == FunctionKind::Inner || function.kind == FunctionKind::Outer) {
    checkArgumentCount(function.kind == FunctionKind::Inner ? *function.second : *function.first, *bindings.module, 2);
  }
  callable.key = fmt::format("({} {} {}", static_cast<int>(function.kind), fmt::ptr(callable.definition.def),
                             fmt::join(callable.ranks, ","));
  for (const syntax::Function *part : {function.first, function.second}) {
    if (part != nullptr) {
      callable.key += " " + callable.parts.emplace_back(resolve(*part, bindings)).key;
    }
  }
  callable.key += ')';
  return callable;
}

Combiner Evaluator::combinerOf(const Callable &function, const Site &site) {
  const bool builtin = function.written->kind == FunctionKind::Builtin;
  return {.builtin = builtin ? std::optional(function.written->builtin) : std::nullopt,
          .apply = [&, this](std::vector<Value> pair) { return apply(function, std::move(pair), site.where()); }};
}

Value Evaluator::apply(const Callable &function, std::vector<Value> arguments, const Span &where, bool eitherAxis) {
  const syntax::Function &written = *function.written;
  Site site(*context_, where, textOf(written.where), std::move(arguments));
  switch (written.kind) {
  case FunctionKind::Builtin:
    return site.result(applyBuiltin(site, written.builtin));
  case FunctionKind::Reduce:
    requireAxes(site, 0, 1);
    return site.result(applyReduce(site, reducerOf(*written.first, site), site[0]));
  case FunctionKind::Scan:
    requireAxes(site, 0, 1);
    return site.result(applyScan(site, reducerOf(*written.first, site)));
  case FunctionKind::Inner:
    return site.result(
        applyInner(site, reducerOf(*written.first, site), combinerOf(function.parts[1], site), eitherAxis));
  case FunctionKind::Outer:
    return site.result(applyOuter(site, combinerOf(function.parts[0], site)));
  default:
    return applyOnce(function, site);
  }
}

Value Evaluator::applyOnce(const Callable &function, Site &site) {
  std::string key = function.key + keyOfArguments(site.arguments());
  if (const auto known = expansions_.find(key); known != expansions_.end()) {
    return known->second;
  }
  ++depth_;
  const Value value = function.written->kind == FunctionKind::Def ? expand(function, site) : lift(function, site);
  --depth_;
  return expansions_.emplace(std::move(key), value).first->second;
}

Value Evaluator::expand(const Callable &function, const Site &site) {
  const syntax::Def &def = *function.definition.def;
  if (library_->faultyDefs.contains(&def)) {
    throw AlreadyReported();
  }
  Bindings bindings{.module = function.definition.module};
  for (std::size_t position = 0; position < def.parameters.size(); ++position) {
    bindings.values.emplace(def.parameters[position].text, site.arguments()[position]);
  }
  context_->calls.push_back({.function = function.written->where, .arguments = &site.arguments()});
  for (const syntax::Statement &statement : def.statements) {
    bind(statement.target.text, evaluate(statement.value, bindings), bindings);
  }
  Value result = evaluate(def.result, bindings);
  context_->calls.pop_back();
  // An argument that has no name of its own goes by the parameter's in the DNF.
  for (std::size_t position = 0; position < def.parameters.size(); ++position) {
    if (const Node *argument = site.arguments()[position].node; argument != nullptr && argument != result.node) {
      context_->builder.name(argument, def.parameters[position].text);
    }
  }
  return result;
}

Value Evaluator::lift(const Callable &omega, Site &site) {
  const Callable &function = omega.parts.front();
  const bool eitherAxis = function.written->kind == FunctionKind::Inner && omega.ranks.back() == 2;
  return site.result(applyOmega(site, omega.ranks, [&](std::vector<Value> cells) {
    context_->calls.push_back({.function = omega.written->where, .arguments = &site.arguments(), .isOmega = true});
    Value result = apply(function, std::move(cells), site.where(), eitherAxis);
    context_->calls.pop_back();
    return result;
  }));
}

} // namespace moa::check
