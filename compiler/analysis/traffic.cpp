#include "compiler/analysis/traffic.h"

#include "compiler/analysis/cache_model.h"
#include "compiler/analysis/regions.h"

namespace moa::analysis {
namespace {

/// Every count below this is exact as a double.
constexpr double mostBytes = 0x1p53;

std::int64_t wholeBytes(double bytes) {
  if (bytes >= mostBytes) {
    throw UserError("the sizes are too large: the traffic passes 2^53 bytes");
  }
  return static_cast<std::int64_t>(bytes);
}

/// The parameters that lie in memory.
std::vector<const Parameter *> arraysOf(const Plan &plan) {
  auto arrays = mapped(plan.signature.parameters, [](const Parameter &parameter) { return &parameter; });
  std::erase_if(arrays, [](const Parameter *one) { return one->shape.empty() && one->role == Role::Input; });
  return arrays;
}

/// Formulas are for sizes at which no range is empty and no stencil is wider than its array.
Facts factsForFormulas(const Signature &signature) {
  Facts facts = factsOf(signature);
  for (const std::int64_t least : {1, 2, 8}) {
    for (const Size &size : signature.sizes) {
      const Facts larger = facts.assuming(lessEqual(indexConstant(least), size.variable));
      facts = larger.proves(boolConstant(false)) ? facts : larger;
    }
  }
  return facts;
}

/// The first formula that is shown to be right or, given the number, that agrees with it.
LeastBytes leastBytes(const std::vector<Region> &regions, const Parameter &parameter, bool isWrite, const Facts &facts,
                      std::optional<std::int64_t> number, const Environment &environment) {
  const std::int64_t bytes = byteSize(parameter.type);
  const std::vector<Expr> &shape = isWrite ? parameter.finalShape : parameter.shape;
  const Expr whole = productOf(shape);
  const std::optional<Expr> volume = volumeOf(regions, facts);
  if (!number) {
    return {.formula = volume.value_or(whole) * bytes, .formulaIsBound = !volume};
  }
  const auto agrees = [&](Expr elements) {
    return bindsAll(environment, elements) && evaluate(elements * bytes, environment).integer == *number;
  };
  for (const std::optional<Expr> &candidate :
       {volume, scatteredVolumeOf(regions, shape, facts), std::optional(whole)}) {
    if (candidate && agrees(*candidate)) {
      return {.formula = *candidate * bytes, .number = number};
    }
  }
  return {.formula = whole * bytes, .formulaIsBound = true, .number = number};
}

void addFormulas(Traffic &traffic, const Plan &plan, const Environment &environment) {
  const Facts facts = factsForFormulas(plan.signature);
  std::map<std::string, NeededRegions> needed = neededRegions(plan, facts);
  for (ArrayTraffic &array : traffic.arrays) {
    const Parameter &parameter = *parameterNamed(plan.signature, array.name);
    array.read = leastBytes(needed[array.name].read, parameter, false, facts, array.read.number, environment);
    array.written = leastBytes(needed[array.name].written, parameter, true, facts, array.written.number, environment);
  }
}

struct NeededAccesses {
  const Parameter *parameter = nullptr;
  AccessTree read;
  AccessTree written;
};

std::vector<NeededAccesses> neededAccesses(const Plan &plan) {
  std::map<std::string, NeededRegions> needed = neededRegions(plan, factsOf(plan.signature));
  return mapped(arraysOf(plan), [&](const Parameter *array) {
    return NeededAccesses{array, accessTreeOf(needed[array->name].read, array->name, plan),
                          accessTreeOf(needed[array->name].written, array->name, plan)};
  });
}

double bytesIn(const std::vector<Expr> &shape, Type type, const Environment &environment) {
  double bytes = byteSize(type);
  for (const Expr extent : shape) {
    bytes *= static_cast<double>(evaluate(extent, environment).integer);
  }
  return bytes;
}

Traffic countMinimum(const std::vector<NeededAccesses> &accesses, const Scenario &scenario) {
  Traffic traffic{.assumptions = scenario.assumptions};
  for (const auto &[parameter, read, written] : accesses) {
    const Parameter &array = *parameter;
    const auto most = static_cast<double>(wholeBytes(bytesIn(array.finalShape, array.type, scenario.environment)));
    const auto count = [&](const AccessTree &tree) {
      MovedElements moved =
          CacheWalker({.elementBytes = {{array.name, byteSize(array.type)}}}, scenario.environment).movedBy(tree);
      traffic.isEstimate = traffic.isEstimate || moved.isEstimate;
      return LeastBytes{.number = wholeBytes(std::min(most, moved.arrays[array.name].read * byteSize(array.type)))};
    };
    traffic.arrays.push_back({.name = array.name, .read = count(read), .written = count(written)});
  }
  return traffic;
}

std::int64_t minimumBytesOf(const Traffic &traffic) {
  std::int64_t total = 0;
  for (const ArrayTraffic &array : traffic.arrays) {
    total += array.read.number.value_or(0) + array.written.number.value_or(0);
  }
  return total;
}

/// A task's own buffer is used over and over, so it is taken to stay in the cache if it fills at most half.
Cache cacheFor(const SizedCall &call, const Environment &sizes) {
  Cache cache{.bytes = call.cacheBytes};
  for (const Parameter &parameter : call.plan.signature.parameters) {
    cache.elementBytes[parameter.name] = byteSize(parameter.type);
  }
  for (const onf::Buffer &buffer : call.loops.buffers) {
    if (buffer.home == onf::Home::Shared ||
        2 * bytesIn({buffer.elements}, buffer.type, sizes) > static_cast<double>(call.cacheBytes)) {
      cache.elementBytes[buffer.name] = byteSize(buffer.type);
    }
  }
  return cache;
}

void addScheduled(Traffic &traffic, const MovedElements &moved, const Cache &cache) {
  traffic.isEstimate = traffic.isEstimate || moved.isEstimate;
  for (const auto &[name, elements] : moved.arrays) {
    auto array = std::ranges::find(traffic.arrays, name, &ArrayTraffic::name);
    if (array == traffic.arrays.end()) {
      const LeastBytes none{.formula = indexConstant(0), .number = 0};
      array = traffic.arrays.insert(array, {.name = name, .isParameter = false, .read = none, .written = none});
    }
    array->scheduledRead = wholeBytes(elements.read * cache.elementBytes.at(name));
    array->scheduledWritten = wholeBytes(elements.written * cache.elementBytes.at(name));
  }
  for (ArrayTraffic &array : traffic.arrays) {
    array.movesEachElementOnce = array.isParameter && !traffic.isEstimate && array.read.number == array.scheduledRead &&
                                 array.written.number == array.scheduledWritten;
  }
}

} // namespace

Traffic trafficOf(const Plan &plan) {
  Traffic traffic{mapped(arraysOf(plan), [](const Parameter *array) { return ArrayTraffic{array->name}; })};
  addFormulas(traffic, plan, {});
  return traffic;
}

Traffic trafficOf(const Plan &general, const SizedCall &call) {
  const Signature &signature = call.plan.signature;
  const Cache cache = cacheFor(call, scenarioFor(signature, call.data, {}, true).environment);
  const std::vector<NeededAccesses> needed = neededAccesses(call.plan);
  const AccessTree scheduled =
      accessTreeOf(call.loops, [&](const std::string &array) { return cache.elementBytes.contains(array); });
  OpenData open;
  for (const NeededAccesses &accesses : needed) {
    open.addFrom(accesses.read, call.data);
    open.addFrom(accesses.written, call.data);
  }
  // The plan says what each array is for. A schedule may also branch on a position.
  const std::set<std::string> positions = open.positions;
  open.addFrom(scheduled, call.data);
  std::erase_if(open.lengths, [&](const std::string &array) { return positions.contains(array); });
  open.positions.insert(positions.begin(), positions.end());

  Scenario scenario = scenarioFor(signature, call.data, open, true);
  Traffic traffic = countMinimum(needed, scenario);
  if (!open.lengths.empty() || !open.scalars.empty()) {
    Scenario smallest = scenarioFor(signature, call.data, open, false);
    if (Traffic other = countMinimum(needed, smallest); minimumBytesOf(other) > minimumBytesOf(traffic)) {
      traffic = std::move(other);
      scenario = std::move(smallest);
    }
  }
  addFormulas(traffic, general, scenario.environment);
  addScheduled(traffic, CacheWalker(cache, scenario.environment).movedBy(scheduled), cache);
  return traffic;
}

} // namespace moa::analysis
