#include "compiler/onf/naming.h"

#include "compiler/onf/nodes.h"
#include "compiler/onf/statements.h"
#include "compiler/symbolic/walk.h"

#include <algorithm>
#include <unordered_map>
#include <unordered_set>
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

Expr variableFor(Expr value) {
  return freshVariable(value.type() == Type::Index ? "at" : "t", value.type(), value.lanes());
}

/// Numbers the values that a straight run of statements computes. A node that is met again after a write to something
/// that it reads is another value.
class ValueNumbering {
public:
  /// Consumes the run, whose last statement may be a Loop or an If, and appends it to `result` with its new Lets.
  static void nameRun(std::span<Statement> run, Block &result) {
    ValueNumbering numbering;
    for (const Statement &statement : run) {
      numbering.number(statement);
    }
    numbering.chooseNames();
    for (std::size_t position = 0; position < run.size(); ++position) {
      numbering.emit(position, std::move(run[position]), result);
    }
  }

private:
  struct Value {
    Expr node;
    std::vector<std::size_t> operands;
    std::vector<std::size_t> users;
    /// How often the printed code would hold it.
    int occurrences = 0;
    int depth = 0;
    bool isStale = false;
    bool isNamed = false;
    Expr result;
  };

  struct Step {
    /// The values up to here are known once the statement has run.
    std::size_t valueCount = 0;
    std::vector<std::size_t> operands;
  };

  void number(const Statement &statement) {
    const std::vector<Expr> roots = operandsOf(statement);
    for (const Expr node : nodesBottomUp(roots, [&](Expr next) { return !current_.contains(next); })) {
      add(node);
    }
    Step &step = steps_.emplace_back(Step{.valueCount = values_.size()});
    for (const Expr root : roots) {
      step.operands.push_back(current_.at(root));
      ++values_[step.operands.back()].occurrences;
    }
    if (const auto *store = std::get_if<Store>(&statement)) {
      forget(std::exchange(loads_[store->array], {}));
    } else if (const auto *assign = std::get_if<Assign>(&statement); assign && current_.contains(assign->variable)) {
      forget({current_.at(assign->variable)});
    }
  }

  void add(Expr node) {
    const std::size_t number = values_.size();
    Value value{.node = node};
    for (const Expr operand : node.operands()) {
      value.operands.push_back(current_.at(operand));
      values_[value.operands.back()].users.push_back(number);
    }
    if (node.op() == Op::Load) {
      loads_[node.name()].push_back(number);
    }
    current_.emplace(node, number);
    values_.push_back(std::move(value));
  }

  void forget(std::vector<std::size_t> pending) {
    while (!pending.empty()) {
      Value &value = values_[pending.back()];
      pending.pop_back();
      if (!std::exchange(value.isStale, true)) {
        current_.erase(value.node);
        pending.insert(pending.end(), value.users.begin(), value.users.end());
      }
    }
  }

