#include "compiler/check/check.h"
#include "compiler/dnf/reduce.h"
#include "compiler/lower/gpu/lower.h"
#include "compiler/lower/plain.h"
#include "compiler/schedule/choose.h"
#include "compiler/schedule/gpu/liftings.h"
#include "compiler/schedule/placement.h"
#include "compiler/support/error.h"
#include "compiler/symbolic/polynomial.h"
#include "tests/onf/device_simulator.h"
#include "tests/onf/lowering_fixture.h"

#include <gtest/gtest.h>

#include <filesystem>
#include <limits>

namespace moa::onf {
namespace {

using fixture::DeviceSimulator;
using fixture::Memory;

/// So small that a dozen terms make several chunks of several blocks.
const Machine tinyDevice = {.gangs = 4, .lanes = 2};
constexpr std::int64_t longSize = 11;
/// The simulator is slow, so this bounds the product of a call's sizes.
constexpr std::int64_t largestVolume = 250;

std::vector<Plan> plansIn(const CheckResult &checked) {
  EXPECT_TRUE(checked.ok());
  std::vector<Plan> plans;
  plans.reserve(checked.kernels.size());
  for (const graph::Kernel &kernel : checked.kernels) {
    plans.push_back(makePlan(dnf::psiReduce(kernel)));
  }
  return plans;
}

Plan planOfText(const std::string &text) { return plansIn(checkSource(makeSource("test.moa", text))).at(0); }

struct DeviceCall {
  Environment arguments;
  Memory memory;
};

/// Small sizes and random data, but for one long size. None if the preconditions allow no such call.
std::optional<DeviceCall> randomCall(const Signature &signature, std::size_t longPosition, std::mt19937 &random) {
  const auto between = [&](std::int64_t least, std::int64_t most) {
    return std::uniform_int_distribution(least, most)(random);
  };
  const auto element = [&](Type type) {
    return isFloat(type) ? Scalar{.real = static_cast<double>(between(1, 64)) / 32} : Scalar{.integer = between(0, 1)};
  };
  for (int attempt = 0; attempt < 400; ++attempt) {
    DeviceCall call;
    std::int64_t volume = 1;
    for (std::size_t position = 0; position < signature.sizes.size(); ++position) {
      // Late attempts let other sizes be long too, as a capacity must be.
      const bool isLong = position == longPosition || (attempt > 100 && between(0, 4) == 0);
      const std::int64_t size = isLong ? between(longSize - 1, longSize) : std::max<std::int64_t>(between(0, 3), 1);
      call.arguments.variables[signature.sizes[position].variable] = {.integer = size};
      volume *= size;
    }
    if (volume > largestVolume) {
      continue;
    }
    for (const Parameter &parameter : signature.parameters) {
      if (parameter.role == Role::Input && parameter.storage.empty()) {
        call.arguments.variables[namedVariable(parameter.name, valueType(parameter.type))] = element(parameter.type);
      }
    }
    if (!std::ranges::all_of(signature.preconditions, [&](const Precondition &condition) {
          return evaluate(condition.holds, call.arguments).integer != 0;
        })) {
      continue;
    }
    for (const Parameter &parameter : signature.parameters) {
      auto &array = call.memory[parameter.name];
      array.resize(static_cast<std::size_t>(evaluate(productOf(parameter.storage), call.arguments).integer));
      if (parameter.role != Role::Result) {
        std::ranges::generate(array, [&] { return element(parameter.type); });
      }
    }
    return call;
  }
  return std::nullopt;
}

void expectSameElements(const Memory::mapped_type &found, const Memory::mapped_type &wanted, double tolerance) {
  for (std::size_t offset = 0; offset < wanted.size(); ++offset) {
    ASSERT_EQ(found[offset].has_value(), wanted[offset].has_value()) << "at " << offset;
    const Scalar one = found[offset].value_or(Scalar());
    const Scalar other = wanted[offset].value_or(Scalar());
    ASSERT_EQ(one.integer, other.integer) << "at " << offset;
    if (one.real != other.real && !(std::isnan(one.real) && std::isnan(other.real))) {
      ASSERT_NEAR(one.real, other.real, tolerance * (1 + std::abs(other.real))) << "at " << offset;
    }
  }
}

void expectSameAsSerial(const Kernel &plain, const Kernel &lifted, const DeviceCall &call, double tolerance) {
  DeviceSimulator serial(plain, call.arguments, call.memory, 0);
  DeviceSimulator device(lifted, call.arguments, call.memory, 1);
  ASSERT_EQ(device.run(), serial.run());
  for (const Parameter &parameter : plain.signature.parameters) {
    SCOPED_TRACE(parameter.name);
    expectSameElements(device.memory().at(parameter.name), serial.memory().at(parameter.name), tolerance);
  }
}

Program placeForGpu(const Plan &plan, bool strict = false) {
  const Program program = strict ? makeStrictProgram(plan) : makeProgram(plan);
  return placeStages(program, completeSchedule(program, {}, {plan.signature.name, true}));
}

Kernel lowerByDefault(const Plan &plan, const Machine &machine, bool strict = false) {
  const Program placed = placeForGpu(plan, strict);
  return lowerGpu(plan, placed, chooseGpuLiftings(placed, machine, plan.signature.name), machine);
}

constexpr double reorderedTolerance = 1e-4;

void expectSoundInShuffledOrder(const Plan &plan, const Machine &machine) {
  SCOPED_TRACE(plan.signature.name);
  const Kernel plain = lowerPlain(plan);
  const Kernel lifted = lowerByDefault(plan, machine);
  const Kernel strict = lowerByDefault(plan, machine, true);
  std::mt19937 random(static_cast<unsigned>(plan.signature.name.size()));
  int calls = 0;
  for (std::size_t position = 0; position <= plan.signature.sizes.size(); ++position) {
    if (const std::optional<DeviceCall> call = randomCall(plan.signature, position, random)) {
      expectSameAsSerial(plain, lifted, *call, reorderedTolerance);
      if (calls++ == 0) {
        expectSameAsSerial(plain, strict, *call, 0);
      }
    }
  }
  EXPECT_GT(calls, 0);
}

std::vector<Plan> plansOfAllSpecs() {
  const std::filesystem::path root = MOAC_SOURCE_DIR;
  std::vector<Plan> plans;
  for (const auto &folder : {root / "specs", root / "tests" / "gpu"}) {
    for (const auto &file : std::filesystem::directory_iterator(folder)) {
      if (file.path().extension() == ".moa") {
        std::ranges::move(plansIn(checkFile(file)), std::back_inserter(plans));
      }
    }
  }
  return plans;
}

TEST(GpuSchedule, EverySpecIsSoundWithGangsAndLanesInShuffledOrder) {
  for (const Plan &plan : plansOfAllSpecs()) {
    expectSoundInShuffledOrder(plan, tinyDevice);
  }
}

/// A kernel with its default liftings, for a test to edit.
struct Lifted {
  Plan plan;
  Machine machine = {};
  Program program = placeForGpu(plan);
  std::vector<Lifting> liftings = chooseGpuLiftings(program, machine, plan.signature.name);

