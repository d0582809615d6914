#pragma once

#include "compiler/plan/plan.h"
#include "compiler/program/choices.h"
#include "compiler/symbolic/expr.h"
#include "compiler/symbolic/facts.h"
#include "compiler/symbolic/walk.h"

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

/// WHAT a kernel computes, with its spelling gone: maps and folds over named axes.
namespace moa {

/// How a sum follows `m`, a running maximum that keeps its terms in range. They hold `exp(scale(u - m))`, where `m` is
/// the maximum of `u`; or `w / m`, where it is that of `abs(w)`.
struct Repair {
  /// The stage of the same step that is `m`. Its ranges are among those of the repaired stage.
  std::string leader;
  /// `scale`, a linear function, applied to the variable `difference`. Unset for the second form.
  Expr exponent = {};
  Expr difference = {};

  /// Whether each weight is exp of a power that is at most 0.
  [[nodiscard]] bool decays() const { return exponent && exponent == difference; }
};

/// How far a reduction's terms may be regrouped.
enum class Order : std::uint8_t {
  Free,
  /// In any one way, which does not depend on where an element lies in a tile or a block.
  Steady,
  FirstToLast,
};

/// `array[indices] = body` over `ranges`; in a stream, the reduction of `body` along the step's range.
/// A body holds no Reduce. The indices of a temporary are the variables of its ranges, which begin at 0.
struct Stage {
  std::string array;
  std::vector<Expr> indices;
  std::vector<Range> ranges;
  Expr body;
  Op reducer = Op::Add;
  std::optional<Repair> repair = {};
  Order order = Order::Free;
};

/// The elements of one axis of a stage that its readers need at `axis` of theirs: from `slope * axis + low` to
/// `slope * axis + high`. All of them if `axis` is unset.
struct Reach {
  Expr axis = {};
  std::int64_t slope = 1;
  std::int64_t low = 0;
  std::int64_t high = 0;
  /// Whether they wrap around. They are then kept at their unwrapped indices.
  bool wraps = false;
};

/// A stage that is never stored whole: the step that reads it computes the part that it needs.
struct Local {
  Stage stage;
  /// Set if the stage is a reduction.
  std::optional<Range> along = {};
  /// The stage that it is a part of, which other streams may have as a local too.
  std::string value = {};
  /// Whether two of its elements may be one element of that stage.
  bool repeats = false;
  /// Of a region: one for each axis.
  std::vector<Reach> reach = {};
};

/// One of three things. A map: one stage. A stream: reductions into temporaries that take one pass over `along`
/// together; they name their common axes by the same variables, and a stage reads no other stage of the step but its
/// leader's running value. Or a definition of the plan that keeps its written order, such as a scan.
struct Step {
  std::vector<Stage> stages = {};
  std::optional<Range> along = {};
  /// What a schedule has put here, to be computed for each block of the fold. Each reads only those before it.
  std::vector<Local> locals = {};
  /// Likewise, at the start of each task.
  std::vector<Local> regions = {};
  std::optional<Definition> asWritten = {};
  /// It replaces live entries of an `inout` parameter, so it stays behind every step that does not.
  bool overwrites = false;
  /// By which a schedule knows it, once its stages are placed.
  std::string name = {};
};

struct Array {
  Type type = Type::F32;
  /// The live extents of a parameter; the same as `storage` for a temporary.
  std::vector<Expr> shape;
  std::vector<Expr> storage;
  bool isParameter = false;
  /// Whether its values come from the caller.
  bool isInput = false;
  /// Of a task's block: the stage that it is a part of.
  std::string origin = {};
};

struct Program {
  Signature signature;
  Facts facts;
  /// Parameters and temporaries. A temporary may have other axes than in the plan, but never another layout.
  std::map<std::string, Array> arrays;
  std::vector<Step> steps;
  std::vector<std::string> notes;
  /// How often each name has been asked for, so that the next free one is found at once.
  std::map<std::string, int> nameUses;
  std::vector<ChoiceMade> choices;
  /// The calls that the code now being made is for: a condition on sizes.
  Expr when = boolConstant(true);

