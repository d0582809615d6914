#include "compiler/plan/storage.h"

#include "compiler/symbolic/polynomial.h"

namespace moa {
namespace {

Temporary arrayOf(const Plan &plan, const std::string &name) {
  if (const Parameter *found = parameterNamed(plan.signature, name)) {
    return {name, found->type, found->storage};
  }
  const auto found = std::ranges::find(plan.temporaries, name, &Temporary::name);
  ensure(found != plan.temporaries.end(), "no array is called " + name);
  return *found;
}

} // namespace

std::vector<Expr> storageOf(const Plan &plan, const std::string &array) { return arrayOf(plan, array).storage; }

Type storedTypeOf(const Plan &plan, const std::string &array) { return arrayOf(plan, array).type; }

Expr flatOffset(std::span<const Expr> indices, const std::vector<Expr> &storage) {
  const Expr offset = gamma({indices.begin(), indices.end()}, storage);
  if (indices.size() < 2 || std::ranges::none_of(indices, [](Expr index) { return index.op() == Op::Modulo; })) {
    return offset;
  }
  Facts facts;
  for (const Expr extent : storage) {
    facts = facts.assuming(less(indexConstant(0), extent));
  }
  return facts.simplify(offset);
}

Expr offsetOf(const Plan &plan, const std::string &array, const std::vector<Expr> &indices) {
  return flatOffset(indices, storageOf(plan, array));
}

Expr capacityOf(const std::vector<Expr> &extents) {
  constexpr std::int64_t tooMany = std::int64_t{1} << 60;
  double numbers = 1;
  for (const Expr extent : extents) {
    numbers *= isConstant(extent) ? static_cast<double>(extent.integer()) : 1;
  }
  return numbers < static_cast<double>(tooMany) ? productOf(extents) : indexConstant(tooMany);
}

} // namespace moa