  void chooseNames() {
    for (std::size_t number = values_.size(); number-- > 0;) {
      Value &value = values_[number];
      value.isNamed = value.occurrences > 1 && deservesName(value.node);
      for (const std::size_t operand : value.operands) {
        values_[operand].occurrences += value.isNamed ? 1 : std::min(value.occurrences, 2);
      }
    }
    for (Value &value : values_) {
      for (const std::size_t operand : value.operands) {
        value.depth = std::max(value.depth, values_[operand].isNamed ? 0 : values_[operand].depth);
      }
      if (deservesName(value.node)) {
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
      result.emplace_back(Let{variable, std::exchange(value.result, variable)});
    }
    auto operand = step.operands.begin();
    result.push_back(withChangedOperands(std::move(statement), [&](Expr) { return values_[*operand++].result; }));
  }

  Expr rebuild(const Value &value) const {
    std::vector<Expr> operands;
    operands.reserve(value.operands.size());
    for (const std::size_t operand : value.operands) {
      operands.push_back(values_[operand].result);
    }
    return std::ranges::equal(operands, value.node.operands()) ? value.node : withOperands(value.node, operands);
  }

  std::vector<Value> values_;
  std::vector<Step> steps_;
  std::unordered_map<Expr, std::size_t> current_;
  std::unordered_map<std::string, std::vector<std::size_t>> loads_;
  std::size_t rebuilt_ = 0;
};

Block nameRepeats(Block block) {
  Block result;
  auto start = block.begin();
  for (auto statement = block.begin(); statement != block.end(); ++statement) {
    const std::vector<Block *> nested = blocksOf(*statement);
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

bool isCostlyIndex(Expr node) {
  const Op op = node.op();
  return node.type() == Type::Index && node.lanes() == 1 &&
         (op == Op::FloorDivide || op == Op::Modulo || op == Op::Min || op == Op::Max || op == Op::Load ||
          op == Op::Select || (op == Op::Cast && node[0].op() != Op::Variable));
}

/// Finds the costly index arithmetic that has one value throughout a loop and is safe to compute before it.
class LoopInvariants {
public:
  explicit LoopInvariants(const Loop &loop) : loop_(loop), changing_{loop.index} {
    forEachStatement(loop.body, [&](const Statement &statement) { noteWrite(statement); });
    // These loads run whenever the loop runs at all.
    std::vector<Expr> roots;
    for (const Statement &statement : loop.body) {
      std::ranges::copy(operandsOf(statement), std::back_inserter(roots));
    }
    const auto certain = nodesBottomUp(roots, [](Expr node) { return node.op() != Op::Select; });
    certain_.insert(certain.begin(), certain.end());
    forEachNode(loop.body, [&](Expr node) { classify(node); });
  }

  /// Each is a largest such formula.
  std::vector<Expr> find() const {
    std::vector<Expr> roots;
    forEachStatement(loop_.body, [&](const Statement &statement) {
      std::ranges::copy(operandsOf(statement), std::back_inserter(roots));
    });
    std::vector<Expr> found;
    nodesBottomUp(roots, [&](Expr node) {
      const bool wanted = isCostlyIndex(node) && !fixedInPlace_.contains(node);
      if (wanted) {
        found.push_back(node);
      }
      return !wanted;
    });
    std::ranges::sort(found, ExprOrder{});
    return found;
  }

  bool readsMemory(Expr node) const { return reading_.contains(node); }

private:
  void noteWrite(const Statement &statement) {
    if (const auto *let = std::get_if<Let>(&statement)) {
      changing_.insert(let->variable);
    } else if (const auto *assign = std::get_if<Assign>(&statement)) {
      changing_.insert(assign->variable);
    } else if (const auto *loop = std::get_if<Loop>(&statement)) {
      changing_.insert(loop->index);
    } else if (const auto *store = std::get_if<Store>(&statement)) {
      written_.insert(store->array);
    }
  }

  void classify(Expr node) {
    const auto anyOperandIn = [&](const std::unordered_set<Expr> &set) {
      return std::ranges::any_of(node.operands(), [&](Expr operand) { return set.contains(operand); });
    };
    const bool isLoad = node.op() == Op::Load;
    if (changing_.contains(node) || anyOperandIn(fixedInPlace_) ||
        (isLoad && (written_.contains(node.name()) || !certain_.contains(node)))) {
      fixedInPlace_.insert(node);
    }
    if (isLoad || anyOperandIn(reading_)) {
      reading_.insert(node);
    }
  }

  const Loop &loop_;
  std::unordered_set<Expr> changing_;
  std::unordered_set<std::string> written_;
  std::unordered_set<Expr> certain_;
  std::unordered_set<Expr> fixedInPlace_;
  std::unordered_set<Expr> reading_;
};

/// The Lets of the loop's invariants and then the loop, under a test that it runs if they read memory.
Block withInvariantsFirst(Loop loop) {
  Block result;
  Substitution variables;
  bool readsMemory = false;
  const LoopInvariants invariants(loop);
  for (const Expr value : invariants.find()) {
    const Expr variable = variableFor(value);
    variables.emplace(value, variable);
    result.emplace_back(Let{variable, value});
    readsMemory = readsMemory || invariants.readsMemory(value);
  }
  if (!variables.empty()) {
    changeOperands(loop.body, [&](Expr operand) { return substitute(operand, variables); });
  }
  const Expr runs = less(loop.begin, loop.end);
  result.emplace_back(std::move(loop));
  if (!readsMemory || runs == boolConstant(true)) {
    return result;
  }
  Block guarded;
  guarded.emplace_back(If{runs, std::move(result)});
  return guarded;
}

void hoistIndexArithmetic(Block &block);

/// Works from the outermost loop in, so that each formula moves once, as far as it can go.
void hoistWithin(Statement &statement, Block &result) {
  auto *loop = std::get_if<Loop>(&statement);
  if (loop == nullptr || loop->kind == LoopKind::Threads) {
    std::ranges::for_each(blocksOf(statement), [](Block *nested) { hoistIndexArithmetic(*nested); });
    result.push_back(std::move(statement));
    return;
  }
  Block hoisted = withInvariantsFirst(std::move(*loop));
  auto *guard = std::get_if<If>(&hoisted.back());
  hoistIndexArithmetic(std::get<Loop>(guard != nullptr ? guard->then.back() : hoisted.back()).body);
  append(result, std::move(hoisted));
}

void hoistIndexArithmetic(Block &block) {
  Block result;
  for (Statement &statement : block) {
    hoistWithin(statement, result);
  }
  block = std::move(result);
}

} // namespace

Block nameSubexpressions(Block block) {
  block = withoutDeadCode(std::move(block));
  hoistIndexArithmetic(block);
  return nameRepeats(std::move(block));
}

} // namespace moa::onf
