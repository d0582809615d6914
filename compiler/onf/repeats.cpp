#include "compiler/onf/repeats.h"

#include "compiler/onf/nodes.h"
#include "compiler/onf/statements.h"
#include "compiler/symbolic/traits.h"

#include <algorithm>
#include <map>
#include <unordered_map>
#include <utility>

namespace moa::onf {
namespace {

/// Deeper formulas are broken up: people cannot read them, and C compilers limit the nesting of brackets.
constexpr int maxInlineDepth = 10;

bool isIndexPolynomial(Expr node) {
  const Op op = node.op();
  return node.type() == Type::Index && (op == Op::Add || op == Op::Subtract || op == Op::Multiply || op == Op::Negate);
}

/// Offsets stay whole, as gamma wrote them. They are flat, so repeating one repeats nothing but its atoms' names.
bool deservesName(Expr node) {
  return node.op() != Op::Constant && node.op() != Op::Variable && !isIndexPolynomial(node);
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
    const auto [entry, isNew] = numbers_.emplace(std::pair(parent, condition), regions_.size());
    if (isNew) {
      regions_.push_back({.parent = parent, .condition = condition});
    }
    return entry->second;
  }

  /// The innermost region that holds both. A region has a higher number than its parent.
  [[nodiscard]] std::size_t around(std::size_t first, std::size_t second) const {
    while (first != second) {
      std::size_t &later = first > second ? first : second;
      later = regions_[later].parent;
    }
    return first;
  }

  const Region &operator[](std::size_t number) const { return regions_[number]; }

private:
  std::vector<Region> regions_ = std::vector<Region>(1);
  std::map<std::pair<std::size_t, std::size_t>, std::size_t> numbers_;
};

/// Numbers the values that a straight run of statements computes. A node that is met again after a write to something
/// that it reads is another value.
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
    int depth = 0;
    /// Holds all its uses. It means something once there is an occurrence.
    std::size_t region = 0;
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
    const auto roots = operandsOf(statement);
    std::ranges::for_each(roots, [&](Expr root) { addLeftToRight(root); });
    Step &step = steps_.emplace_back(Step{.valueCount = values_.size()});
    for (const Expr root : roots) {
      step.operands.push_back(current_.at(root));
      ++values_[step.operands.back()].occurrences;
    }
    if (const auto *store = std::get_if<Store>(&statement)) {
      if (const auto loads = loads_.find(store->array); loads != loads_.end()) {
        forget(std::exchange(loads->second, {}));
      }
    } else if (const auto *assign = std::get_if<Assign>(&statement); assign && isCurrent(assign->variable)) {
      forget({current_.at(assign->variable)});
    }
  }

  /// In this order a guard's condition comes before all that it guards.
  void addLeftToRight(Expr root) {
    for (SmallVector<Expr, 32> path{root}; !path.empty() && !isCurrent(root);) {
      const std::span<const Expr> operands = path.back().operands();
      const auto next = std::ranges::find_if(operands, [&](Expr operand) { return !isCurrent(operand); });
      if (next != operands.end()) {
        path.push_back(*next);
      } else {
        add(path.pop());
      }
    }
  }

  bool isCurrent(Expr node) const {
    const auto *latest = current_.find(node);
    return latest != current_.end() && !values_[latest->second].isStale;
  }

  void add(Expr node) {
    const auto number = static_cast<std::uint32_t>(values_.size());
    Value value{.node = node};
    for (const Expr operand : node.operands()) {
      value.operands.push_back(current_.at(operand));
      values_[value.operands.back()].users.push_back(number);
    }
    if (node.op() == Op::Load) {
      loads_[node.name()].push_back(number);
    }
    current_[node] = number;
    values_.push_back(std::move(value));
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
      for (std::size_t position = 0; position < value.operands.size(); ++position) {
        const bool isGuarded = position == 1 && isExtentGuard(value.node);
        const std::size_t region = isGuarded ? regions_.under(value.region, value.operands[0]) : value.region;
        Value &operand = values_[value.operands[position]];
        operand.region = operand.occurrences == 0 ? region : regions_.around(operand.region, region);
        operand.occurrences += value.isNamed ? 1 : std::min(value.occurrences, 2);
      }
    }
    for (Value &value : values_) {
      for (const std::size_t operand : value.operands) {
        value.depth = std::max(value.depth, values_[operand].isNamed ? 0 : values_[operand].depth);
      }
      if (mayBeNamed(value)) {
        value.isNamed = ++value.depth >= maxInlineDepth || value.isNamed;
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
      const Expr variable = variableFor(value.node);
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
  ExprMap<std::uint32_t> current_;
  std::unordered_map<std::string_view, Numbers> loads_;
  std::size_t rebuilt_ = 0;
};

} // namespace

Expr variableFor(Expr value) {
  const std::size_t suffix = value.op() == Op::Load ? value.name().rfind(indexTableSuffix) : std::string::npos;
  if (value.type() == Type::Index && suffix != std::string::npos) {
    return freshVariable(value.name().substr(0, suffix), value.type(), value.lanes());
  }
  return freshVariable(value.type() == Type::Index ? "at" : "t", value.type(), value.lanes());
}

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
