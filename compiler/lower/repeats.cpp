#include "compiler/lower/passes.h"

#include "compiler/onf/intrinsics.h"
#include "compiler/onf/statements.h"
#include "compiler/symbolic/traits.h"
#include "compiler/symbolic/walk.h"

#include <map>
#include <unordered_map>

namespace moa::onf {
namespace {

/// Deeper formulas are broken up: people cannot read them, and C compilers limit the nesting of brackets.
constexpr int maxInlineDepth = 10;
/// So are those of more nodes than about fill a line.
constexpr int maxInlineSize = 20;

bool isIndexPolynomial(Expr node) {
  const Op op = node.op();
  return node.type() == Type::Index && (op == Op::Add || op == Op::Subtract || op == Op::Multiply || op == Op::Negate);
}

/// Offsets stay whole, as gamma wrote them. They are flat, so repeating one repeats nothing but its atoms' names.
bool deservesName(Expr node) {
  return node.op() != Op::Constant && node.op() != Op::Variable && !isIndexPolynomial(node) &&
         !intrinsics::isGamma(node);
}

/// The tree of nested extent guards. A region is the code under one path of conditions; region 0 is under none.
class GuardRegions {
public:
  struct Region {
    std::size_t parent = 0;
    /// The number of the value that is its innermost condition.
    std::size_t condition = 0;
  };

  std::size_t under(std::size_t parent, std::size_t condition) {
    if (has(parent, condition)) {
      return parent;
    }
    const auto [entry, isNew] = numbers_.emplace(std::pair(parent, condition), regions_.size());
    if (isNew) {
      regions_.push_back({.parent = parent, .condition = condition});
    }
    return entry->second;
  }

  /// Whether every condition of `outer` is one of `inner`.
  [[nodiscard]] bool implies(std::size_t inner, std::size_t outer) const {
    while (outer != 0 && outer != inner && has(inner, regions_[outer].condition)) {
      outer = regions_[outer].parent;
    }
    return outer == 0 || outer == inner;
  }

  const Region &operator[](std::size_t number) const { return regions_[number]; }

private:
  [[nodiscard]] bool has(std::size_t region, std::size_t condition) const {
    while (region != 0 && regions_[region].condition != condition) {
      region = regions_[region].parent;
    }
    return region != 0;
  }

  std::vector<Region> regions_ = std::vector<Region>(1);
  std::map<std::pair<std::size_t, std::size_t>, std::size_t> numbers_;
};

/// Numbers the values that a straight run of statements computes. A node that is met again after a write to something
/// that it reads is another value. So is a read that is met again under other guards: it is safe under either set of
/// them, which does not make it safe under what the two have in common.
class ValueNumbering {
public:
  /// Consumes the run, whose last statement may be a Loop or an If, and appends it to `result` with its new Lets.
  static void nameRun(std::span<Statement> run, Block &result) {
    ValueNumbering numbering;
    numbering.steps_.reserve(run.size());
    numbering.values_.reserve(8 * run.size());
    for (const Statement &statement : run) {
      numbering.number(statement);
    }
    numbering.chooseNames();
    for (std::size_t position = 0; position < run.size(); ++position) {
      numbering.emit(position, std::move(run[position]), result);
    }
  }

private:
  using Numbers = SmallVector<std::uint32_t, 4>;

  struct Value {
    Expr node;
    Numbers operands;
    Numbers users;
    /// How often the printed code would hold it.
    int occurrences = 0;
    /// Both without the parts that have names.
    int depth = 0;
    int size = 1;
    /// Its uses are under these guards, and perhaps more.
    std::size_t region = 0;
    /// The previous value of the same node.
    std::optional<std::uint32_t> earlier;
    bool isStale = false;
    bool isNamed = false;
    Expr result;
  };

  struct Step {
    /// The values up to here are known once the statement has run.
    std::size_t valueCount = 0;
    Numbers operands;
  };

  void number(const Statement &statement) {
    Step &step = steps_.emplace_back();
    for (const Expr root : operandsOf(statement)) {
      step.operands.push_back(numberOf(root));
      ++values_[step.operands.back()].occurrences;
    }
    step.valueCount = values_.size();
    if (const auto *store = std::get_if<Store>(&statement)) {
      if (const auto loads = loads_.find(store->array); loads != loads_.end()) {
        forget(std::exchange(loads->second, {}));
      }
    } else if (const auto *assign = std::get_if<Assign>(&statement)) {
      if (const std::optional<std::uint32_t> old = available(assign->variable, 0)) {
        forget({*old});
      }
    }
  }

