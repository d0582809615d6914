#pragma once

#include "compiler/program/choices.h"
#include "compiler/symbolic/signature.h"

#include <variant>

/// The Operational Normal Form: loops over flat memory. Every Load has one offset, and no Reduce is left.
namespace moa::onf {

struct Statement;
using Block = std::vector<Statement>;

/// Declares `variable` for the rest of its block. Only a mutable one may be the target of an Assign.
struct Let {
  Expr variable;
  Expr value;
  bool isMutable = false;
  /// Of a mutable one: what it holds when it is read, for all but exceptional data. Traffic is counted for that case.
  Expr usually = {};
};

struct Assign {
  Expr variable;
  Expr value;
};

/// Converts to the array's type. Of a vector, the first `count` lanes go to consecutive elements.
struct Store {
  std::string array;
  Expr offset;
  Expr value;
  Expr count = {};
};

/// A hint. The offset may lie outside the array.
struct Prefetch {
  std::string array;
  Expr offset;
};

enum class LoopKind : std::uint8_t {
  Serial,
  /// Independent tasks that the team shares out, then waits for.
  Threads,
  /// Independent tasks on a device. A perfect nest of them is one launch, and its bounds read no array.
  Gangs,
  /// Iterations that the lanes of one gang share out, then wait for.
  Lanes,
};

/// A variable from outside a Lanes loop. Each lane has a copy that starts at the identity; all are combined at the end.
struct LaneReduction {
  Expr variable;
  Op reducer = Op::Add;
};

/// `for (index = begin; index < end; index += step)`.
struct Loop {
  Expr index;
  Expr begin;
  Expr end;
  std::int64_t step = 1;
  Block body;
  LoopKind kind = LoopKind::Serial;
  /// The level of the machine's shape that this loop was lifted onto, for the dump.
  std::string role = {};
  std::vector<LaneReduction> reductions = {};
  /// A hint: how many iterations to make one.
  int unroll = 1;
  /// Of a Threads loop: its tasks take about the same time, so each thread can keep to the same share on every call
  /// and find it in its own cache.
  bool isEven = false;
  /// Of a Serial loop in a task: no Task buffer carries a value into an iteration, so each is as good as a task.
  bool runsTasks = false;
};

struct If {
  Expr condition;
  Block then;
  Block otherwise;
};

/// Leaves the kernel. Only in Kernel::checks.
struct Fail {
  Status status = Status::IndexOutOfRange;
};

struct Comment {
  std::string text;
};

struct Statement : std::variant<Let, Assign, Store, Prefetch, Loop, If, Fail, Comment> {
  using variant::variant;
};

enum class Home : std::uint8_t {
  /// One copy in the workspace.
  Shared,
  /// One copy per thread in the workspace, alive within one task.
  Task,
};

/// Starts on a cache line and overlaps nothing that is alive with it.
struct Buffer {
  std::string name;
  Type type = Type::F32;
  /// A formula in sizes alone.
  Expr elements;
  Home home = Home::Shared;
  /// Set if the buffer only puts a loop's indices in another order. Over the whole loop, reading place p then gives
  /// the same values as `reordersFrom + p`.
  Expr reordersFrom = {};
};

struct Kernel {
  Signature signature;
  std::vector<Buffer> buffers;
  /// Runs first, on the calling thread.
  Block checks;
  /// With `teamSize` set, only Threads loops, and the immutable Lets, Ifs and Comments around them, stand outside a
  /// Threads loop, and every thread of the team runs those.
  Block body;
  /// How many threads the work can keep busy, as a formula in sizes; below 2, none is woken. Unset for serial code.
  Expr teamSize = {};
  /// The choices that were made and why, a sentence each, for the dump.
  std::vector<std::string> notes;
  std::vector<ChoiceMade> choices = {};
};

/// Raises an InternalError if the kernel breaks a rule of this file.
void verify(const Kernel &kernel);

} // namespace moa::onf
