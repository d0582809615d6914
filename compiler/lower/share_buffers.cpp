#include "compiler/lower/passes.h"

#include "compiler/onf/statements.h"
#include "compiler/plan/definitions.h"
#include "compiler/symbolic/evaluate.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/rebuild.h"

#include <fmt/core.h>

#include <map>

namespace moa::onf {
namespace {

/// When each array is first and last used. A loop is one moment, since any iteration may read what another wrote. The
/// branches of an If start at the same moment, since only one runs.
struct Lifetimes {
  std::map<std::string, std::pair<int, int>> spans;
  int now = 0;

  void use(const std::vector<std::string> &arrays, int until) {
    for (const std::string &array : arrays) {
      auto &[first, last] = spans.try_emplace(array, now, until).first->second;
      first = std::min(first, now);
      last = std::max(last, until);
    }
  }

  /// A team waits for nobody before a Threads loop, so what it reads outside one must never be written again.
  void add(const Block &block, bool isRunByTeam) {
    for (const Statement &statement : block) {
      const int start = ++now;
      const auto *loop = std::get_if<Loop>(&statement);
      int end = start;
      if (loop != nullptr && !loop->runsTasks) {
        use(arraysUsedBy(loop->body), end);
      } else {
        for (const Block *nested : blocksOf(statement)) {
          add(*nested, isRunByTeam);
          end = std::max(end, std::exchange(now, start));
        }
      }
      use(arraysOf(statement), isRunByTeam ? INT32_MAX : end);
      now = end;
    }
  }
};

/// Memory that several buffers take in turn.
struct Slot {
  /// The largest first.
  std::vector<const Buffer *> tenants;
  /// The elements that the workspace sets aside.
  Expr room;
  /// From the first to the last moment of each tenant.
  std::map<int, int> busy;

  [[nodiscard]] bool isFreeFor(const Slot &other) const {
    return tenants[0]->type == other.tenants[0]->type && std::ranges::all_of(other.busy, [&](const auto &span) {
             const auto later = busy.upper_bound(span.second);
             return later == busy.begin() || std::prev(later)->second < span.first;
           });
  }
};

/// Moves each slot into the first before it that is free and for which `jointRoom` gives a formula.
std::vector<Slot> packed(std::vector<Slot> slots, const std::function<Expr(Expr, Expr)> &jointRoom) {
  std::vector<Slot> kept;
  for (Slot &slot : slots) {
    const auto host = std::ranges::find_if(
        kept, [&](const Slot &other) { return other.isFreeFor(slot) && jointRoom(other.room, slot.room); });
    if (host == kept.end()) {
      kept.push_back(std::move(slot));
      continue;
    }
    host->room = jointRoom(host->room, slot.room);
    host->tenants.insert(host->tenants.end(), slot.tenants.begin(), slot.tenants.end());
    host->busy.merge(slot.busy);
  }
  return kept;
}

class BufferSharer {
public:
  explicit BufferSharer(Kernel &kernel) : kernel_(kernel), facts_(factsOf(kernel.signature)), taken_(namesIn(kernel)) {
    // What is smaller is not worth the loss of its name.
    constexpr std::int64_t leastBytes = 1024;
    for (const Buffer &buffer : kernel.buffers) {
      const bool isSmall =
          isConstant(buffer.elements) && buffer.elements.integer() < leastBytes / byteSize(buffer.type);
      if (!isSmall && !buffer.reordersFrom) {
        candidates_.emplace(buffer.name, buffer);
      }
    }
    for (const Size &size : kernel.signature.sizes) {
      typicalSizes_[size.variable] = 1000;
    }
  }

  void run() {
    if (candidates_.size() < 2) {
      return;
    }
    Lifetimes whole;
    whole.add(kernel_.checks, false);
    whole.add(kernel_.body, static_cast<bool>(kernel_.teamSize));
    share(whole, Home::Shared, {&kernel_.checks, &kernel_.body});
    shareInTasks(kernel_.body);
    if (!joint_.empty()) {
      kernel_.buffers = buffersUsedBy({&kernel_.checks, &kernel_.body}, kernel_.buffers);
    }
  }

private:
  void shareInTasks(Block &block) {
    for (Statement &statement : block) {
      if (auto *loop = std::get_if<Loop>(&statement); loop != nullptr && loop->kind == LoopKind::Threads) {
        Lifetimes task;
        task.add(loop->body, false);
        share(task, Home::Task, {&loop->body});
      } else {
        std::ranges::for_each(blocksOf(statement), [this](Block *nested) { shareInTasks(*nested); });
      }
    }
  }