  /// Left to right, so that a guard's condition comes before all that it guards.
  std::uint32_t numberOf(Expr root) {
    struct Pending {
      Expr node;
      std::size_t region = 0;
      std::size_t numbered = 0;
    };
    SmallVector<Pending, 32> path;
    SmallVector<std::uint32_t, 32> numbers;
    const auto enter = [&](Expr node, std::size_t region) {
      if (const std::optional<std::uint32_t> known = available(node, region)) {
        numbers.push_back(*known);
      } else {
        path.push_back({.node = node, .region = readsMemory(node) ? region : 0});
      }
    };
    for (enter(root, 0); !path.empty();) {
      const auto [node, region, numbered] = path.back();
      if (numbered < node.operands().size()) {
        ++path.back().numbered;
        enter(node[numbered], numbered == 1 && isExtentGuard(node) ? regions_.under(region, numbers.back()) : region);
        continue;
      }
      path.pop();
      const std::uint32_t number = add(node, region, std::span(numbers.end() - numbered, numbered));
      for (std::size_t count = 0; count < numbered; ++count) {
        numbers.pop();
      }
      numbers.push_back(number);
    }
    return numbers.back();
  }

  /// A value of `node` that is up to date, and is computed whenever `region` is reached.
  std::optional<std::uint32_t> available(Expr node, std::size_t region) const {
    const auto *latest = latest_.find(node);
    std::optional<std::uint32_t> number = latest == latest_.end() ? std::nullopt : std::optional(latest->second);
    for (; number && !values_[*number].isStale; number = values_[*number].earlier) {
      if (regions_.implies(region, values_[*number].region)) {
        return number;
      }
    }
    return std::nullopt;
  }

  std::uint32_t add(Expr node, std::size_t region, std::span<const std::uint32_t> operands) {
    const auto number = static_cast<std::uint32_t>(values_.size());
    Value value{.node = node, .region = region};
    for (const std::uint32_t operand : operands) {
      value.operands.push_back(operand);
      values_[operand].users.push_back(number);
    }
    if (node.op() == Op::Load) {
      loads_[node.name()].push_back(number);
    }
    if (const auto [entry, isNew] = latest_.emplace(node, number); !isNew) {
      value.earlier = std::exchange(entry->second, number);
    }
    values_.push_back(std::move(value));
    return number;
  }

  void forget(Numbers pending) {
    while (!pending.empty()) {
      Value &value = values_[pending.pop()];
      if (!std::exchange(value.isStale, true)) {
        pending.append(value.users);
      }
    }
  }

  /// A guarded vector load stays where it is.
  static bool mayBeNamed(const Value &value) {
    return deservesName(value.node) && (value.region == 0 || value.node.lanes() == 1 || !readsMemory(value.node));
  }

  void chooseNames() {
    for (std::size_t number = values_.size(); number-- > 0;) {
      Value &value = values_[number];
      value.isNamed = value.occurrences > 1 && mayBeNamed(value);
      for (const std::size_t operand : value.operands) {
        values_[operand].occurrences += value.isNamed ? 1 : std::min(value.occurrences, 2);
      }
    }
    for (Value &value : values_) {
      for (const std::size_t operand : value.operands) {
        value.depth = std::max(value.depth, values_[operand].isNamed ? 0 : values_[operand].depth);
        value.size = std::min(value.size + (values_[operand].isNamed ? 1 : values_[operand].size), maxInlineSize);
      }
      if (mayBeNamed(value)) {
        // A long scalar may be the costly branch of a choice, which a name would have computed every time.
        const bool isLong =
            value.size == maxInlineSize && !value.users.empty() && (value.node.lanes() > 1 || !readsMemory(value.node));
        value.isNamed = ++value.depth >= maxInlineDepth || isLong || value.isNamed;
      }
    }
  }

  void emit(std::size_t position, Statement statement, Block &result) {
    const Step &step = steps_[position];
    const auto *let = std::get_if<Let>(&statement);
    for (; rebuilt_ < step.valueCount; ++rebuilt_) {
      Value &value = values_[rebuilt_];
      value.result = rebuild(value);
      if (!value.isNamed) {
        continue;
      }
      if (let != nullptr && !let->isMutable && rebuilt_ == step.operands.front()) {
        // The statement already gives the value a name.
        result.emplace_back(Let{let->variable, std::exchange(value.result, let->variable)});
        ++rebuilt_;
        return;
      }
      const Expr user = value.users.empty() ? value.node : values_[value.users.front()].node;
      const bool isOffset = user.op() == Op::Load && user[0] == value.node && value.node.op() != Op::Load;
      const Expr variable = isOffset ? freshVariable(user.name() + "_offset") : variableFor(value.node);
      result.emplace_back(Let{variable, underGuards(std::exchange(value.result, variable), value.region)});
    }
    const auto *operand = step.operands.begin();
    changeOwnOperands(statement, [&](Expr) { return values_[*operand++].result; });
    result.push_back(std::move(statement));
  }

