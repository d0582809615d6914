#include "compiler/check/check.h"
#include "compiler/dnf/reduce.h"
#include "compiler/lower/gpu/lower.h"
#include "compiler/lower/plain.h"
#include "compiler/symbolic/polynomial.h"
#include "tests/onf/device_simulator.h"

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

constexpr double reorderedTolerance = 1e-4;

void expectSoundInShuffledOrder(const Plan &plan, const Machine &machine) {
  SCOPED_TRACE(plan.signature.name);
  const Kernel plain = lowerPlain(plan);
  const Kernel lifted = lowerGpu(plan, machine);
  const Kernel strict = lowerGpu(plan, machine, {.strict = true});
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

TEST(GpuSchedule, EverySpecIsSoundWithGangsAndLanesInShuffledOrder) {
  const std::filesystem::path root = MOAC_SOURCE_DIR;
  for (const auto &folder : {root / "specs", root / "tests" / "gpu"}) {
    for (const auto &file : std::filesystem::directory_iterator(folder)) {
      for (const Plan &plan : file.path().extension() == ".moa" ? plansIn(checkFile(file)) : std::vector<Plan>()) {
        expectSoundInShuffledOrder(plan, tinyDevice);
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

TEST(GpuSchedule, ANanSurvivesAMaximumAcrossLanes) {
  const Plan plan = planOfText("kernel top(x: f32<n>) -> (out: f32) { out = max red x }");
  DeviceCall call{.arguments = {.variables = {{namedVariable("n"), {.integer = longSize}}}}};
  call.memory["x"].assign(longSize, Scalar{.real = 1});
  call.memory["x"][5] = Scalar{.real = std::numeric_limits<double>::quiet_NaN()};
  call.memory["out"].resize(1);
  DeviceSimulator device(lowerGpu(plan, tinyDevice), call.arguments, call.memory, 1);
  ASSERT_EQ(device.run(), Status::Ok);
  EXPECT_TRUE(std::isnan(device.memory().at("out")[0].value_or(Scalar()).real));
}

TEST(GpuSchedule, BuffersStopGrowingWithTheStreamAndPrivateOnesAreConstant) {
  const Kernel kernel = lowerGpu(planOfText(weightedMean), Machine());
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
