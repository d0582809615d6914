#include "tests/dnf/specs.h"

#include "compiler/check/check.h"
#include "compiler/dnf/derivation.h"
#include "compiler/dnf/reduce.h"
#include "compiler/driver/reference.h"
#include "compiler/driver/verify/compare.h"
#include "compiler/driver/verify/random.h"

#include <gtest/gtest.h>

#include <sstream>
#include <stdexcept>

namespace moa::dnf {
namespace {

void expectSameOutcome(const driver::Outcome &expected, const driver::Outcome &actual) {
  ASSERT_EQ(actual.status == Status::Ok, expected.status == Status::Ok);
  for (std::size_t position = 0; position < expected.arrays.size(); ++position) {
    EXPECT_FALSE(driver::firstDifference(expected.arrays[position], actual.arrays[position])) << position;
  }
}

} // namespace

graph::Kernel graphOf(const std::string &spec, const FixedSizes &fixed) {
  CheckResult result = checkSource(makeSource("test.moa", spec), {.fixedSizes = fixed});
  if (!result.ok()) {
    throw std::runtime_error(render(result.diagnostics));
  }
  return std::move(result.kernels.front());
}

std::string statementsOf(const std::string &spec, const FixedSizes &fixed) {
  std::istringstream lines(print({derive(graphOf(spec, fixed))}, Notation::Plain));
  std::string text;
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with("    ")) {
      text += line.substr(3);
    } else if (line.starts_with("  ")) {
      text += (text.empty() ? "" : "\n") + line.substr(2);
    }
  }
  return text;
}

driver::Arguments randomArguments(const Signature &signature, std::uint64_t seed) {
  driver::Random random(seed);
  driver::Arguments arguments;
  Environment sizes;
  for (const Size &size : signature.sizes) {
    arguments.sizes.push_back(size.fixed.value_or(random.between(0, 5)));
    sizes.variables[size.variable].integer = arguments.sizes.back();
  }
  for (const Parameter &parameter : signature.parameters) {
    if (parameter.role == Role::Result) {
      continue;
    }
    runtime::Array array(driver::elementTypeOf(parameter.type), driver::extentsOf(parameter.storage, sizes));
    for (std::int64_t offset = 0; offset < array.count(); ++offset) {
      if (isFloat(parameter.type)) {
        array.setReal(offset, random.normal());
      } else {
        array.setInteger(offset, parameter.type == Type::Bool ? random.between(0, 1) : random.between(-1, 5));
      }
    }
    arguments.inputs.push_back(std::move(array));
  }
  return arguments;
}

RoundTrips expectRoundTrip(const std::string &spec, const FixedSizes &fixed) {
  const graph::Kernel original = graphOf(spec, fixed);
  RoundTrips trips;
  for (const Notation notation : {Notation::Plain, Notation::Unicode}) {
    const std::string printed = print({derive(original)}, notation);
    SCOPED_TRACE(printed);
    const graph::Kernel reread = graphOf(printed);
    for (std::uint64_t seed = 0; seed < 40; ++seed) {
      const driver::Arguments arguments = randomArguments(original.signature, seed);
      const driver::Outcome expected = driver::runReference(original, arguments);
      expectSameOutcome(expected, driver::runReference(reread, arguments));
      ++(expected.status == Status::Ok ? trips.succeeded : trips.faulted);
    }
  }
  return trips;
}

} // namespace moa::dnf