  void choose(Choice choice, Expr condition = boolConstant(true)) {
    choices.push_back({choice, both(when, condition)});
  }
};

/// The plan as maps and folds. Reductions over one axis share a pass where they can, and each part of a formula that
/// some axis would repeat is a stage of its own. It takes no account of a machine.
Program makeProgram(const Plan &plan);

/// The plan with every definition as it is written.
Program makeStrictProgram(const Plan &plan);

/// Whether the load widens what it reads.
inline bool isNarrow(Expr access, const Program &program) {
  return access.type() != Type::Index && program.arrays.at(access.name()).type != access.type();
}

/// The name by which a schedule knows the array.
std::string stageNameOf(const std::string &array, const Program &program);

/// Declares an array under `hint`, or under a name near it if that is taken, and returns the name.
std::string addArray(Program &program, const std::string &hint, Array array);

/// A new temporary with the value `body` over `ranges`, if their extents have bounds in sizes.
std::optional<Stage> addTemporary(Program &program, const std::string &hint, const std::vector<Range> &ranges,
                                  Expr body);

/// A new array that a task keeps, with the value `body` over `ranges`.
Stage addBlock(Program &program, const std::string &hint, const std::vector<Range> &ranges, Expr body);

/// Gives the stage, and `along` if it is a reduction, variables that nothing else uses.
void refreshVariables(Stage &stage, std::optional<Range> &along);

using moa::substitute;
Range substitute(const Range &range, const Substitution &replacements);
Stage substitute(const Stage &stage, const Substitution &replacements);
Step substitute(Step step, const Substitution &replacements);

/// Calls `enter` on each region, local and stage of the step in turn, with the axis that it is reduced along.
template <typename AnyStep> void forEachStage(AnyStep &step, const auto &enter) {
  for (auto *locals : {&step.regions, &step.locals}) {
    for (auto &local : *locals) {
      enter(local.stage, local.along);
    }
  }
  for (auto &stage : step.stages) {
    enter(stage, step.along);
  }
}

/// The ranges of the stage, and then `along`.
std::vector<Range> scopeOf(std::vector<Range> ranges, const std::optional<Range> &along);

/// The temporaries that can be far larger than the inputs, because no one input has all of their axes.
std::set<std::string> outerProducts(const Program &program);

/// The ranges that all the stages of a step have.
std::vector<Range> commonRanges(const Step &step);
/// Whether a stream can go block by block: its range is the same for a whole rectangle of its stages' elements.
bool isRegular(const Step &stream);
bool isRepaired(const Step &step);
/// Whether some reduction of the stream must take all its terms first to last.
bool keepsOrder(const Step &stream);
/// Every range that a term of the stream, or of one of its locals, lies in. Outer ones come first.
std::vector<Range> allRangesOf(const Step &stream);
/// Whether `index` moves the last index of a load.
bool walksLastAxis(Expr access, Expr index);

/// The number of distinct operations in `value`, not counting loads and index arithmetic.
std::size_t operationCount(Expr value);
/// Whether `value` divides or calls a function such as exp.
bool isCostly(Expr value);

bool readsAnyOf(Expr value, const std::set<std::string> &arrays);

/// The element of `stage` at its own indices.
Expr elementOf(const Stage &stage);

std::vector<std::string> arraysWrittenBy(const Step &step);

/// Moves the steps from `first` on that satisfy `isLate` behind the others, and returns where they then start.
std::size_t postpone(std::vector<Step> &steps, std::size_t first, const std::function<bool(const Step &)> &isLate);

/// The plan reads an array that may be empty by a selection of this form.
bool isGuardedLoad(Expr value);
/// Whether `facts` and the guards in `value` prove it.
bool loadsStayInRange(Expr value, const Facts &facts, const Program &program);

/// The loads of a step, with those in the bounds of its ranges.
std::vector<Expr> loadsOf(const Step &step);

/// The ranges of `scope` that `value` needs: those it uses and those their bounds use. It is all of `scope` where
/// the loads of `value` stay in range only because the others are not empty.
std::vector<Range> rangesNeededBy(Expr value, const std::vector<Range> &scope, const Program &program);

} // namespace moa
