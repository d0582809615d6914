#include "compiler/check/kernels/evaluator.h"

#include <limits>

namespace moa::check {
namespace {

using FunctionKind = syntax::Function::Kind;

Op reducerOf(const syntax::Function &function, const OperatorCall &call) {
  const auto op = scalarOp(function);
  if (!op || !contains(std::array{Op::Add, Op::Multiply, Op::Max, Op::Min, Op::And, Op::Or}, *op)) {
    call.context.fail("bad-reducer", function.where, fmt::format("'{}' cannot reduce an axis", textOf(function.where)),
                      {hint("the reducers are + * max min and or")});
  }
  return *op;
}

const Node *builtinConstant(const std::string &name, const Span &where, GraphBuilder &builder) {
  if (name == "true" || name == "false") {
    return builder.scalar(graph::Literal{name == "true" ? 1 : 0}, {Type::Bool, false}, where);
  }
  const double value =
      name == "nan" ? std::numeric_limits<double>::quiet_NaN() : std::numeric_limits<double>::infinity();
  return builder.scalar(graph::Literal{.real = value}, {Type::F64}, where);
}

/// Whether only scalar functions stand between `root` and `part`, so that no element of one needs another of the other.
bool readsElementwise(const syntax::Expression &root, const syntax::Expression &part) {
  const auto reads = [&](const syntax::Expression *operand) { return readsElementwise(*operand, part); };
  const bool isScalarFunction =
      root.function != nullptr && root.function->kind == FunctionKind::Builtin && !root.applies(syntax::Level::Array);
  return &root == &part || (isScalarFunction && std::ranges::any_of(root.operands, reads));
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
  // Where the limit is reached is an accident. The call that started it is what the user can change.
  const Span &origin = context_.calls.empty() ? where : context_.calls.front().function;
  if (context_.depth > limits::depth) {
    throwError("too-deep", origin, fmt::format("this call nests more operations than the limit of {}", limits::depth));
  }
  if (context_.calls.empty()) {
    return;
  }
  if (context_.library.expanded > limits::expansion) {
    throw AlreadyReported();
  }
  if (++context_.library.expanded > limits::expansion) {
    throwError("expansion-limit", origin,
               fmt::format("the defs expand to more than the limit of {} operations", limits::expansion));
  }
}

Value Evaluator::evaluate(const syntax::Expression *expression) {
  if (expression == nullptr) {
    throw AlreadyReported();
  }
  ++context_.depth;
  charge(expression->where);
  Value value = dispatch(*expression);
  --context_.depth;
  value.where = expression->where;
  return value;
}

Value Evaluator::evaluateStatement(const syntax::Expression *expression) {
  context_.maySearch = true;
  context_.statement = expression;
  Value value;
  if (context_.attempt([&] { value = evaluate(expression); })) {
    return value;
  }
  if (expression != nullptr) {
    syntax::forEachPart(*expression, [&](const syntax::Expression &part) {
      if (context_.report.full()) {
        return;
      }
      if (part.kind == syntax::Expression::Kind::Name && !part.bound) {
        context_.attempt([&] { lookUp(part); });
      } else if (part.function != nullptr) {
        context_.attempt([&] { context_.library.checkArgumentCount(*part.function, module_, part.operands.size()); });
      }
    });
  }
  throw AlreadyReported();
}

void Evaluator::bind(const std::string &name, Value value) {
  if (value.node != nullptr) {
    context_.builder.name(value.node, name);
  }
  values.insert_or_assign(name, std::move(value));
}

const Value *Evaluator::find(const std::string &name) const {
  const auto found = values.find(name);
  return found != values.end() ? &found->second : outer_ != nullptr ? outer_->find(name) : nullptr;
}

Value Evaluator::dispatch(const syntax::Expression &expression) {
  using Kind = syntax::Expression::Kind;
  switch (expression.kind) {
  case Kind::Integer:
    return {.node = context_.builder.integer(expression.integer, expression.where)};
  case Kind::Real:
    return {.node = context_.builder.scalar(graph::Literal{.real = expression.real}, {Type::F64}, expression.where)};
  case Kind::Name:
    return lookUp(expression);
  case Kind::Vector: {
    OperatorCall call{context_, expression.where, "<>",
                      mapped(expression.operands, [&](const auto *element) { return evaluate(element); })};
    return call.result(applyVector(call));
  }
  case Kind::Each:
    return each(expression);
  case Kind::Apply:
    break;
  }
  try {
    return application(expression);
  } catch (const UserError &error) {
    offerRegrouping(error.diagnostic(), expression);
    throw;
  }
}

Value Evaluator::application(const syntax::Expression &expression) {
  context_.library.checkArgumentCount(*expression.function, module_, expression.operands.size());
  const Callable function = resolve(*expression.function);
  std::size_t largestRank = 0;
  std::vector<Value> operands;
  for (const syntax::Expression *operand : expression.operands) {
    const Value &value = operands.emplace_back(evaluate(operand));
    largestRank = std::max(largestRank, value.node->rank());
  }
  try {
    return apply(function, std::move(operands), expression.where);
  } catch (const UserError &error) {
    offerFix(error.diagnostic(), expression, largestRank);
    throw;
  }
}

Value Evaluator::lookUp(const syntax::Expression &name) {
  if (const Value *found = find(name.name)) {
    if (found->node == nullptr) {
      throw AlreadyReported();
    }
    return *found;
  }
  if (syntax::isBuiltinConstant(name.name) && !name.bound) {
    return {.node = builtinConstant(name.name, name.where, context_.builder)};
  }
  // The parser binds a result from the start of its kernel.
  if (name.bound) {
    const bool isUpdate = context_.statement != nullptr && readsElementwise(*context_.statement, name);
    const char *advice = isUpdate ? "to read the caller's values, make it an `inout` parameter"
                                  : "a result is assigned whole, so no element can be computed from the one before; a "
                                    "running sum, product or extreme is a scan, as in `+scan x`";
    throwError("read-before-assignment", name.where,
               fmt::format("the result '{}' is read before it is assigned", name.name), {hint("{}", advice)});
  }
  std::vector<std::string> names;
  for (const Evaluator *scope = this; scope != nullptr; scope = scope->outer_) {
    append(names, mapped(scope->values, [](const auto &entry) { return entry.first; }));
  }
  std::ranges::sort(names);
  throw UserError(unknownName(name, module_, std::move(names),
                              "a name must be a parameter, a size that a declared extent uses, or assigned above"));
}

Value Evaluator::each(const syntax::Expression &expression) {
  OperatorCall call{context_, expression.where, "each", {evaluate(expression.operands[0])}};
  const Shape shape = call.extents(0, "shape");
  if (shape.size() != expression.indices.size()) {
    call.failAt(0, "index-count",
                fmt::format("'each' names {}, but the shape {} has {}",
                            counted(expression.indices.size(), "index", "indices"), shape,
                            counted(shape.size(), "axis", "axes")));
  }
  std::vector<std::string> names;
  for (const syntax::Identifier &index : expression.indices) {
    if (contains(names, index.text)) {
      throwError("duplicate-name", index.where, fmt::format("there is already an index named '{}'", index.text));
    }
    names.push_back(index.text);
  }
  const auto body = [&](const std::vector<Expr> &indices) {
    Evaluator inner(context_, module_, this);
    for (std::size_t axis = 0; axis < names.size(); ++axis) {
      inner.values[names[axis]].node = context_.builder.indexValue(indices[axis], expression.indices[axis].where);
    }
    return inner.evaluate(expression.operands[1]);
  };
  return call.result(overIndices(call, shape, body, names));
}

std::vector<std::size_t> Evaluator::ranksOf(const syntax::Function &omega) {
  OperatorCall call{context_, omega.where, "omega", {evaluate(omega.ranks)}};
  std::vector<std::size_t> ranks;
  for (const Expr rank : call.integers(0, "rank")) {
    if (!isConstant(rank) || rank.integer() < 0) {
      call.failAt(0, "bad-rank", fmt::format("the rank of a cell must be a number, 0 or more, but this is {}", rank));
    }
    ranks.push_back(rank.integer());
  }
  if (ranks.empty()) {
    call.failAt(0, "bad-rank", "omega needs the rank of at least one argument");
  }
  return ranks;
}

Evaluator::Callable Evaluator::resolve(const syntax::Function &function) {
  Callable callable{.written = &function};
  if (function.kind == FunctionKind::Builtin) {
    callable.key = syntax::infoOf(function.builtin).name;
    return callable;
  }
  if (function.kind == FunctionKind::Def) {
    callable.definition = context_.library.resolveDef(function, module_);
  } else if (function.kind == FunctionKind::Omega) {
    callable.ranks = ranksOf(function);
  } else if (function.kind == FunctionKind::Inner || function.kind == FunctionKind::Outer) {
    context_.library.checkArgumentCount(*function.parts.back(), module_, 2);
  }
  callable.key = fmt::format("({} {} {}", static_cast<int>(function.kind), fmt::ptr(callable.definition.def),
                             fmt::join(callable.ranks, ","));
  for (const syntax::Function *part : function.parts) {
    callable.key += " " + callable.parts.emplace_back(resolve(*part)).key;
  }
  callable.key += ')';
  return callable;
}

Value Evaluator::apply(const Callable &function, std::vector<Value> arguments, const Span &where, bool eitherAxis) {
  const syntax::Function &written = *function.written;
  OperatorCall call{context_, where, textOf(written.where), std::move(arguments)};
  const auto combine = [&](std::vector<Value> pair) { return apply(function.parts.back(), std::move(pair), where); };
  switch (written.kind) {
  case FunctionKind::Builtin:
    return call.result(applyBuiltin(call, written));
  case FunctionKind::Reduce:
  case FunctionKind::Scan:
    call.requireAxes(0, 1);
    return call.result(
        applyReduce(call, reducerOf(*written.parts[0], call), call[0], written.kind == FunctionKind::Scan));
  case FunctionKind::Inner:
    return call.result(
        applyInner(call, reducerOf(*written.parts[0], call), {scalarOp(*written.parts[1]), combine}, eitherAxis));
  case FunctionKind::Outer:
    return call.result(applyOuter(call, {scalarOp(*written.parts[0]), combine}));
  default:
    return applyOnce(function, call);
  }
}

Value Evaluator::applyOnce(const Callable &function, OperatorCall &call) {
  std::string key = function.key + keyOfArguments(call.arguments);
  if (const auto known = context_.expansions.find(key); known != context_.expansions.end()) {
    return known->second;
  }
  ++context_.depth;
  const Value value = function.written->kind == FunctionKind::Def ? expand(function, call) : lift(function, call);
  --context_.depth;
  return context_.expansions.emplace(std::move(key), value).first->second;
}

Value Evaluator::expand(const Callable &function, const OperatorCall &call) {
  const syntax::Def &def = *function.definition.def;
  if (context_.library.faultyDefs.contains(&def)) {
    throw AlreadyReported();
  }
  Evaluator body(context_, *function.definition.module);
  for (std::size_t position = 0; position < def.parameters.size(); ++position) {
    body.values.emplace(def.parameters[position].text, call.arguments[position]);
  }
  context_.calls.push_back({.function = function.written->where, .arguments = &call.arguments});
  for (const syntax::Statement &statement : def.statements) {
    body.bind(statement.target.text, body.evaluate(statement.value));
  }
  Value result = body.evaluate(def.result);
  context_.calls.pop_back();
  // An argument that has no name of its own goes by the parameter's in the DNF.
  for (std::size_t position = 0; position < def.parameters.size(); ++position) {
    if (const Node *argument = call.arguments[position].node; argument != result.node) {
      context_.builder.name(argument, def.parameters[position].text);
    }
  }
  return result;
}

Value Evaluator::lift(const Callable &omega, OperatorCall &call) {
  const Callable &function = omega.parts.front();
  const bool eitherAxis = function.written->kind == FunctionKind::Inner && omega.ranks.back() == 2;
  return call.result(applyOmega(call, omega.ranks, [&](std::vector<Value> cells) {
    context_.calls.push_back({.function = omega.written->where, .arguments = &call.arguments, .isOmega = true});
    Value result = apply(function, std::move(cells), call.where, eitherAxis);
    context_.calls.pop_back();
    return result;
  }));
}

} // namespace moa::check
