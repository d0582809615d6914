#include "tests/random/schedules.h"

#include "compiler/driver/verify/random.h"
#include "compiler/schedule/choose.h"
#include "compiler/schedule/text.h"
#include "compiler/support/error.h"

namespace moa::fuzz {
namespace {

/// The search doubles and halves. A user may write any number, and small ones put many edges into a short axis.
void changeANumber(Schedule &schedule, driver::Random &random) {
  if (schedule.liftings.empty()) {
    return;
  }
  Lifting &lifting = schedule.liftings[random.bits() % schedule.liftings.size()];
  const auto number = [&] { return random.pick<std::int64_t>({1, 2, 2, 3, 4, 4, 5, 7, 8, 12, 17, 33}); };
  if (!lifting.tilings.empty() && !schedule.isForGpu && random.oneIn(3)) {
    Tiling &tiling = lifting.tilings[random.bits() % lifting.tilings.size()];
    if (tiling.axes.empty() || random.oneIn(4)) {
      tiling.lanes = std::int64_t{1} << random.between(0, 3);
      return;
    }
    tiling.axes = random.shuffled(tiling.axes);
    tiling.shapes.resize(1);
    std::ranges::generate(tiling.shapes.front(), [&] { return static_cast<int>(random.between(1, 3)); });
    return;
  }
  for (Lift &lift : lifting.lifts) {
    if (lift.level != Level::Lane && random.oneIn(2)) {
      lift.factor = number();
      lift.multiple = lift.level == Level::Thread && random.oneIn(3) ? random.between(1, lift.factor) : 0;
      lift.budget = lift.level == Level::Thread && random.oneIn(4) ? number() * number() : 0;
    }
  }
  if (!schedule.isForGpu) {
    lifting.tilings.clear();
    lifting.grain = random.oneIn(2) ? number() - 1 : lifting.grain;
    lifting.prefetch = random.oneIn(4) ? number() : lifting.prefetch;
  }
}

Schedule reread(const Schedule &schedule) {
  return parseSchedules(makeSource("random", scheduleText({schedule}))).front();
}

} // namespace

Schedule randomSchedule(const graph::Kernel &kernel, const driver::CompileOptions &options, std::uint64_t seed) {
  constexpr int placements = 6;
  constexpr int edits = 24;
  driver::Random random(seed);
  const moa::Program program = driver::programOf(driver::planOf(kernel), options);
  Schedule schedule = completeSchedule(program, options.machine, {kernel.signature.name, options.target->isForGpu});
  // A new placement starts the liftings afresh, so those come first.
  for (int edit = 0; edit < edits; ++edit) {
    Schedule edited = schedule;
    if (edit >= placements && random.oneIn(2)) {
      changeANumber(edited, random);
    } else {
      std::vector<Schedule> others = alternativesTo(schedule, program, options.machine);
      std::erase_if(others, [&](const Schedule &other) { return other.liftings.empty() != (edit < placements); });
      edited = others.empty() ? schedule : random.pick(others);
    }
    try {
      schedule = completeSchedule(program, options.machine, reread(edited));
    } catch (const UserError &refusal) {
      ensure(static_cast<bool>(refusal.diagnostic().where), "a schedule is refused at no line");
    }
  }
  const std::string text = scheduleText({schedule});
  ensure(scheduleText({completeSchedule(program, options.machine, reread(schedule))}) == text,
         "this does not read back:\n" + text);
  return schedule;
}

} // namespace moa::fuzz
