#include "compiler/lower/gpu/frames.h"

#include "compiler/program/wide_totals.h"

#include <algorithm>
#include <set>

namespace moa::onf::gpu {
namespace {

/// An f32 sum that may be longer than a block is taken in f64.
Expr driftFreeReduction(const Stage &stage, const Range &along, Expr term) {
  constexpr std::int64_t longestNarrowSum = 64;
  const bool isShort = stage.order == Order::Free && isConstant(along.end) && along.end.integer() <= longestNarrowSum;
  const Type type = !isShort && mayDrift(stage.reducer, term.type()) ? Type::F64 : term.type();
  return cast(term.type(), reduceOver(stage.reducer, along, cast(type, term)));
}

std::vector<Range> frameOf(Lifting &lifting, const Step &stream, const std::vector<Stage> &stages, const Facts &facts) {
  const std::vector<Range> common = commonRanges(stream);
  std::vector<Range> frame = common;
  const auto release = [&](Expr index) {
    if (!boundsUse(*stream.along, index) && findRange(innermostCandidates(common), index) != nullptr) {
      frame = without(frame, index);
    }
  };
  bool hasInnerReduction = false;
  for (const Stage &stage : stages) {
    // A gang that held an axis fixed which an inner reduction lacks would repeat the work of its neighbours.
    for (const Expr reduction : outermostReductions(stage.body)) {
      hasInnerReduction = true;
      for (const Range &range : common) {
        if (!reduction.uses(range.index)) {
          release(range.index);
        }
      }
    }
  }
  for (const Stage &stage : hasInnerReduction ? std::vector<Stage>() : stages) {
    release(laneAxisOf(lifting, wholeNestOf(stage, *stream.along), true, facts).value_or(*stream.along).index);
  }
  return frame;
}

bool isShared(const Local &local, const Step &stream, const std::vector<Range> &frame) {
  return std::ranges::all_of(local.stage.ranges, [&](const Range &range) {
    return range.index == stream.along->index || findRange(frame, range.index) != nullptr;
  });
}

bool isCoalescedAlongItself(const Local &local) {
  return std::ranges::all_of(collect(local.stage.body, Op::Load), [&](Expr access) {
    return !access.uses(local.along->index) || walksLastAxis(access, local.along->index);
  });
}

} // namespace

ElementNest wholeNestOf(const Stage &stage, const Range &along) {
  return {elementOf(stage), stage.ranges, driftFreeReduction(stage, along, stage.body)};
}

FramedStream framedStream(Lifting &lifting, const Step &stream, const Facts &facts) {
  Substitution formulas;
  for (const Local &local : stream.locals) {
    const Expr body = substitute(local.stage.body, formulas);
    formulas[elementOf(local.stage)] = local.along ? driftFreeReduction(local.stage, *local.along, body) : body;
  }
  FramedStream framed{.stages = stream.stages};
  for (Stage &stage : framed.stages) {
    stage.body = substitute(stage.body, formulas);
  }
  framed.frame = frameOf(lifting, stream, framed.stages, facts);
  for (const Local &local : stream.locals) {
    if (local.along && isShared(local, stream, framed.frame)) {
      framed.sharedReductions.push_back(formulas.at(elementOf(local.stage)));
    }
  }
  return framed;
}

void pinReductions(Lifting &lifting, const Program &program, const Facts &facts) {
  std::vector<const Local *> repeated;
  std::set<std::string> serial;
  for (const Step &step : program.steps) {
    if (keepsOrder(step)) {
      lifting.pin(*step.along, LoopKind::Serial);
    }
    const std::vector<Range> frame =
        step.locals.empty() ? std::vector<Range>() : framedStream(lifting, step, facts).frame;
    const bool isReadOnce = step.stages.size() == 1 && step.locals.size() == 1;
    for (const Local &local : step.locals) {
      // One that is not shared is written out inside each reduction that reads it, where there are no lanes to take.
      const bool isInside = keepsOrder(step) || !isShared(local, step, frame);
      if (!local.along || !isFloat(local.stage.body.type()) ||
          (local.stage.order == Order::Free && (isReadOnce || !isInside))) {
        continue;
      }
      repeated.push_back(&local);
      if (isInside || local.stage.order == Order::FirstToLast ||
          !lifting.isWantedOnLanes(*local.along, isCoalescedAlongItself(local))) {
        serial.insert(local.value);
      }
    }
  }
  for (const Local *local : repeated) {
    lifting.pin(*local->along, serial.contains(local->value) ? LoopKind::Serial : LoopKind::Lanes);
  }
}

} // namespace moa::onf::gpu