  /// A Let stands outside the guards that all its uses are under, so it takes them along.
  Expr underGuards(Expr formula, std::size_t region) const {
    for (; region != 0 && readsMemory(formula); region = regions_[region].parent) {
      formula = select(values_[regions_[region].condition].result, formula, integerConstant(formula.type(), 0));
    }
    return formula;
  }

  Expr rebuild(const Value &value) const {
    SmallVector<Expr, 18> operands;
    for (const std::size_t operand : value.operands) {
      operands.push_back(values_[operand].result);
    }
    return withOperands(value.node, operands);
  }

  std::vector<Value> values_;
  std::vector<Step> steps_;
  GuardRegions regions_;
  /// The latest number of each node.
  ExprMap<std::uint32_t> latest_;
  std::unordered_map<std::string_view, Numbers> loads_;
  std::size_t rebuilt_ = 0;
};

/// The array that a formula reads first, or its variables if they are few.
std::string subjectOf(Expr value) {
  for (int depth = 0; depth < maxInlineDepth && value.op() != Op::Load && readsMemory(value); ++depth) {
    const std::span<const Expr> operands = value.operands().subspan(value.op() == Op::Select ? 1 : 0);
    const auto reader = std::ranges::find_if(operands, readsMemory);
    value = reader == operands.end() ? operands.front() : *reader;
  }
  const std::span<const Expr> variables = value.freeVariables();
  if (value.op() == Op::Load || readsMemory(value) || variables.empty() || variables.size() > 2) {
    return value.op() == Op::Load ? value.name() : "";
  }
  return variables.front().name() + (variables.size() == 2 ? "_" + variables.back().name() : "");
}

/// What a formula makes of its subject.
std::string outcomeOf(Expr value) {
  static const std::map<Op, std::string_view> words = {{Op::Add, "sum"},          {Op::Subtract, "difference"},
                                                       {Op::Multiply, "product"}, {Op::Divide, "ratio"},
                                                       {Op::Min, "min"},          {Op::Max, "max"},
                                                       {Op::Power, "pow"},        {Op::Negate, "negated"},
                                                       {Op::Abs, "abs"},          {Op::Floor, "floor"},
                                                       {Op::Exp, "exp"},          {Op::Log, "log"},
                                                       {Op::Sqrt, "sqrt"},        {Op::Tanh, "tanh"},
                                                       {Op::Erf, "erf"},          {Op::Sin, "sin"},
                                                       {Op::Cos, "cos"},          {Op::Select, "chosen"},
                                                       {Op::FloorDivide, "div"},  {Op::Modulo, "mod"}};
  if (value.op() == Op::Load || (value.op() == Op::Intrinsic && value.name() == "hold")) {
    return value.lanes() > 1 ? "vector" : "value";
  }
  if (value.op() == Op::Cast || value.op() == Op::Intrinsic) {
    return value.op() == Op::Cast ? std::string(typeName(value.type())) : value.name();
  }
  return std::string(value.type() == Type::Bool ? "test" : words.at(value.op()));
}

std::string nameFor(Expr value) {
  constexpr std::size_t longestName = 32;
  const Op op = value.op();
  if (value.type() == Type::Index && op == Op::Load && value.name().rfind(indexTableSuffix) != std::string::npos) {
    return value.name().substr(0, value.name().rfind(indexTableSuffix));
  }
  if (op == Op::Intrinsic && value.name() == intrinsics::splatName && isConstant(value[0], 0)) {
    return "zeros";
  }
  const bool divides =
      value.type() == Type::Index && (op == Op::FloorDivide || op == Op::Modulo) && value[1].operands().empty();
  const std::string outcome = outcomeOf(value) + (!divides               ? ""
                                                  : isConstant(value[1]) ? toString(value[1])
                                                                         : "_" + value[1].name());
  const std::string subject = subjectOf(divides ? value[0] : value);
  const bool fits = !subject.empty() && subject.size() + outcome.size() <= longestName;
  return (fits ? subject : value.type() == Type::Index ? "index" : "term") + "_" + outcome;
}

} // namespace

Expr variableFor(Expr value) { return freshVariable(nameFor(value), value.type(), value.lanes()); }

Block nameRepeats(Block block) {
  Block result;
  result.reserve(2 * block.size());
  auto start = block.begin();
  for (auto statement = block.begin(); statement != block.end(); ++statement) {
    const auto nested = blocksOf(*statement);
    for (Block *inner : nested) {
      *inner = nameRepeats(std::move(*inner));
    }
    if (!nested.empty() || statement + 1 == block.end()) {
      ValueNumbering::nameRun({start, statement + 1}, result);
      start = statement + 1;
    }
  }
  return result;
}

} // namespace moa::onf
