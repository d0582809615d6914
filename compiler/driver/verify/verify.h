#pragma once

#include "compiler/check/graph.h"
#include "compiler/driver/native.h"

namespace moa::driver {

struct VerifyOptions {
  /// Demands the reference's bits, rather than its values up to rounding.
  bool isExact = false;
  /// Whether the kernel must refuse bad sizes and bad data. If not, it is never given any.
  bool checksErrors = true;
  std::uint64_t seed = 1;
  /// How many sets of sizes to try.
  std::size_t cases = 40;
  /// The operations that the reference may take on the largest.
  double work = 6e6;
  /// Sizes to keep at these values.
  SizeValues sizes = {};
  std::function<void(std::size_t done, std::size_t total)> progress = [](std::size_t, std::size_t) {};
};

struct Mismatch {
  Arguments arguments;
  std::string message;
};

struct VerifyReport {
  /// Sets of inputs on which the kernel was called, and how many of them it had to refuse.
  std::size_t cases = 0;
  std::size_t refusals = 0;
  /// Elements of outputs that were compared.
  std::int64_t elements = 0;
  double largestError = 0;
  /// The largest ratio of an element's error to what it is allowed.
  double largestShare = 0;
  /// The first. Smaller cases are tried first.
  std::optional<Mismatch> mismatch;

  /// Calls that were all refused show nothing about the results.
  [[nodiscard]] bool passes() const { return !mismatch && cases > refusals; }
};

/// Compares a compiled kernel with the reference on random data, over many sizes.
VerifyReport verify(const graph::Kernel &kernel, const NativeKernel &native, const VerifyOptions &options);

/// The same on the user's own data. Raises a UserError if the reference refuses it.
VerifyReport verifyOn(const graph::Kernel &kernel, const NativeKernel &native, const Arguments &arguments,
                      const VerifyOptions &options);

} // namespace moa::driver
