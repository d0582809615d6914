#include "compiler/driver/verify/guarded_call.h"

#include "compiler/driver/process.h"
#include "compiler/support/stack.h"
#include "runtime/structure.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>

namespace moa::driver {
namespace {

using runtime::Array;

bool sameBytes(std::span<const std::byte> left, std::span<const std::byte> right) {
  return left.size() == right.size() && std::memcmp(left.data(), right.data(), left.size()) == 0;
}

/// Memory between two inaccessible regions, shared with child processes.
class GuardedMemory {
public:
  GuardedMemory(std::size_t size, const CallSetting &setting, std::size_t misalignment = 0) : poison_(setting.poison) {
    const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
    requireMemory(size <= PTRDIFF_MAX);
    const std::size_t guard = 16 * page;
    const std::size_t open = (size + misalignment + page - 1) / page * page;
    void *mapping = mmap(nullptr, open + 2 * guard, PROT_NONE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    requireMemory(mapping != MAP_FAILED);
    mapping_ = {mapping, [length = open + 2 * guard](void *address) { munmap(address, length); }};
    pages_ = {static_cast<std::byte *>(mapping) + guard, open};
    requireMemory(open == 0 || mprotect(pages_.data(), open, PROT_READ | PROT_WRITE) == 0);
    std::memset(pages_.data(), poison_, open);
    bytes_ = pages_.subspan(setting.guardsEnd ? open - size : misalignment, size);
  }

  [[nodiscard]] std::span<std::byte> bytes() const { return bytes_; }

  [[nodiscard]] bool isSlackIntact() const {
    const auto isPoison = [&](std::byte value) { return value == std::byte{poison_}; };
    return std::all_of(pages_.data(), bytes_.data(), isPoison) &&
           std::all_of(bytes_.data() + bytes_.size(), pages_.data() + pages_.size(), isPoison);
  }

private:
  unsigned char poison_;
  std::shared_ptr<void> mapping_;
  std::span<std::byte> pages_;
  std::span<std::byte> bytes_;
};

/// Returns how the child ended, if not by finishing `work`.
std::string runInChild(const std::function<void()> &work) {
  constexpr std::size_t kernelStackBytes = std::size_t{2} << 20U;
  constexpr int finished = 77;
  // A kernel that calls `exit` would print its copy of what is waiting.
  static_cast<void>(std::fflush(nullptr));
  const pid_t child = fork();
  refuseUnless(child >= 0, "cannot start a process for the kernel: {}", std::strerror(errno));
  if (child == 0) {
    dup2(STDERR_FILENO, STDOUT_FILENO); // what a kernel prints is no part of the report
    const rlimit none{0, 0};
    setrlimit(RLIMIT_CORE, &none);
    std::signal(SIGSEGV, SIG_DFL); // in place of a sanitizer's handler
    // A new thread also has a new OpenMP team: the parent's threads do not exist here.
    runOnStack(kernelStackBytes, [&] {
      work();
      std::_Exit(finished);
    });
  }
  const int status = waitForProcess(child);
  if (status == 128 + SIGSEGV || status == 128 + SIGBUS) {
    return "it touched memory outside its arrays, or overflowed its stack";
  }
  if (status > 128) {
    return fmt::format("it was ended by a signal: {}", strsignal(status - 128));
  }
  return status == finished ? "" : fmt::format("it ended its process with status {}", status);
}

std::string misplacedWrite(const Parameter &parameter, const Array &before, const Array &after, int status,
                           const Environment &environment) {
  const bool mayChange = parameter.role == Role::Result || (parameter.role == Role::InOut && status == 0);
  if (!mayChange && !sameBytes(before.bytes(), after.bytes())) {
    return parameter.role == Role::Input ? fmt::format("it changed its input '{}'", parameter.name)
                                         : fmt::format("it failed, yet changed '{}'", parameter.name);
  }
  if (mayChange && status == 0 &&
      !sameBytes(runtime::overlay(liveEntries(parameter, after, environment), before).bytes(), after.bytes())) {
    return fmt::format("it wrote past the live entries of '{}'", parameter.name);
  }
  return "";
}

} // namespace

std::string describe(const CallSetting &setting) {
  return fmt::format("{} thread{} and {} workspace", setting.threads, setting.threads == 1 ? "" : "s",
                     setting.givesWorkspace ? "a given" : "no");
}

Array liveEntries(const Parameter &parameter, const Array &storage, const Environment &environment) {
  return runtime::slice(runtime::Shape(storage.rank()), extentsOf(parameter.finalShape, environment), storage);
}

std::vector<Array> liveEntries(const Signature &signature, const Arguments &arguments, Outcome outcome) {
  const Environment environment = environmentOf(signature, arguments);
  for (std::size_t position = 0; position < outcome.arrays.size(); ++position) {
    outcome.arrays[position] = liveEntries(signature.parameters[position], outcome.arrays[position], environment);
  }
  return std::move(outcome.arrays);
}

GuardedResult callGuarded(const Signature &signature, const NativeKernel &kernel, const Arguments &arguments,
                          const CallSetting &setting) {
  const Environment environment = environmentOf(signature, arguments);
  const bool isValid = failedPrecondition(signature, environment) == nullptr;
  std::vector<Array> before = withEmptyResults(signature, arguments);
  for (Array &result : std::span(before).subspan(arguments.inputs.size())) {
    std::ranges::fill(result.mutableBytes(), std::byte{setting.poison});
  }
  std::vector<GuardedMemory> memory;
  std::vector<void *> addresses;
  for (const Array &value : before) {
    addresses.push_back(memory.emplace_back(value.bytes().size(), setting).bytes().data());
    std::memcpy(addresses.back(), value.bytes().data(), value.bytes().size());
  }
  const bool givesWorkspace = setting.givesWorkspace && kernel.workspaceBytes != nullptr && isValid;
  const GuardedMemory workspace(givesWorkspace ? kernel.workspaceBytes(arguments.sizes.data()) : 0, setting, 1);
  const GuardedMemory returned(sizeof(int), setting);

  GuardedResult result;
  result.violation = runInChild([&] {
    if (kernel.setThreads != nullptr) {
      kernel.setThreads(setting.threads);
    }
    const int status =
        kernel.call(addresses.data(), arguments.sizes.data(), givesWorkspace ? workspace.bytes().data() : nullptr);
    std::memcpy(returned.bytes().data(), &status, sizeof status);
  });
  std::memcpy(&result.status, returned.bytes().data(), sizeof result.status);
  if (result.violation.empty() && !workspace.isSlackIntact()) {
    result.violation = "it wrote outside its workspace";
  }
  if (result.violation.empty() && result.status == 0 && !isValid) {
    return result;
  }
  for (std::size_t position = 0; position < before.size() && result.violation.empty(); ++position) {
    const Parameter &parameter = signature.parameters[position];
    Array after(before[position].type(), before[position].shape());
    std::memcpy(after.mutableBytes().data(), addresses[position], after.bytes().size());
    result.violation = memory[position].isSlackIntact()
                           ? misplacedWrite(parameter, before[position], after, result.status, environment)
                           : fmt::format("it wrote outside '{}'", parameter.name);
    if (result.status == 0) {
      result.arrays.push_back(liveEntries(parameter, after, environment));
    }
  }
  return result;
}

} // namespace moa::driver
