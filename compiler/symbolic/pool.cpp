#include "compiler/symbolic/pool.h"

#include "compiler/support/error.h"
#include "compiler/symbolic/terms.h"
#include "compiler/symbolic/traits.h"

#include <deque>
#include <memory_resource>
#include <unordered_map>
#include <unordered_set>
#include <utility>

namespace moa {

/// Small, so that the table stays in cache.
struct PoolSlot {
  std::uint32_t hash = 0;
  /// 0 for a free slot.
  std::uint32_t id = 0;
};

struct NameHash : std::hash<std::string_view> {
  using is_transparent = void; // NOLINT(readability-identifier-naming): lets a string_view be looked up as it is
};

struct Pool {
  /// Of a branch: the pool that it continues, which it only reads.
  const Pool *trunk = nullptr;
  /// The nodes up to this id are the trunk's.
  std::uint32_t inherited = 0;
  /// The nodes and their lists, none of which has a destructor.
  std::pmr::monotonic_buffer_resource memory{std::size_t{1} << 16U};
  std::deque<Polynomial> polynomials;
  std::unordered_set<std::string, NameHash, std::equal_to<>> names;
  /// Open addressing; at most half full. Fresh variables are never looked up, so they are not in it.
  std::vector<PoolSlot> table = std::vector<PoolSlot>(4096);
  std::vector<const ExprNode *> nodes;
  std::unordered_map<const ExprNode *, NodeMemo> memosOfInherited;
  std::size_t entries = 0;
  std::int64_t lastSerial = 0;
};

namespace {

/// Never destroyed: freeing it would only delay the exit.
Pool *mainPool = nullptr;
thread_local Pool *openBranch = nullptr;
const std::string noName;

[[gnu::noinline]] Pool &newPool() { return *(mainPool = new Pool); }
Pool &thePool() { return openBranch != nullptr ? *openBranch : mainPool != nullptr ? *mainPool : newPool(); }

std::uint64_t mixHash(std::uint64_t hash, std::uint64_t value) {
  hash = (hash ^ value) * 0x9E3779B97F4A7C15U;
  return hash ^ (hash >> 32U);
}

std::uint64_t hashOf(const NodeKey &key) {
  const auto kind = static_cast<std::uint64_t>(key.lanes) << 16U | static_cast<std::uint64_t>(key.op) << 8U |
                    static_cast<std::uint64_t>(key.type);
  std::uint64_t hash = mixHash(kind << 40U, reinterpret_cast<std::uintptr_t>(key.name));
  hash = mixHash(hash, static_cast<std::uint64_t>(key.payload));
  for (const Expr operand : key.operands) {
    hash = mixHash(hash, reinterpret_cast<std::uintptr_t>(operand.node()));
  }
  return hash;
}

bool hasKey(const ExprNode &node, const NodeKey &key) {
  return node.op == key.op && node.type == key.type && node.lanes == key.lanes && node.payload == key.payload &&
         (key.name == nullptr || node.name == key.name) && std::ranges::equal(node.operands, key.operands);
}

const ExprNode *nodeAt(const Pool &pool, PoolSlot slot) { return pool.nodes[slot.id - pool.inherited - 1]; }

/// The slot that holds the key, or the free one that would.
std::size_t slotOf(const Pool &pool, const NodeKey &key, std::uint32_t hash) {
  const std::size_t mask = pool.table.size() - 1;
  std::size_t slot = hash & mask;
  while (pool.table[slot].id != 0 && (pool.table[slot].hash != hash || !hasKey(*nodeAt(pool, pool.table[slot]), key))) {
    slot = (slot + 1) & mask;
  }
  return slot;
}

void growTable(Pool &pool) {
  std::vector<PoolSlot> larger(pool.table.size() * 2);
  const std::size_t mask = larger.size() - 1;
  for (const PoolSlot &entry : pool.table) {
    if (entry.id != 0) {
      std::size_t slot = entry.hash & mask;
      while (larger[slot].id != 0) {
        slot = (slot + 1) & mask;
      }
      larger[slot] = entry;
    }
  }
  pool.table = std::move(larger);
}

void addFreeVariables(ExprNode &node, std::span<const Expr> more) {
  if (node.freeVariables.empty() || more.empty()) {
    node.freeVariables = more.empty() ? node.freeVariables : more;
    return;
  }
  SmallVector<Expr, 32> merged;
  std::ranges::set_union(node.freeVariables, more, std::back_inserter(merged), ExprOrder{});
  if (merged.size() > node.freeVariables.size()) {
    node.freeVariables = merged.size() == more.size() ? more : keepInPool(merged);
  }
}

void findFreeVariables(ExprNode &node) {
  if (node.op == Op::Variable) {
    node.freeVariables = keepInPool(std::array{Expr(&node)});
  } else if (node.op == Op::Reduce) {
    SmallVector<Expr, 32> unbound;
    std::ranges::remove_copy(node.operands[2].freeVariables(), std::back_inserter(unbound), node.operands[0]);
    node.freeVariables = keepInPool(unbound);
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

Expr makeNode(Pool &pool, const NodeKey &key) {
  ExprNode &node = *std::pmr::polymorphic_allocator<>(&pool.memory).new_object<ExprNode>();
  node.op = key.op;
  node.type = key.type;
  node.lanes = key.lanes;
  pool.nodes.push_back(&node);
  node.id = pool.inherited + static_cast<std::uint32_t>(pool.nodes.size());
  node.payload = key.payload;
  node.name = key.name != nullptr ? key.name : &noName;
  node.operands = keepInPool(key.operands);
  node.readsMemory = key.op == Op::Load || key.op == Op::Intrinsic;
  node.hasChoice = isChoice(key.op, key.type);
  node.isFallible = node.readsMemory || mayDivideByZero(Expr(&node));
  const int ownNesting = isCostlyIndex(Expr(&node)) ? 1 : 0;
  node.nesting = static_cast<std::uint8_t>(ownNesting);
  for (const Expr operand : key.operands) {
    node.readsMemory = node.readsMemory || readsMemory(operand);
    node.hasChoice = node.hasChoice || hasChoice(operand);
    node.isFallible = node.isFallible || isFallible(operand);
    node.height = std::max(node.height, heightOf(operand) + 1);
    node.nesting = static_cast<std::uint8_t>(std::clamp(nestingOf(operand) + ownNesting, nestingOf(Expr(&node)), 255));
  }
  findFreeVariables(node);
  return Expr(&node);
}

} // namespace

const std::string *internName(std::string_view name) {
  Pool &own = thePool();
  for (const Pool *pool = &own; pool != nullptr; pool = pool->trunk) {
    if (const auto known = pool->names.find(name); known != pool->names.end()) {
      return &*known;
    }
  }
  return &*own.names.emplace(name).first;
}

NodeMemo &memoOf(Expr node) {
  Pool &pool = thePool();
  return node.id() > pool.inherited ? node.node()->memo : pool.memosOfInherited[node.node()];
}

std::span<const Expr> keepInPool(std::span<const Expr> nodes) {
  if (nodes.empty()) {
    return {};
  }
  Expr *copy = std::pmr::polymorphic_allocator<Expr>(&thePool().memory).allocate(nodes.size());
  std::uninitialized_copy(nodes.begin(), nodes.end(), copy);
  return {copy, nodes.size()};
}

const Polynomial *keepInPool(Polynomial polynomial) {
  return &thePool().polynomials.emplace_back(std::move(polynomial));
}

Expr intern(const NodeKey &key) {
  Pool &pool = thePool();
  const auto hash = static_cast<std::uint32_t>(hashOf(key));
  const std::size_t slot = slotOf(pool, key, hash);
  if (pool.table[slot].id != 0) {
    return Expr(nodeAt(pool, pool.table[slot]));
  }
  for (const Pool *trunk = pool.trunk; trunk != nullptr; trunk = trunk->trunk) {
    const auto isNewer = [&](Expr operand) { return operand.id() > trunk->inherited + trunk->nodes.size(); };
    if (std::ranges::any_of(key.operands, isNewer)) {
      break;
    }
    if (const PoolSlot found = trunk->table[slotOf(*trunk, key, hash)]; found.id != 0) {
      return Expr(nodeAt(*trunk, found));
    }
  }
  const Expr made = makeNode(pool, key);
  pool.table[slot] = {.hash = hash, .id = made.id()};
  if (++pool.entries * 2 > pool.table.size()) {
    growTable(pool);
  }
  return made;
}

Expr internBinary(Op op, Type type, Expr left, Expr right) {
  const std::array operands{left, right};
  return intern({.op = op, .type = type, .lanes = std::max(left.lanes(), right.lanes()), .operands = operands});
}

Expr freshVariable(std::string_view name, Type type, int lanes) {
  Pool &pool = thePool();
  return makeNode(
      pool, {.op = Op::Variable, .type = type, .lanes = lanes, .payload = ++pool.lastSerial, .name = internName(name)});
}

PoolBranch::PoolBranch() : pool_(std::make_unique<Pool>()), outer_(openBranch) {
  pool_->trunk = &thePool();
  pool_->inherited = static_cast<std::uint32_t>(expressionCount());
  pool_->lastSerial = thePool().lastSerial;
  openBranch = pool_.get();
}

PoolBranch::~PoolBranch() { openBranch = outer_; }

void resetExpressionPool() { delete std::exchange(mainPool, nullptr); }
std::size_t expressionCount() { return thePool().inherited + thePool().nodes.size(); }

bool Expr::uses(Expr variable) const {
  return std::binary_search(node_->freeVariables.begin(), node_->freeVariables.end(), variable, ExprOrder{});
}

} // namespace moa
