#pragma once

#include "compiler/driver/arguments.h"
#include "compiler/driver/binding.h"
#include "compiler/driver/verify/random.h"

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <vector>

namespace moa::driver {

enum class DataStyle : std::uint8_t {
  /// Unit normal floats.
  Normal,
  /// Floats between 0 and 1, on which `sqrt` and `log` give numbers.
  Positive,
  /// For timing: small floats, every count at its largest, and indices that cover their whole range.
  Full,
};

/// Makes random inputs for one kernel. Nothing says which integers are lengths, which are indices and which are mere
/// numbers, so it learns the range of each integer input from the calls that succeed and fail.
class DataMaker {
public:
  using Accepts = std::function<bool(const Arguments &)>;

  /// The `given` inputs, already converted, are used as they are.
  DataMaker(const Signature &signature, Random &random, NamedArrays given = {});

  /// Inputs at the sizes and constrained scalars of `values`. Entries past the live ones hold poison. The last call
  /// to `accepts` is on the result, and is true unless no acceptable data was found.
  Arguments make(const Environment &values, DataStyle style, const Accepts &accepts);

  /// `valid` with one integer just outside its range, or far outside. Nothing if there are no integers.
  std::optional<Arguments> corrupt(const Environment &values, Arguments valid);

private:
  struct Bound {
    Expr highest;
    /// Whether the integers may reach a size, as lengths do and indices do not.
    bool isCount = false;
  };

  /// What is known of one integer input.
  struct Domain {
    std::set<std::size_t> refutedBounds;
    /// -1 if the integers may be negative, 1 if they may not even be 0.
    std::int64_t lowest = -1;
  };

  runtime::Array draw(std::size_t position, const Environment &values, DataStyle style);
  runtime::Array drawIntegers(std::size_t position, runtime::Array live, const Environment &values, DataStyle style);
  [[nodiscard]] std::vector<std::size_t> boundsLeft(std::size_t position, const Environment &values) const;
  [[nodiscard]] std::int64_t highestOf(std::size_t bound, std::size_t position, const Environment &values) const;
  void learn(std::size_t position, const Environment &values, const Arguments &valid, const Accepts &accepts);
  std::optional<Arguments> withConstantIntegers(Arguments arguments, const Accepts &accepts) const;

  const Signature &signature_;
  Random &random_;
  NamedArrays given_;
  /// The first is no bound at all.
  std::vector<Bound> bounds_;
  std::map<std::size_t, Domain> domains_;
};

} // namespace moa::driver
