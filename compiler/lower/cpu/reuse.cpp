#include "compiler/lower/cpu/fold_sweeps.h"

namespace moa::onf {
namespace {

bool readsOtherThan(const BlockSweep &sweep, const std::string &array, Expr allowed) {
  const auto reads = [&](Expr value) {
    return value && std::ranges::any_of(collect(value, Op::Load),
                                        [&](Expr access) { return access.name() == array && access != allowed; });
  };
  return reads(sweep.stage.body) || reads(sweep.carried) || std::ranges::any_of(sweep.ahead, reads, &RowAhead::access);
}

} // namespace

void reuseDeadBlocks(std::vector<BlockSweep> &sweeps) {
  for (auto sweep = sweeps.begin(); sweep != sweeps.end(); ++sweep) {
    const auto isDeadInput = [&](const BlockSweep &earlier) {
      const auto reads = [&](const BlockSweep &later) { return readsOtherThan(later, earlier.stage.array, {}); };
      return !earlier.carried && !earlier.isPacked && earlier.stage.indices == sweep->stage.indices &&
             earlier.stage.body.type() == sweep->stage.body.type() && reads(*sweep) &&
             !readsOtherThan(*sweep, earlier.stage.array, elementOf(earlier.stage)) &&
             std::none_of(sweep + 1, sweeps.end(), reads);
    };
    const auto dead =
        sweep->along || sweep->carried || sweep->isPacked ? sweep : std::find_if(sweeps.begin(), sweep, isDeadInput);
    if (dead == sweep || sweep->stage.body.type() == Type::Index) {
      continue;
    }
    const Substitution moved = {{elementOf(sweep->stage), elementOf(dead->stage)}};
    sweep->ownArray = std::exchange(sweep->stage.array, dead->stage.array);
    for (auto later = sweep + 1; later != sweeps.end(); ++later) {
      later->stage.body = substitute(later->stage.body, moved);
      later->carried = later->carried ? substitute(later->carried, moved) : Expr();
    }
  }
}

} // namespace moa::onf
