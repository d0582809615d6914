#include "tests/random/scope.h"

#include "compiler/check/notation.h"
#include "compiler/symbolic/evaluate.h"
#include "tests/random/laws.h"

#include <fmt/core.h>

#include <algorithm>

namespace moa::fuzz {
namespace {

constexpr std::size_t highestRank = 4;
constexpr std::int64_t typicalExtent = 5;
constexpr std::int64_t mostElements = 1300;
constexpr std::size_t longestExpression = 600;

bool isManageable(const Value &value) {
  std::int64_t count = 1;
  for (const Expr extent : value.shape) {
    std::unordered_map<Expr, std::int64_t> sizes;
    for (const Expr variable : extent.freeVariables()) {
      sizes[variable] = typicalExtent;
    }
    count *= std::max<std::int64_t>(evaluateInteger(extent, sizes), 1);
  }
  return value.shape.size() <= highestRank && count <= mostElements && value.text.size() <= longestExpression;
}

Kind anyKind(const Scope &scope) {
  if (!scope.oneIn(4)) {
    return Kind::Real;
  }
  return scope.oneIn(5) ? Kind::Bool : Kind::Integer;
}

/// `K = K # row`, which later lines may read.
void appendToCache(Scope &scope) {
  const Shape row = scope.anyShape(0, 2);
  const Value cache{.text = scope.freshName("c"), .shape = joined({namedVariable("t")}, row)};
  scope.program().inputs.push_back(
      {.value = cache, .type = scope.anyType(Kind::Real), .isInOut = true, .isCache = true});
  const Value added = scope.input(row, Kind::Real).value_or(Value{});
  scope.bind({.text = cache.text + " # " + added.text, .shape = joined({cache.shape[0] + 1}, row)}, cache.text);
}

/// A condition on one axis, from the sizes or from data, that may leave nothing of it.
std::string sideOfBox(Scope &scope, const std::string &index, Expr extent) {
  const bool isInTable = scope.oneIn(3);
  const std::optional<Value> data = scope.input(isInTable ? Shape{indexConstant(1)} : Shape{}, Kind::Integer);
  const std::string form = data && scope.oneIn(2)
                               ? scope.anyOf({"{0} > {2}", "{0} < {2}", "{0} == {2}", "{0} >= {2} and {0} < {2} + 9"})
                               : scope.anyOf({"{0} > 0 and {0} < {1} - 1", "{0} >= k", "{0} < {1} - m", "{0} == 2"});
  return fmt::format(fmt::runtime(form), index, textOf(extent),
                     !data ? "" : (isInTable ? "<0> psi " : "") + data->text);
}

/// `value` replaces a box of a new `inout` array.
std::optional<Store> partialUpdate(Scope &scope, const Value &value) {
  const std::optional<Value> old = value.shape.empty() ? std::nullopt : scope.input(value.shape, value.kind);
  if (!old) {
    return std::nullopt;
  }
  Input &target = scope.program().inputs.back();
  target.isInOut = true;
  target.type = value.isExact ? target.type : "f32";
  std::string indices;
  std::string inBox;
  for (const Expr extent : value.shape) {
    const std::string index = scope.freshName("p");
    indices += (indices.empty() ? "" : ", ") + index;
    inBox += (inBox.empty() ? "" : " and ") + sideOfBox(scope, index, extent);
  }
  Value updated = value;
  updated.text = fmt::format("each <{0}> in rho {1}: where({2}, <{0}> psi {3}, <{0}> psi {1})", indices, old->text,
                             inBox, value.text);
  return Store{.value = scope.bind(updated), .target = old->text};
}

Store storeOf(Scope &scope, const Value &value) {
  if (const std::optional<Store> update = scope.oneIn(8) ? partialUpdate(scope, value) : std::nullopt) {
    return *update;
  }
  for (Input &input : scope.program().inputs) {
    const bool fits = input.value.shape == value.shape && input.value.kind == value.kind && !input.isInOut;
    if (fits && !scope.program().stores.empty() && (value.isExact || input.type == "f32") && !input.limit) {
      input.isInOut = true;
      return {.value = value, .target = input.value.text};
    }
  }
  return {.value = value, .type = value.isExact ? scope.anyType(value.kind) : scope.anyOf({"f32", "f32", "f64"})};
}

} // namespace

Shape without(const Shape &shape, std::size_t leadingAxes) {
  return {shape.begin() + static_cast<std::ptrdiff_t>(leadingAxes), shape.end()};
}

Shape joined(Shape leading, const Shape &trailing) {
  leading.insert(leading.end(), trailing.begin(), trailing.end());
  return leading;
}

std::string textOf(Expr extent) { return "(" + toString(extent) + ")"; }

bool isRagged(const Shape &shape) {
  // Such a variable is named by the expression that it stands for.
  return std::ranges::any_of(shape, [](Expr extent) {
    return std::ranges::any_of(extent.freeVariables(), [](Expr variable) { return variable.name().size() > 1; });
  });
}

Scope::Scope(Program &program, driver::Random &random, int &nameCount)
    : program_(&program), random_(&random), nameCount_(&nameCount) {}

Scope Scope::insideEach() const {
  Scope inner = *this;
  ++inner.depth_;
  inner.isInEach_ = true;
  return inner;
}

Scope Scope::insideDef() const {
  Scope inner(*program_, *random_, *nameCount_);
  inner.depth_ = depth_ + 1;
  inner.isInDef_ = true;
  return inner;
}

std::string Scope::anyOf(std::initializer_list<const char *> choices) const {
  return random_->pick(std::vector<const char *>(choices));
}

std::string Scope::freshName(const std::string &prefix) const { return prefix + std::to_string(++*nameCount_); }

Expr Scope::anyExtent() const {
  if (oneIn(5)) {
    return indexConstant(random_->pick<std::int64_t>({0, 1, 1, 2, 2, 3, 3, 4, 5, 8, 17}));
  }
  return namedVariable(anyOf({"n", "m", "k"}));
}

Shape Scope::anyShape(int leastRank, int mostRank) const {
  Shape shape(random_->between(leastRank, mostRank));
  std::ranges::generate(shape, [&] { return anyExtent(); });
  return shape;
}

std::string Scope::anyType(Kind kind) const {
  if (kind == Kind::Real) {
    return oneIn(4) ? anyOf({"f64", "f64", "f16", "bf16"}) : "f32";
  }
  return kind == Kind::Bool ? "bool" : anyOf({"i32", "i32", "i64", "i8"});
}

Value Scope::bind(Value value, const std::string &name) {
  const std::string expression = value.text;
  if (isInEach_) {
    value.text = "(" + expression + ")";
  } else {
    value.text = name.empty() ? freshName("v") : name;
    bindings_.push_back({.value = value, .expression = expression});
  }
  add(value);
  return value;
}

std::optional<Value> Scope::input(const Shape &shape, Kind kind, Expr limit) {
  Value value{.text = freshName("x"), .shape = shape, .kind = kind};
  if (isInDef_ || isRagged(shape) || (limit && isRagged({limit})) || !isManageable(value)) {
    return std::nullopt;
  }
  program_->inputs.push_back({.value = value, .type = limit ? anyOf({"i32", "i64"}) : anyType(kind), .limit = limit});
  return value;
}

std::optional<Value> Scope::valueOf(const Shape &shape, Kind kind) {
  std::vector<Value> fitting = values_;
  std::erase_if(fitting, [&](const Value &value) { return value.shape != shape || value.kind != kind; });
  const std::optional<Value> fresh = fitting.empty() || oneIn(3) ? input(shape, kind) : std::nullopt;
  return fresh || fitting.empty() ? fresh : random_->pick(fitting);
}

Value Scope::grow(Value value, int count) {
  for (int attempts = 20 * count; count > 0 && attempts > 0; --attempts) {
    const auto operations = oneIn(3) ? compoundOperations() : primitiveOperations();
    const Operation operation = operations[random_->between(0, std::ssize(operations) - 1)];
    if (const auto made = operation(*this, value); made && isManageable(*made)) {
      value = bind(*made);
      --count;
    }
  }
  return value;
}

Program generateProgram(std::uint64_t seed) {
  Program program{.seed = seed};
  driver::Random random(seed);
  int nameCount = 0;
  Scope scope(program, random, nameCount);
  while (scope.values().empty()) {
    if (scope.oneIn(8)) {
      appendToCache(scope);
    } else if (const Shape shape = scope.anyShape(1, 3); const auto first = scope.input(shape, anyKind(scope))) {
      scope.add(*first);
    }
  }
  do {
    const Value start = random.pick(scope.values());
    const Value end = scope.grow(start, static_cast<int>(random.between(1, 6)));
    program.stores.push_back(storeOf(scope, end));
  } while (scope.oneIn(3) && program.stores.size() < 3);
  if (const Value x = random.pick(scope.values()); x.kind == Kind::Real && !x.isExact && !scope.oneIn(3)) {
    (x.shape.size() == 2 && scope.oneIn(2) ? addMatrixLaw : addLaw)(scope, x);
  }
  program.bindings = scope.bindings();
  return pruned(std::move(program));
}

} // namespace moa::fuzz
