#include "tests/random/trial.h"

#include "compiler/check/check.h"
#include "compiler/driver/reference.h"
#include "compiler/driver/verify/compare.h"
#include "compiler/driver/verify/guarded_call.h"
#include "compiler/driver/verify/random.h"
#include "compiler/driver/verify/sizes.h"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <stdexcept>

namespace moa::fuzz {
namespace {

using driver::Random;

enum class Style : std::uint8_t { Small, Degenerate, Wild, Awkward, Long, Large, NearThresholds };

/// Next to a number at which the schedule changes, on some machine shape: the rows that fill a tile or are packed, a
/// block, a group of terms, a chunk or a span.
std::int64_t nearThreshold(std::int64_t most, Random &random) {
  std::vector<std::int64_t> thresholds{2,   4,   6,   8,   12,   16,   24,   32,   48,   64,    96,
                                       128, 256, 264, 512, 1024, 2048, 3072, 4096, 8192, 16384, 32768};
  std::erase_if(thresholds, [&](std::int64_t threshold) { return threshold > most || threshold * 16 < most; });
  return random.pick(thresholds) + random.between(-1, 1);
}

std::int64_t anySize(Style style, Random &random) {
  if (style == Style::Degenerate) {
    return random.pick<std::int64_t>({0, 0, 1, 1, 2, 3});
  }
  return style == Style::Awkward || style == Style::Large
             ? random.pick<std::int64_t>({2, 3, 7, 8, 9, 15, 16, 17, 19, 33})
             : random.between(1, 5);
}

Environment drawSizes(const Signature &signature, Style style, Random &random) {
  Environment sizes;
  for (const Size &size : signature.sizes) {
    sizes.variables[size.variable].integer = anySize(style, random);
  }
  if (style == Style::Long) {
    sizes.variables[random.pick(signature.sizes).variable].integer = random.pick<std::int64_t>({67, 130, 257, 1031});
  }
  if (style == Style::NearThresholds) {
    // Each size may take all that the ones before it have left.
    std::int64_t room = 65536;
    for (const Size &size : random.shuffled(signature.sizes)) {
      const std::int64_t value =
          size.fixed.value_or(nearThreshold(std::max<std::int64_t>(room >> random.between(0, 9), 2), random));
      sizes.variables[size.variable].integer = value;
      room = 4 * room / std::max<std::int64_t>(value, 4) / 2;
    }
  }
  if (const auto live = sizes.variables.find(namedVariable("t")); live != sizes.variables.end()) {
    sizes.variables[namedVariable("T")].integer = live->second.integer + (random.oneIn(8) ? 0 : random.between(1, 3));
  }
  for (const Size &size : signature.sizes) {
    sizes.variables[size.variable].integer = size.fixed.value_or(sizes.variables[size.variable].integer);
  }
  return sizes;
}

double anyReal(bool isWild, Random &random) {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  if (isWild && random.oneIn(6)) {
    return random.pick<double>({0.0, -0.0, infinity, -infinity, std::nan(""), 1e30, -3e9, 1e-40, 300});
  }
  return random.oneIn(8) ? static_cast<double>(random.between(-2, 2)) : random.normal();
}

std::int64_t anyInteger(Type type, bool isWild, Random &random) {
  if (type == Type::Bool) {
    return random.between(0, 1);
  }
  const auto highest = static_cast<std::int64_t>((std::uint64_t{1} << ((8U * byteSize(type)) - 1)) - 1);
  return isWild && random.oneIn(5) ? random.pick<std::int64_t>({highest, -highest - 1, -1}) : random.between(-9, 9);
}

runtime::Array drawInput(const Parameter &parameter, Expr limit, const Environment &sizes, Style style,
                         Random &random) {
  const bool isWild = style == Style::Wild;
  // At these magnitudes one rounding of an exponent is more than exp can bear.
  const double scale = style == Style::Large ? random.pick<double>({30, 1e3, 2e4, 2e4}) : 1;
  runtime::Array array(driver::elementTypeOf(parameter.type), driver::extentsOf(parameter.storage, sizes));
  const std::int64_t end = limit ? std::max<std::int64_t>(evaluate(limit, sizes).integer, 1) : 0;
  const bool breaksLimit = isWild && random.oneIn(2);
  for (std::int64_t offset = 0; offset < array.count(); ++offset) {
    if (isFloat(parameter.type)) {
      array.setReal(offset, anyReal(isWild, random) * (parameter.type == Type::F16 ? std::min(scale, 1e3) : scale));
    } else if (limit) {
      array.setInteger(offset, breaksLimit ? random.between(-1, end) : random.between(0, end - 1));
    } else {
      array.setInteger(offset, anyInteger(parameter.type, isWild, random));
    }
  }
  return array;
}

std::optional<Call> drawCall(const Program &program, const graph::Kernel &kernel, Style style, Random &random) {
  const Signature &signature = kernel.signature;
  const Environment sizes = drawSizes(signature, style, random);
  const int allowance = style == Style::NearThresholds ? 20 : 1;
  Call call{.isWild = style == Style::Wild};
  for (const Size &size : signature.sizes) {
    call.arguments.sizes.push_back(sizes.variables.at(size.variable).integer);
  }
  for (const Parameter &parameter : signature.parameters) {
    const runtime::Shape storage = driver::extentsOf(parameter.storage, sizes);
    if (runtime::checkedCount(storage).value_or(std::numeric_limits<std::int64_t>::max()) > 40000 * allowance) {
      return std::nullopt;
    }
    if (parameter.role != Role::Result) {
      const auto input =
          std::ranges::find(program.inputs, parameter.name, [](const Input &in) { return in.value.text; });
      const Expr limit = input == program.inputs.end() ? Expr() : input->limit;
      call.arguments.inputs.push_back(drawInput(parameter, limit, sizes, style, random));
    }
  }
  if (driver::referenceCost(kernel, driver::environmentOf(signature, call.arguments)) > 1e5 * allowance) {
    return std::nullopt;
  }
  call.expected = driver::runReference(kernel, call.arguments);
  return call;
}

bool isAllowedStatus(const driver::Outcome &expected, Status actual) {
  return actual == expected.status ||
         (actual == Status::IndexOutOfRange && (expected.faults & runtime::indexFault) != 0) ||
         (actual == Status::DivisionByZero && (expected.faults & runtime::divisionFault) != 0);
}

std::vector<runtime::Array> liveArrays(const Trial &trial, const Call &call, const driver::Outcome &outcome) {
  const Signature &signature = trial.kernel.signature;
  const Environment environment = driver::environmentOf(signature, call.arguments);
  std::vector<runtime::Array> arrays;
  arrays.reserve(outcome.arrays.size());
  for (std::size_t position = 0; position < outcome.arrays.size(); ++position) {
    arrays.push_back(driver::liveEntries(signature.parameters[position], outcome.arrays[position], environment));
  }
  return arrays;
}

/// A well-shaped program may still be bound to fail, and the checker may see that.
bool isCertainFault(const Diagnostic &diagnostic) {
  return diagnostic.code == "index-out-of-range" || diagnostic.code == "division-by-zero";
}

/// Shrinking may leave a law that is false.
bool isTrueLaw(const Trial &trial, const Call &call, std::size_t parameter) {
  return call.expected.status == Status::Ok &&
         trial.kernel.signature.parameters[parameter].name.starts_with(lawPrefix) &&
         call.expected.arrays[parameter].integer(0) != 0;
}

graph::Kernel onlyKernel(CheckResult result) {
  if (!result.ok()) {
    throw std::runtime_error(render(result.diagnostics));
  }
  return std::move(result.kernels.front());
}

} // namespace

std::optional<graph::Kernel> checkedKernel(const std::string &spec) {
  CheckResult checked = checkSource(makeSource("dnf.moa", spec));
  const auto isRefusal = [](const Diagnostic &one) { return one.severity == Severity::Error && isCertainFault(one); };
  return std::ranges::any_of(checked.diagnostics, isRefusal) ? std::nullopt
                                                             : std::optional(onlyKernel(std::move(checked)));
}

Trial prepareTrial(const Program &program, const std::string &kernelName) {
  Random random(~program.seed);
  Trial trial;
  for (const char *size : {"n", "m", "k"}) {
    // From 2 up, which is all that a generated program requires.
    if (const auto value = random.pick<std::int64_t>({2, 3, 4, 5, 8, 16}); random.oneIn(8)) {
      trial.fixedSizes[size] = value;
    }
  }
  trial.spec = specOf(program, kernelName);
  CheckResult checked = checkSource(makeSource("random.moa", trial.spec), {.fixedSizes = trial.fixedSizes});
  if (std::ranges::any_of(checked.diagnostics, isCertainFault)) {
    return trial;
  }
  trial.kernel = onlyKernel(std::move(checked));
  std::vector styles{Style::Small, Style::Degenerate, Style::Wild, Style::Awkward, Style::Long};
  if (program.family == Family::Rewrites) {
    styles.insert(styles.end(), 3, Style::Large);
    styles.insert(styles.end(), 4, Style::NearThresholds);
  }
  for (const Style style : styles) {
    for (int attempts = style == Style::Long && !random.oneIn(3) ? 0 : 3; attempts > 0; --attempts) {
      if (std::optional<Call> call = drawCall(program, trial.kernel, style, random)) {
        trial.calls.push_back(std::move(*call));
        break;
      }
    }
  }
  return trial;
}

int lawsIn(const Trial &trial, const Call &call) {
  int count = 0;
  for (std::size_t position = 0; position < trial.kernel.signature.parameters.size(); ++position) {
    count += isTrueLaw(trial, call, position) ? 1 : 0;
  }
  return count;
}

std::string brokenLaw(const Trial &trial, const Call &call, const driver::Outcome &actual) {
  for (std::size_t position = 0; actual.status == Status::Ok && position < actual.arrays.size(); ++position) {
    if (isTrueLaw(trial, call, position) && actual.arrays[position].integer(0) == 0) {
      return trial.kernel.signature.parameters[position].name + " is false, which no rounding can explain";
    }
  }
  return {};
}

std::string disagreement(const Trial &trial, const Call &call, const driver::Outcome &actual, bool isExact) {
  if (!isAllowedStatus(call.expected, actual.status)) {
    return fmt::format("status '{}', expected '{}'", driver::describe(actual.status),
                       driver::describe(call.expected.status));
  }
  if (actual.status != Status::Ok) {
    return {};
  }
  const std::vector<runtime::Array> wanted = liveArrays(trial, call, call.expected);
  const std::vector<runtime::Array> found = liveArrays(trial, call, actual);
  std::optional<driver::RoundingJudge> judge;
  for (std::size_t position = 0; position < wanted.size(); ++position) {
    std::optional<std::int64_t> offset = driver::firstDifference(wanted[position], found[position]);
    if (offset && !isExact) {
      const auto excess =
          (judge ? *judge : judge.emplace(trial.kernel, call.arguments, wanted)).firstExcess(position, found[position]);
      offset = excess ? std::optional(excess->offset) : std::nullopt;
    }
    if (offset) {
      return fmt::format("element {} of {} is {}, expected {}", *offset,
                         trial.kernel.signature.parameters[position].name, found[position].real(*offset),
                         wanted[position].real(*offset));
    }
  }
  return {};
}

} // namespace moa::fuzz