  void share(const Lifetimes &lifetimes, Home home, std::initializer_list<Block *> blocks) {
    std::vector<Slot> slots;
    for (const auto &[name, span] : lifetimes.spans) {
      if (const auto found = candidates_.find(name); found != candidates_.end() && found->second.home == home) {
        slots.push_back({{&found->second}, monotoneBound(found->second.elements), {span}});
      }
    }
    std::ranges::sort(slots, {}, [this](const Slot &slot) {
      const auto elements = static_cast<double>(evaluateInteger(slot.room, typicalSizes_));
      return std::tuple(-elements, slot.busy.begin()->first, slot.tenants[0]->name);
    });
    // First what costs nothing at any size. A constant may live on the stack, so it never enlarges another.
    slots = packed(std::move(slots), [this](Expr room, Expr wanted) {
      return room == wanted || facts_.proves(lessEqual(wanted, room)) ? room : Expr();
    });
    slots = packed(std::move(slots), [this](Expr room, Expr wanted) {
      return isConstant(room) || isConstant(wanted) ? Expr() : facts_.simplify(maximum(room, wanted));
    });
    renaming_.clear();
    holders_.clear();
    for (const Slot &slot : slots) {
      if (slot.tenants.size() > 1) {
        const std::string &joint = bufferFor(slot);
        std::ranges::for_each(slot.tenants, [&](const Buffer *tenant) { renaming_[tenant->name] = joint; });
      }
    }
    if (!renaming_.empty()) {
      std::ranges::for_each(blocks, [this](Block *block) { rename(*block, true); });
    }
  }

  /// Variants of one task get the same buffer.
  const std::string &bufferFor(const Slot &slot) {
    std::string &name = joint_[slot.tenants];
    if (name.empty()) {
      Buffer buffer = *slot.tenants[0];
      const std::size_t others = slot.tenants.size() - 1;
      buffer.name += "_or_" + (others == 1 ? slot.tenants[1]->name : fmt::format("{}_others", others));
      buffer.name = name = planning::claimName(buffer.name, taken_);
      if (!std::ranges::all_of(slot.tenants, [&](const Buffer *one) { return one->elements == buffer.elements; })) {
        buffer.elements = slot.room;
      }
      kernel_.buffers.push_back(std::move(buffer));
    }
    return name;
  }

  [[nodiscard]] std::string renamed(const std::string &array) const {
    return renaming_.contains(array) ? renaming_.at(array) : array;
  }

  Expr withLoadsRenamed(Expr value, Substitution &done) const {
    return rebuild(
        value, done, [](Expr node) { return readsMemory(node) ? Expr() : node; },
        [this](Expr node, std::span<const Expr> operands) {
          return node.op() == Op::Load
                     ? load(renamed(node.name()), node.type(), {operands.begin(), operands.end()}, node.lanes())
                     : withOperands(node, operands);
        });
  }

  /// Where `announces`, a comment goes before each statement at which a buffer changes hands.
  void rename(Block &block, bool announces) {
    Substitution done;
    for (Statement &statement : std::exchange(block, {})) {
      const auto *loop = std::get_if<Loop>(&statement);
      const bool isOneMoment = loop != nullptr && !loop->runsTasks;
      for (const std::string &array : announces &&isOneMoment ? arraysUsedBy(loop->body) : arraysOf(statement)) {
        if (announces && renaming_.contains(array) && std::exchange(holders_[renamed(array)], array) != array) {
          block.emplace_back(Comment{fmt::format("From here, {} holds {}.", renamed(array), array)});
        }
      }
      changeOwnOperands(statement, [&](Expr operand) { return withLoadsRenamed(operand, done); });
      if (auto *store = std::get_if<Store>(&statement)) {
        store->array = renamed(store->array);
      } else if (auto *prefetch = std::get_if<Prefetch>(&statement)) {
        prefetch->array = renamed(prefetch->array);
      }
      std::ranges::for_each(blocksOf(statement), [&](Block *nested) { rename(*nested, announces && !isOneMoment); });
      block.push_back(std::move(statement));
    }
  }

  Kernel &kernel_;
  Facts facts_;
  /// They decide only which buffer is placed first.
  std::unordered_map<Expr, std::int64_t> typicalSizes_;
  std::unordered_map<std::string, Buffer> candidates_;
  planning::Names taken_;
  std::map<std::vector<const Buffer *>, std::string> joint_;
  planning::Renaming renaming_;
  /// What each joint buffer held last.
  planning::Renaming holders_;
};

} // namespace

Kernel shareBuffers(Kernel kernel) {
  BufferSharer(kernel).run();
  return kernel;
}

} // namespace moa::onf