  /// Empty if the check passes.
  [[nodiscard]] std::string refusal() const {
    try {
      checkGpuLiftings(liftings, program, machine);
      return "";
    } catch (const UserError &error) {
      EXPECT_EQ(error.diagnostic().code, "bad-schedule");
      return error.what();
    }
  }

  /// Tries several edits in each nest, and keeps those that the check passes.
  void editAtRandom(std::mt19937 &random) {
    for (std::size_t edit = 0; edit < 8 * liftings.size(); ++edit) {
      const std::size_t nest = edit % liftings.size();
      std::vector<Lifting> others = gpuAlternatives(program.steps[nest], program, machine, liftings[nest]);
      others.push_back(liftings[nest]);
      liftings[nest] = others[random() % others.size()];
      if (!refusal().empty()) {
        liftings[nest] = others.back();
      }
    }
  }

  [[nodiscard]] Kernel lowered() const {
    EXPECT_EQ(refusal(), "");
    return lowerGpu(plan, program, liftings, machine);
  }

  /// Each loop's index, after `|` for gangs and `~` for lanes, and before its step if that is not 1.
  [[nodiscard]] std::string loops() const {
    std::string text;
    for (const Loop &loop : fixture::statementsOfKind<Loop>(lowered().body)) {
      text += loop.kind == LoopKind::Gangs ? " |" : loop.kind == LoopKind::Lanes ? " ~" : " ";
      text += loop.index.name() + (loop.step == 1 ? "" : "+" + std::to_string(loop.step));
    }
    return text.substr(1);
  }
};

TEST(GpuSchedule, EverySpecIsSoundAfterRandomEdits) {
  for (const Plan &plan : plansOfAllSpecs()) {
    SCOPED_TRACE(plan.signature.name);
    std::mt19937 random(static_cast<unsigned>(plan.signature.name.size()));
    Lifted lifted{plan, tinyDevice};
    ASSERT_EQ(lifted.refusal(), "");
    for (int round = 0; round < 2; ++round) {
      lifted.editAtRandom(random);
      const std::size_t longPosition = random() % (plan.signature.sizes.size() + 1);
      if (const std::optional<DeviceCall> call = randomCall(plan.signature, longPosition, random)) {
        expectSameAsSerial(lowerPlain(plan), lifted.lowered(), *call, reorderedTolerance);
      }
    }
  }
}

const std::string weightedMean = R"(kernel mean(q: f32<dk>, K: f32<n, dk>, V: f32<n, dv>) -> (out: f32<dv>) {
  s = q (+.* omega<1,1>) K
  e = exp(s - max red s)
  out = (e / +red e) +.* V
})";

