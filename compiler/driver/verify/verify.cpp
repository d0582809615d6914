#include "compiler/driver/verify/verify.h"

#include "compiler/driver/verify/compare.h"
#include "compiler/driver/verify/data.h"
#include "runtime/format.h"

namespace moa::driver {
namespace {

using runtime::Array;

/// The first is compared with the reference, and the others with the first.
constexpr auto callSettings = std::to_array<CallSetting>({
    {.threads = 2, .givesWorkspace = true},
    {.threads = 1, .guardsEnd = false, .poison = 0x5A},
    {.threads = 3, .givesWorkspace = true, .guardsEnd = false, .poison = 0x7B},
});

bool isExpectedStatus(int status, const Outcome &expected) {
  const bool hasBothFaults = expected.faults == (runtime::indexFault | runtime::divisionFault);
  return status == static_cast<int>(expected.status) ||
         (hasBothFaults && status == static_cast<int>(Status::DivisionByZero));
}

std::string describeElement(const Parameter &parameter, const Array &array, std::int64_t offset) {
  const std::string index =
      array.rank() == 0 ? "" : runtime::toString(runtime::indexAt(offset, array.shape())) + " psi ";
  return fmt::format("{}{} is {}", index, parameter.name, runtime::formatElement(array, offset));
}

class Verifier {
public:
  Verifier(const graph::Kernel &kernel, const NativeKernel &native, const VerifyOptions &options)
      : kernel_(kernel), signature_(kernel.signature), native_(native), options_(options) {}

  void check(const Arguments &arguments, const Outcome &expected, double maxWork) {
    const bool isRefusal = expected.status != Status::Ok;
    if (report_.mismatch || expected.status == Status::NoMemory || (isRefusal && !options_.checksErrors)) {
      return;
    }
    ++report_.cases;
    report_.refusals += isRefusal ? 1 : 0;
    std::string problem = findProblem(arguments, expected, maxWork);
    if (problem.empty() && !isRefusal) {
      problem = checkWorkspaceGrowth(arguments.sizes);
    }
    if (!problem.empty()) {
      report_.mismatch = Mismatch{arguments, problem};
    }
  }

  [[nodiscard]] const VerifyReport &report() const { return report_; }

private:
  std::string findProblem(const Arguments &arguments, const Outcome &expected, double maxWork) {
    std::vector<Array> first;
    for (const CallSetting &setting : callSettings) {
      const GuardedResult actual = callGuarded(signature_, native_, arguments, setting);
      if (!actual.violation.empty()) {
        return actual.violation;
      }
      if (!isExpectedStatus(actual.status, expected)) {
        return fmt::format("it returned '{}', but the reference gives '{}'",
                           describe(static_cast<Status>(actual.status)), describe(expected.status));
      }
      if (expected.status != Status::Ok) {
        continue;
      }
      std::string problem = first.empty() ? compareWithReference(arguments, expected, actual.arrays, maxWork)
                                          : compareCalls(first, actual.arrays, setting);
      if (!problem.empty()) {
        return problem;
      }
      first = actual.arrays;
    }
    return "";
  }

  std::string compareWithReference(const Arguments &arguments, const Outcome &outcome, const std::vector<Array> &actual,
                                   double maxWork) {
    const std::vector<Array> expected = liveEntries(signature_, arguments, outcome);
    RoundingJudge judge(kernel_, arguments, expected, maxWork);
    for (std::size_t position = 0; position < actual.size(); ++position) {
      const Parameter &parameter = signature_.parameters[position];
      const auto disagreement = [&](std::int64_t offset) {
        return fmt::format("{}, but the reference gives {}", describeElement(parameter, actual[position], offset),
                           runtime::formatElement(expected[position], offset));
      };
      report_.elements += parameter.role == Role::Input ? 0 : actual[position].count();
      report_.largestError = std::max(report_.largestError, largestError(expected[position], actual[position]));
      if (options_.isExact) {
        if (const auto offset = firstDifference(expected[position], actual[position])) {
          report_.largestShare = std::numeric_limits<double>::infinity();
          return disagreement(*offset) + ", and this target must match it bit for bit";
        }
        continue;
      }
      const auto excess = judge.firstExcess(position, actual[position]);
      report_.largestShare = std::max(report_.largestShare, judge.largestShare(position, actual[position]));
      if (excess) {
        return fmt::format("{}, and rounding explains no more than {:.2g}", disagreement(excess->offset),
                           excess->allowed);
      }
    }
    return "";
  }

