#include "compiler/symbolic/pool.h"

#include "compiler/symbolic/node.h"
#include "compiler/symbolic/traits.h"

#include <algorithm>
#include <array>
#include <bit>
#include <deque>
#include <iterator>

namespace moa {
namespace {

struct Pool {
  std::deque<ExprNode> nodes;
  /// Open addressing; at most half full.
  std::vector<const ExprNode *> table = std::vector<const ExprNode *>(4096);
  std::int64_t lastSerial = 0;
};

Pool &thePool() {
  // Never destroyed: freeing each node would only delay the exit.
  static Pool *const pool = new Pool;
  return *pool;
}

std::uint64_t mixHash(std::uint64_t hash, std::uint64_t value) {
  hash = (hash ^ value) * 0x9E3779B97F4A7C15U;
  return hash ^ (hash >> 32U);
}

std::uint64_t hashOf(const NodeKey &key) {
  std::uint64_t hash = mixHash(static_cast<std::uint64_t>(key.op) << 8U, static_cast<std::uint64_t>(key.type));
  hash = mixHash(mixHash(hash, static_cast<std::uint64_t>(key.lanes)), static_cast<std::uint64_t>(key.payload));
  if (!key.name.empty()) {
    hash = mixHash(hash, std::hash<std::string_view>{}(key.name));
  }
  for (const Expr operand : key.operands) {
    hash = mixHash(hash, operand.node()->hash);
  }
  return hash;
}

bool hasKey(const ExprNode &node, const NodeKey &key) {
  return node.op == key.op && node.type == key.type && node.lanes == key.lanes && node.payload == key.payload &&
         node.name == key.name && std::ranges::equal(node.operands, key.operands);
}

void growTable(Pool &pool) {
  pool.table.assign(pool.table.size() * 4, nullptr);
  const std::size_t mask = pool.table.size() - 1;
  for (const ExprNode &node : pool.nodes) {
    std::size_t slot = node.hash & mask;
    while (pool.table[slot] != nullptr) {
      slot = (slot + 1) & mask;
    }
    pool.table[slot] = &node;
  }
}

void addFreeVariables(ExprNode &node, std::span<const Expr> more) {
  if (more.empty() || std::ranges::includes(node.freeVariables, more, ExprOrder{})) {
    return;
  }
  if (std::ranges::includes(more, node.freeVariables, ExprOrder{})) {
    node.freeVariables = more;
    return;
  }
  std::vector<Expr> merged;
  merged.reserve(node.freeVariables.size() + more.size());
  std::ranges::set_union(node.freeVariables, more, std::back_inserter(merged), ExprOrder{});
  node.ownVariables = std::move(merged);
  node.freeVariables = node.ownVariables;
}

void findFreeVariables(ExprNode &node) {
  if (node.op == Op::Variable) {
    node.ownVariables = {Expr(&node)};
    node.freeVariables = node.ownVariables;
  } else if (node.op == Op::Reduce) {
    std::ranges::remove_copy(node.operands[2].freeVariables(), std::back_inserter(node.ownVariables), node.operands[0]);
    node.freeVariables = node.ownVariables;
    addFreeVariables(node, node.operands[1].freeVariables());
  } else {
    for (const Expr operand : node.operands) {
      addFreeVariables(node, operand.freeVariables());
    }
  }
}

bool isChoice(Op op, Type type) {
  const bool isPiecewise = op == Op::Min || op == Op::Max || op == Op::FloorDivide || op == Op::Modulo || op == Op::Abs;
  return type == Type::Bool || op == Op::Select || op == Op::Reduce || (isPiecewise && isInteger(type));
}

void fillNode(ExprNode &node, const NodeKey &key) {
  node.op = key.op;
  node.type = key.type;
  node.lanes = key.lanes;
  node.payload = key.payload;
  node.name = key.name;
  node.operands.assign(key.operands.begin(), key.operands.end());
  node.readsMemory = key.op == Op::Load || key.op == Op::Intrinsic;
  node.hasChoice = isChoice(key.op, key.type);
  for (const Expr operand : key.operands) {
    node.readsMemory = node.readsMemory || operand.node()->readsMemory;
    node.hasChoice = node.hasChoice || operand.node()->hasChoice;
    node.height = std::max(node.height, operand.node()->height + 1);
  }
  findFreeVariables(node);
}

} // namespace

Expr intern(const NodeKey &key) {
  Pool &pool = thePool();
  const std::uint64_t hash = hashOf(key);
  const std::size_t mask = pool.table.size() - 1;
  std::size_t slot = hash & mask;
  for (; pool.table[slot] != nullptr; slot = (slot + 1) & mask) {
    if (pool.table[slot]->hash == hash && hasKey(*pool.table[slot], key)) {
      return Expr(pool.table[slot]);
    }
  }
  ExprNode &node = pool.nodes.emplace_back();
  node.id = static_cast<std::uint32_t>(pool.nodes.size());
  node.hash = hash;
  fillNode(node, key);
  pool.table[slot] = &node;
  if (pool.nodes.size() * 2 > pool.table.size()) {
    growTable(pool);
  }
  return Expr(&node);
}

Expr internBinary(Op op, Type type, Expr left, Expr right) {
  const std::array operands{left, right};
  return intern({.op = op, .type = type, .lanes = std::max(left.lanes(), right.lanes()), .operands = operands});
}

Expr freshVariable(std::string_view name, Type type, int lanes) {
  return intern({.op = Op::Variable, .type = type, .lanes = lanes, .payload = ++thePool().lastSerial, .name = name});
}

void resetExpressionPool() { thePool() = Pool{}; }
std::size_t expressionCount() { return thePool().nodes.size(); }

Op Expr::op() const { return node_->op; }
Type Expr::type() const { return node_->type; }
int Expr::lanes() const { return node_->lanes; }
std::span<const Expr> Expr::operands() const { return node_->operands; }
const std::string &Expr::name() const { return node_->name; }
std::int64_t Expr::integer() const { return node_->payload; }
double Expr::real() const { return std::bit_cast<double>(node_->payload); }
std::int64_t Expr::serial() const { return node_->payload; }
Op Expr::reducer() const { return static_cast<Op>(node_->payload); }
std::span<const Expr> Expr::freeVariables() const { return node_->freeVariables; }
std::uint32_t Expr::id() const { return node_->id; }

bool Expr::uses(Expr variable) const {
  return std::binary_search(node_->freeVariables.begin(), node_->freeVariables.end(), variable, ExprOrder{});
}

bool readsMemory(Expr value) { return value.node()->readsMemory; }
bool hasChoice(Expr value) { return value.node()->hasChoice; }
std::uint32_t heightOf(Expr value) { return value.node()->height; }
bool isSize(Expr value) { return value.op() == Op::Variable && value.serial() == 0 && value.type() == Type::Index; }
bool isInSizes(Expr value) { return !readsMemory(value) && std::ranges::all_of(value.freeVariables(), isSize); }

} // namespace moa