TEST(GpuSchedule, AnOverriddenLaneAxisIsStillSound) {
  Machine machine = tinyDevice;
  machine.laneAxis = "n";
  expectSoundInShuffledOrder(planOfText(weightedMean), machine);
}

const std::string rowSums = "kernel sums(A: f32<m, n>) -> (out: f32<m>) { out = (+red omega<1>) A }";

TEST(GpuSchedule, TheLoopsAreThoseOfTheLifting) {
  Lifted sums{planOfText(rowSums)};
  Lifting &lifting = sums.liftings[0];
  const auto expectLoops = [&](const std::string &start) { EXPECT_EQ(sums.loops().substr(0, start.size()), start); };
  expectLoops("|i ~l |");
  EXPECT_EQ(lifting.comment, "gangs: m; coalesced accesses: 2 of 2");
  lifting.lifts[0].factor = 8;
  expectLoops("|i_tile i ~l |");
  lifting.tilings[0].laneAxis = "i";
  expectLoops("|i_tile ~i l |");
  lifting.lifts.clear();
  expectLoops("|gang ~i l |");
  lifting.tilings.clear();
  expectLoops("|gang i l |");
  lifting.lifts = {{"i", Level::Gang}, {"l", Level::Chunk, 100}, {"l", Level::Serial, 10}};
  expectLoops("|i |chunk l0+10 l |i ~chunk |");
}

TEST(GpuSchedule, ALiftingThatCannotBeObeyedIsRefused) {
  const Lifted mean{planOfText(weightedMean)};
  const Tiling scores = mean.liftings[0].tilings[0];
  const std::vector<std::pair<std::function<void(Lifting &)>, std::string>> edits = {
      {[](Lifting &nest) { nest.nest = "other"; }, "each nest has one lifting"},
      {[](Lifting &nest) { nest.guards = {{"l", {{0, 1}}}}; }, "no guard"},
      {[](Lifting &nest) { nest.prefetch = 1; }, "prefetch"},
      {[](Lifting &nest) { nest.lifts.push_back({"z", Level::Gang}); }, "it allows 'l chunk', 'l serial'"},
      {[](Lifting &nest) { nest.lifts.push_back({"d", Level::Gang}); }, "cannot lift 'd'"},
      {[](Lifting &nest) { nest.lifts[0].level = Level::Thread; }, "cannot lift 'l'"},
      {[](Lifting &nest) { nest.lifts[0] = nest.lifts[1]; }, "twice"},
      {[](Lifting &nest) { nest.lifts[0].factor = 0; }, "from 1 to"},
      {[](Lifting &nest) { nest.lifts[1].factor = 257; }, "from 1 to 256"},
      {[](Lifting &nest) { nest.lifts[1].multiple = 2; }, "nothing else"},
      {[](Lifting &nest) { nest.tilings[0].stage = "z"; }, "no stage 'z'; it has '" + scores.stage},
      {[&](Lifting &nest) { nest.tilings.push_back(scores); }, "two lines"},
      {[](Lifting &nest) { nest.tilings[0].laneAxis = "d"; }, "it allows 'j', 'l'"},
      {[](Lifting &nest) { nest.tilings[0].unroll = 2; }, "no unrolling"},
      {[](Lifting &nest) { nest.tilings[1].lanes = 64; }, "one number of lanes"}};
  for (const auto &[edit, message] : edits) {
    Lifted edited = mean;
    edit(edited.liftings[0]);
    EXPECT_PRED_FORMAT2(testing::IsSubstring, message, edited.refusal());
  }
}

