#pragma once

#include "compiler/onf/onf.h"
#include "compiler/onf/statements.h"
#include "compiler/support/overloaded.h"
#include "compiler/symbolic/evaluate.h"
#include "compiler/symbolic/walk.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <random>
#include <stdexcept>
#include <string>
#include <vector>

namespace moa::onf::fixture {

/// An element is unset until it is written.
using Memory = std::map<std::string, std::vector<std::optional<Scalar>>>;

/// Runs an ONF as a device may: gangs and lanes in shuffled order, with private copies of what is private. It throws
/// std::runtime_error for a race, a read of an unset element, or an offset outside its array.
class DeviceSimulator {
public:
  DeviceSimulator(Kernel kernel, Environment arguments, Memory memory, unsigned seed)
      : kernel_(std::move(kernel)), environment_(std::move(arguments)), memory_(std::move(memory)), random_(seed) {
    environment_.read = [this](Expr load, std::span<const std::int64_t> at) {
      const std::optional<Scalar> &element = touch(load.name(), at.front(), false);
      if (!element) {
        throw std::runtime_error("an element of " + load.name() + " is read before it is written");
      }
      return *element;
    };
    for (Block *block : {&kernel_.checks, &kernel_.body}) {
      // Rounding to 16 bits is left out, on both sides of a comparison.
      changeOperands(*block, [](Expr operand) {
        return rewrite(operand,
                       [](Expr node) { return node.op() == Op::Intrinsic ? cast(node.type(), node[0]) : node; });
      });
    }
    allocate(Home::Shared);
  }

  Status run() {
    execute(kernel_.checks);
    execute(kernel_.body);
    return status_;
  }

  [[nodiscard]] const Memory &memory() const { return memory_; }

private:
  /// Which iteration of a parallel loop has read or written each element. `several` stands for more than one reader.
  struct Team {
    LoopKind kind = LoopKind::Gangs;
    std::int64_t member = 0;
    std::map<std::pair<std::string, std::int64_t>, std::int64_t> readers = {};
    std::map<std::pair<std::string, std::int64_t>, std::int64_t> writers = {};
  };
  static constexpr std::int64_t several = -1;

  Scalar valueOf(Expr formula) const { return evaluate(formula, environment_); }

  void allocate(Home home) {
    for (const Buffer &buffer : kernel_.buffers) {
      if (buffer.home == home) {
        memory_[buffer.name].assign(
            static_cast<std::size_t>(std::max<std::int64_t>(valueOf(buffer.elements).integer, 0)), {});
      }
    }
  }

  std::optional<Scalar> &touch(const std::string &array, std::int64_t offset, bool writes) {
    if (offset < 0 || offset >= std::ssize(memory_.at(array))) {
      throw std::runtime_error("offset " + std::to_string(offset) + " lies outside " + array);
    }
    const auto buffer = std::ranges::find(kernel_.buffers, array, &Buffer::name);
    const bool isGangPrivate = buffer != kernel_.buffers.end() && buffer->home == Home::Task;
    const std::pair element(array, offset);
    for (Team &team : teams_) {
      const auto isOthers = [&](const auto &users) {
        return users.contains(element) && users.at(element) != team.member;
      };
      if (isGangPrivate && team.kind == LoopKind::Gangs) {
        continue;
      }
      if (isOthers(team.writers) || (writes && isOthers(team.readers))) {
        throw std::runtime_error("a race on " + array);
      }
      const std::int64_t user = !writes && isOthers(team.readers) ? several : team.member;
      (writes ? team.writers : team.readers)[element] = user;
    }
    return memory_.at(array)[static_cast<std::size_t>(offset)];
  }

  void execute(const Block &block) {
    const Overloaded step{
        [&](const Let &let) { environment_.variables[let.variable] = valueOf(let.value); },
        [&](const Assign &assign) { environment_.variables.at(assign.variable) = valueOf(assign.value); },
        [&](const Store &store) {
          const Scalar value = valueOf(store.value);
          touch(store.array, valueOf(store.offset).integer, true) = value;
        },
        [&](const Loop &loop) { execute(loop); },
        [&](const If &branch) { execute(valueOf(branch.condition).integer != 0 ? branch.then : branch.otherwise); },
        [&](const Fail &fail) { status_ = fail.status; },
        [](const auto &) {}};
    for (const Statement &statement : block) {
      if (status_ == Status::Ok) {
        std::visit(step, statement);
      }
    }
    for (const Statement &statement : block) {
      if (const auto *let = std::get_if<Let>(&statement)) {
        environment_.variables.erase(let->variable);
      }
    }
  }

  void execute(const Loop &loop) {
    std::vector<std::int64_t> iterations;
    const std::int64_t end = valueOf(loop.end).integer;
    for (std::int64_t index = valueOf(loop.begin).integer; index < end; index += loop.step) {
      iterations.push_back(index);
    }
    if (loop.kind == LoopKind::Serial) {
      for (const std::int64_t index : iterations) {
        environment_.variables[loop.index] = {.integer = index};
        execute(loop.body);
      }
      return;
    }
    std::ranges::shuffle(iterations, random_);
    teams_.push_back({.kind = loop.kind});
    for (const std::int64_t index : iterations) {
      ++teams_.back().member;
      executeMember(loop, index);
    }
    teams_.pop_back();
  }

  /// Only a reduction carries a variable out of a parallel iteration.
  void executeMember(const Loop &loop, std::int64_t index) {
    auto outside = environment_.variables;
    environment_.variables[loop.index] = {.integer = index};
    for (const LaneReduction &reduction : loop.reductions) {
      environment_.variables.at(reduction.variable) =
          scalarOf(identityOf(reduction.reducer, reduction.variable.type()));
    }
    if (loop.kind == LoopKind::Gangs) {
      allocate(Home::Task);
    }
    execute(loop.body);
    for (const auto &[variable, reducer] : loop.reductions) {
      const Scalar part = environment_.variables.at(variable);
      const bool dropsNan = (reducer == Op::Max || reducer == Op::Min) && std::isnan(part.real);
      outside.at(variable) =
          dropsNan ? outside.at(variable) : applyBinary(reducer, variable.type(), outside.at(variable), part);
    }
    environment_.variables = std::move(outside);
  }

  Kernel kernel_;
  Environment environment_;
  Memory memory_;
  std::mt19937 random_;
  std::vector<Team> teams_;
  Status status_ = Status::Ok;
};

} // namespace moa::onf::fixture
