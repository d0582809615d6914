#include "compiler/schedule/machine.h"

#include "compiler/support/error.h"

#include <gtest/gtest.h>

namespace moa::onf {
namespace {

TEST(MachineShape, EveryNamedShapeSurvivesItsFile) {
  for (const char *name : {"host", "sse2", "avx2", "avx512", "neon"}) {
    const std::string json = machineJson(findMachine(name));
    EXPECT_EQ(machineJson(parseMachine(json, "shape.json")), json);
  }
}

TEST(MachineShape, AFileChangesOnlyWhatItNames) {
  const Machine machine = parseMachine(R"({"format_version": 1, "base": "avx512", "max_threads": 2})", "shape.json");
  EXPECT_EQ(machine.vectorBytes, 64);
  EXPECT_EQ(machine.maxThreads, 2);
}

TEST(MachineShape, AnIntegerMayHaveAnExponent) {
  EXPECT_EQ(parseMachine(R"({"format_version": 1, "level2_bytes": 1e6})", "shape.json").level2Bytes, 1000000);
}

TEST(MachineShape, ErrorsNameTheFileAndTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"{\n\"format_version\" 1}", "line 2"},
      {"[]", "a JSON object"},
      {R"({"format_version": 2})", "reads version 1"},
      {R"({"format_version": 1, "vector_byte": 32})", "no \"vector_byte\"; its keys are"},
      {R"({"format_version": 1, "vector_bytes": 24})", "a power of two from 16 to 64, not 24"},
      {R"({"format_version": 1, "max_threads": 0})", "an integer from 1"},
      {R"({"format_version": 1, "max_threads": 18446744073709551615})", "an integer from 1"},
      {R"({"format_version": 1, "max_threads": 2.5})", "an integer from 1 to 4096, not 2.5"},
      {R"({"format_version": 1, "level2_bytes": 1e300})", "from 16384 to 17179869184, not"},
      {R"({"format_version": 1, "level1_bytes": "32K"})", "not \"32K\""},
      {R"({"format_version": 1, "name": []})", "must be a string, not an array"},
      {R"({"format_version": 1, "base": "vax"})", "the named shapes are"},
  };
  for (const auto &[json, cause] : cases) {
    try {
      parseMachine(json, "shape.json");
      ADD_FAILURE() << "accepted " << json;
    } catch (const UserError &error) {
      const std::string message = error.what();
      EXPECT_TRUE(message.starts_with("shape.json: ") && message.find(cause) != std::string::npos) << message;
    }
  }
}

TEST(MachineShape, AnUnknownNameIsAUserError) { EXPECT_THROW(findMachine("avx1024"), UserError); }

} // namespace
} // namespace moa::onf