TEST(GpuSchedule, ALiftingThatCouldBeWrongIsRefused) {
  Lifted product{planOfText("kernel all(x: f32<n>) -> (out: f32) { out = *red x }")};
  product.liftings[0].lifts = {{"l", Level::Chunk}};
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "first to last", product.refusal());
  product.liftings[0] = {.nest = product.liftings[0].nest, .tilings = {{product.liftings[0].nest, "l", 32}}};
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "it allows none", product.refusal());

  Lifted backward{plansIn(checkFile(std::filesystem::path(MOAC_SOURCE_DIR) / "specs" / "backward.moa")).at(0)};
  backward.liftings[0].tilings[0].laneAxis = "l";
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "in two ways", backward.refusal());
}

TEST(GpuSchedule, WrittenBlocksMustFitInSharedMemory) {
  Lifted backward{plansIn(checkFile(std::filesystem::path(MOAC_SOURCE_DIR) / "specs" / "backward.moa")).at(0),
                  {.lanes = 1024}};
  EXPECT_EQ(withLanesOf(backward.liftings, {}).lanes, 1024);
  backward.liftings[0].where = {makeSource("wide.schedule", "nest")};
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "shared memory", backward.refusal());
}

TEST(GpuSchedule, ANanSurvivesAMaximumAcrossLanes) {
  const Plan plan = planOfText("kernel top(x: f32<n>) -> (out: f32) { out = max red x }");
  DeviceCall call{.arguments = {.variables = {{namedVariable("n"), {.integer = longSize}}}}};
  call.memory["x"].assign(longSize, Scalar{.real = 1});
  call.memory["x"][5] = Scalar{.real = std::numeric_limits<double>::quiet_NaN()};
  call.memory["out"].resize(1);
  DeviceSimulator device(lowerByDefault(plan, tinyDevice), call.arguments, call.memory, 1);
  ASSERT_EQ(device.run(), Status::Ok);
  EXPECT_TRUE(std::isnan(device.memory().at("out")[0].value_or(Scalar()).real));
}

TEST(GpuSchedule, BuffersStopGrowingWithTheStreamAndPrivateOnesAreConstant) {
  const Kernel kernel = lowerByDefault(planOfText(weightedMean), Machine());
  const auto elementsAt = [](const Buffer &buffer, std::int64_t length) {
    return evaluateInteger(buffer.elements,
                           {{namedVariable("n"), length}, {namedVariable("dk"), 64}, {namedVariable("dv"), 64}});
  };
  ASSERT_FALSE(kernel.buffers.empty());
  for (const Buffer &buffer : kernel.buffers) {
    EXPECT_EQ(elementsAt(buffer, 1 << 20), elementsAt(buffer, 1 << 30)) << buffer.name;
    EXPECT_TRUE(buffer.home == Home::Shared || isConstant(buffer.elements, 64)) << buffer.name;
  }
}

TEST(DeviceSimulator, CatchesARace) {
  const Kernel racy{.buffers = {{.name = "cell", .elements = indexConstant(1)}},
                    .body = {Loop{.index = freshVariable("gang"),
                                  .begin = indexConstant(0),
                                  .end = indexConstant(2),
                                  .body = {Store{"cell", indexConstant(0), realConstant(Type::F32, 1)}},
                                  .kind = LoopKind::Gangs}}};
  EXPECT_THROW(DeviceSimulator(racy, {}, {}, 0).run(), std::runtime_error);
}

} // namespace
} // namespace moa::onf
