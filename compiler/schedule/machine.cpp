#include "compiler/schedule/machine.h"

#include "compiler/support/error.h"
#include "compiler/support/mapped.h"

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <unistd.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <filesystem>
#include <variant>

namespace moa {
namespace {

constexpr int machineFormatVersion = 1;
constexpr std::string_view machineNames = "host, sse2, avx2, avx512 and neon";

/// A number in a machine-shape file.
struct MachineField {
  std::string_view key;
  std::variant<int Machine::*, std::int64_t Machine::*> member;
  double least = 1;
  double most = 1;
  bool isPowerOfTwo = false;
};

constexpr auto machineFields = std::to_array<MachineField>({
    {"vector_bytes", &Machine::vectorBytes, 16, 64, true},
    {"vector_registers", &Machine::vectorRegisters, 8, 64},
    {"cache_line_bytes", &Machine::cacheLineBytes, 16, 256, true},
    {"level1_bytes", &Machine::level1Bytes, 4096, 0x1p30},
    {"level2_bytes", &Machine::level2Bytes, 16384, 0x1p34},
    {"max_threads", &Machine::maxThreads, 1, 4096},
    {"gangs", &Machine::gangs, 1, 0x1p20},
    {"lanes", &Machine::lanes, 1, 1024, true},
});

/// Returns false, and changes nothing, if the field does not allow the value.
bool setField(Machine &machine, const MachineField &field, double value) {
  if (value < field.least || value > field.most || value != std::floor(value) ||
      (field.isPowerOfTwo && !std::has_single_bit(static_cast<std::uint64_t>(value)))) {
    return false;
  }
  std::visit([&]<typename Number>(Number Machine::*member) { machine.*member = static_cast<Number>(value); },
             field.member);
  return true;
}

std::string_view hostInstructionSet() {
#if defined(__x86_64__) || defined(__i386__)
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl")) {
    return "avx512";
  }
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? "avx2" : "sse2";
#elif defined(__aarch64__)
  return "neon";
#else
  return "sse2";
#endif
}

/// Describes a JSON value without printing one that may be huge or deeply nested.
std::string briefly(const nlohmann::json &value) {
  return value.is_structured() ? fmt::format("an {}", value.type_name()) : value.dump();
}

void readField(Machine &machine, const std::string &key, const nlohmann::json &value, const std::string &origin) {
  const auto field = std::ranges::find(machineFields, key, &MachineField::key);
  if (field == machineFields.end()) {
    throw UserError(
        fmt::format("{}: a machine shape has no \"{}\"; its keys are format_version, name, base, lane_axis, {}", origin,
                    key, fmt::join(mapped(machineFields, &MachineField::key), ", ")));
  }
  if (!value.is_number() || !setField(machine, *field, value.get<double>())) {
    throw UserError(fmt::format("{}: \"{}\" must be {} from {} to {}, not {}", origin, key,
                                field->isPowerOfTwo ? "a power of two" : "an integer", field->least, field->most,
                                briefly(value)));
  }
}

nlohmann::json parseMachineObject(std::string_view json, const std::string &origin) {
  nlohmann::json object;
  try {
    object = nlohmann::json::parse(json, nullptr, true, true);
  } catch (const nlohmann::json::exception &error) {
    const std::string_view message = error.what();
    throw UserError(fmt::format("{}: not valid JSON: {}", origin, message.substr(message.find("] ") + 2)));
  }
  if (!object.is_object() || !object.contains("format_version")) {
    throw UserError(fmt::format(R"({}: a machine shape is a JSON object that starts {{"format_version": {}, ...}})",
                                origin, machineFormatVersion));
  }
  if (object["format_version"] != machineFormatVersion) {
    throw UserError(fmt::format("{}: \"format_version\" is {}, but this moac reads version {}", origin,
                                briefly(object["format_version"]), machineFormatVersion));
  }
  return object;
}

} // namespace

Machine hostMachine() {
  Machine machine = namedMachine(hostInstructionSet()).value_or(Machine());
#ifdef _SC_LEVEL1_DCACHE_SIZE
  constexpr std::array<std::pair<std::string_view, int>, 3> queries{{{"cache_line_bytes", _SC_LEVEL1_DCACHE_LINESIZE},
                                                                     {"level1_bytes", _SC_LEVEL1_DCACHE_SIZE},
                                                                     {"level2_bytes", _SC_LEVEL2_CACHE_SIZE}}};
  for (const auto &[key, query] : queries) {
    // Virtual machines often answer 0, which no field allows.
    setField(machine, *std::ranges::find(machineFields, key, &MachineField::key), static_cast<double>(sysconf(query)));
  }
#endif
  return machine;
}

std::optional<Machine> namedMachine(std::string_view name) {
  if (name == "host") {
    return hostMachine();
  }
  const std::array<Machine, 4> shapes{{
      {.name = "sse2", .vectorBytes = 16, .level2Bytes = 262144},
      {.name = "avx2"},
      {.name = "avx512", .vectorBytes = 64, .vectorRegisters = 32, .level2Bytes = 1048576},
      {.name = "neon", .vectorBytes = 16, .vectorRegisters = 32, .level1Bytes = 65536, .level2Bytes = 1048576},
  }};
  const auto shape = std::ranges::find(shapes, name, &Machine::name);
  return shape == shapes.end() ? std::nullopt : std::optional(*shape);
}

Machine parseMachine(std::string_view json, const std::string &origin) {
  const nlohmann::json object = parseMachineObject(json, origin);
  const auto text = [&](const char *key, const std::string &otherwise) {
    if (object.contains(key) && !object[key].is_string()) {
      throw UserError(fmt::format("{}: \"{}\" must be a string, not {}", origin, key, briefly(object[key])));
    }
    return object.value(key, otherwise);
  };
  const std::string base = text("base", "avx2");
  std::optional<Machine> machine = namedMachine(base);
  if (!machine) {
    throw UserError(fmt::format(R"({}: "base" is "{}", but the named shapes are {})", origin, base, machineNames));
  }
  machine->name = text("name", "custom");
  machine->laneAxis = text("lane_axis", "");
  for (const auto &[key, value] : object.items()) {
    if (key != "format_version" && key != "name" && key != "base" && key != "lane_axis") {
      readField(*machine, key, value, origin);
    }
  }
  return *machine;
}

std::string machineJson(const Machine &machine) {
  nlohmann::ordered_json object{{"format_version", machineFormatVersion}, {"name", machine.name}};
  for (const MachineField &field : machineFields) {
    std::visit([&](auto member) { object[std::string(field.key)] = machine.*member; }, field.member);
  }
  if (!machine.laneAxis.empty()) {
    object["lane_axis"] = machine.laneAxis;
  }
  return object.dump(2) + "\n";
}

Machine findMachine(const std::string &nameOrPath) {
  if (const std::optional<Machine> machine = namedMachine(nameOrPath)) {
    return *machine;
  }
  if (std::error_code ignored; !std::filesystem::exists(nameOrPath, ignored)) {
    throw UserError(fmt::format("'{}' is neither a file nor the name of a machine shape; the names are {}", nameOrPath,
                                machineNames));
  }
  return parseMachine(readSource(nameOrPath)->text(), nameOrPath);
}

} // namespace moa
