#pragma once

#include "compiler/schedule/blocks.h"

namespace moa {

/// One stage of a nest, as a task goes through a block of it.
struct Sweep {
  enum Kind : std::uint8_t {
    Map,
    /// A stage of a fold.
    State,
    Local,
    Region,
    /// A part of a fold's terms, which is a sweep only where the lifting keeps it.
    Operand,
  };
  Kind kind = Map;
  /// In a schedule. Empty for a mere copy.
  std::string name;
  Stage stage;
  std::optional<Range> along = {};
  const Step *step = nullptr;

  [[nodiscard]] std::vector<Range> scope() const { return scopeOf(stage.ranges, along); }
};

/// A nest, and all that its liftings can name.
class NestView {
public:
  NestView(const Nest &nest, const Program &program, const Machine &machine);

  const Nest &nest;
  const Program &program;
  const Machine &machine;
  /// An operand comes after those that it is a part of.
  std::vector<Sweep> sweeps;

  /// Whether the task keeps a block of the sweep's array.
  [[nodiscard]] bool isInTask(const Sweep &sweep) const;
  /// Whether a task may take several elements of the outer axis: no other's bounds use it.
  [[nodiscard]] bool mayBlock(Expr index) const;
  /// The axis that has stride 1 in a block that a task keeps. `folded` is the axis of the fold that it is made for.
  [[nodiscard]] Expr innermostAxisOf(const std::vector<Range> &ranges, Expr folded, bool isPacked,
                                     const Lifting &lifting) const;
  [[nodiscard]] Expr innermostAxisOf(const Sweep &sweep, const Lifting &lifting) const;
  /// The axes of the sweep's result that a tile may span.
  [[nodiscard]] std::vector<Expr> tileAxesOf(const Sweep &sweep, const Lifting &lifting) const;
  /// The one of those that the result has stride 1 along, if any.
  [[nodiscard]] Expr columnOf(const Sweep &sweep, const Lifting &lifting) const;
  /// Whether neighbouring values of `index` read neighbouring elements.
  [[nodiscard]] bool isContiguous(Expr access, Expr index, const Lifting &lifting) const;
  [[nodiscard]] std::int64_t lanesFor(Type type) const;

private:
  void addOperandsOf(const Step &fold);
  [[nodiscard]] bool isSwept(Expr index, const Lifting &lifting) const;

  mutable std::map<std::pair<std::uint32_t, std::uint32_t>, bool> contiguous_;
};

/// Whether the tiling takes a few terms at a time across its whole block, and adds them to sums in memory.
inline bool isRunning(const Tiling &tiling, const Range &along) {
  return tiling.axes.size() > 1 && tiling.axes.front() == along.index.name();
}

/// Whether the term is the same product in every copy that cuts and masks may make of it.
inline bool fusesAlike(Expr term) {
  return term.op() == Op::Multiply && term[0].op() != Op::Select && term[1].op() != Op::Select;
}

/// Whether the sum's length varies within a block. An f32 one is then taken in f64.
bool isRagged(const Sweep &sweep, const Nest &nest);

} // namespace moa
