#pragma once

#include "compiler/lower/gpu/lower.h"

#include <functional>

namespace moa::onf::gpu {

/// Where statements go, and what is known there.
struct Destination {
  Block *block = nullptr;
  Facts facts;
};

using EmitAt = std::function<void(const Destination &)>;

/// `element = body` over `ranges`, where `element` is a Load or a mutable variable.
struct ElementNest {
  Expr element;
  std::vector<Range> ranges;
  Expr body;
  /// The index that is on the lanes, if any: that of a range, or else that of the outermost reduction of `body`.
  Expr lane = {};
};

/// Emits the loops and statements of a device. Formulas come in with one index per axis.
class DeviceLoops {
public:
  DeviceLoops(const Signature &signature, const Program &program, bool keepsAxes);

  [[nodiscard]] const Plan &layout() const { return layout_; }
  [[nodiscard]] const std::vector<Buffer> &buffers() const { return buffers_; }
  /// The element at `offset` of a new array of one axis.
  Expr addBuffer(const std::string &hint, Type type, Expr elements, Expr offset, Home home = Home::Shared);

  [[nodiscard]] Expr let(const std::string &name, Expr formula, const Destination &to, bool isMutable = false) const;
  void assign(Expr target, Expr formula, const Destination &to) const;
  /// Computes the outermost reductions of `formula` with the lanes sharing their terms, and returns what is left.
  [[nodiscard]] Expr withLaneReductions(Expr formula, const Destination &to) const;

  void loop(const Range &range, LoopKind kind, const Destination &to, const EmitAt &emit) const;
  /// Loops over `ranges`. Each gang takes as many elements of an axis as `gangs` says, and all of any other. It goes
  /// through them serially, but for `lane`. Only with `gangs` is this a launch, from the host.
  void loops(const std::vector<Range> &ranges, Expr lane, const Destination &to, const EmitAt &emit,
             const ExprMap<std::int64_t> *gangs = nullptr) const;
  void compute(const ElementNest &nest, const Destination &to, const ExprMap<std::int64_t> *gangs = nullptr) const;

private:
  [[nodiscard]] Expr subscript(Expr element) const;
  [[nodiscard]] Expr value(Expr formula, const Destination &to) const;
  [[nodiscard]] Expr reduceOnLanes(Op reducer, const Range &range, Expr term, const Destination &to) const;

  Plan layout_;
  bool keepsAxes_;
  std::vector<Buffer> buffers_;
};

/// The gangs of a launch that has no line in the schedule: one for each element, and for `lanes` of the axis `lane`.
ExprMap<std::int64_t> gangsForAll(const std::vector<Range> &ranges, Expr lane, int lanes);

} // namespace moa::onf::gpu