  [[nodiscard]] std::string compareCalls(const std::vector<Array> &first, const std::vector<Array> &later,
                                         const CallSetting &setting) const {
    for (std::size_t position = 0; position < first.size(); ++position) {
      if (const auto offset = firstDifference(first[position], later[position])) {
        return fmt::format("its result does not repeat: {} with {}, but {} with {}",
                           describeElement(signature_.parameters[position], first[position], *offset),
                           describe(callSettings.front()), runtime::formatElement(later[position], *offset),
                           describe(setting));
      }
    }
    return "";
  }

  std::string checkWorkspaceGrowth(const std::vector<std::int64_t> &sizes) {
    if (native_.workspaceBytes == nullptr) {
      return "";
    }
    const std::size_t bytes = native_.workspaceBytes(sizes.data());
    for (const auto &[earlier, earlierBytes] : workspaces_) {
      if (bytes < earlierBytes && std::ranges::equal(earlier, sizes, std::less_equal{})) {
        return fmt::format("its workspace falls to {} bytes from {} at the smaller sizes {}", bytes, earlierBytes,
                           describeSizes(signature_, earlier));
      }
    }
    workspaces_[sizes] = bytes;
    return "";
  }

  const graph::Kernel &kernel_;
  const Signature &signature_;
  const NativeKernel &native_;
  const VerifyOptions &options_;
  VerifyReport report_;
  std::map<std::vector<std::int64_t>, std::size_t> workspaces_;
};

} // namespace

VerifyReport verify(const graph::Kernel &kernel, const NativeKernel &native, const VerifyOptions &options) {
  Random random(options.seed);
  const std::vector<Environment> cases = chooseSizes(kernel, options.sizes, options.cases, options.work, random);
  DataMaker maker(kernel.signature, random);
  Verifier verifier(kernel, native, options);
  for (std::size_t number = 0; number < cases.size() && !verifier.report().mismatch; ++number) {
    options.progress(number, cases.size());
    const double cost = referenceCost(kernel, cases[number]);
    // An input may be an extent, and then a wild one would ask for any amount of time and memory.
    const ReferenceOptions limit{.maxWork = options.work / 4 + 4 * cost};
    Outcome expected;
    const auto accepts = [&](const Arguments &arguments) {
      expected = runReference(kernel, arguments, limit);
      return expected.status == Status::Ok;
    };
    const Arguments arguments =
        maker.make(cases[number], number % 3 == 1 ? DataStyle::Positive : DataStyle::Normal, accepts);
    verifier.check(arguments, expected, limit.maxWork);
    if (options.checksErrors && expected.status == Status::Ok && cost < options.work / 4) {
      if (const std::optional<Arguments> corrupted = maker.corrupt(cases[number], arguments)) {
        verifier.check(*corrupted, runReference(kernel, *corrupted, limit), limit.maxWork);
      }
    }
  }
  return verifier.report();
}

VerifyReport verifyOn(const graph::Kernel &kernel, const NativeKernel &native, const Arguments &arguments,
                      const VerifyOptions &options) {
  const Outcome expected = runReference(kernel, arguments);
  if (expected.status != Status::Ok) {
    throw UserError(expected.reason);
  }
  Verifier verifier(kernel, native, options);
  verifier.check(arguments, expected, ReferenceOptions().maxWork);
  return verifier.report();
}

} // namespace moa::driver
