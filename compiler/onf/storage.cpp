#include "compiler/onf/storage.h"

#include "compiler/support/error.h"
#include "compiler/symbolic/polynomial.h"

#include <algorithm>

namespace moa::onf {
namespace {

/// The `member` of the parameter of that name, or else the `otherMember` of one of the `others`.
template <typename Value, typename Other>
Value propertyOfArray(const std::string &array, const Signature &signature, Value Parameter::*member,
                      const std::vector<Other> &others, Value Other::*otherMember) {
  const auto parameter = std::ranges::find(signature.parameters, array, &Parameter::name);
  if (parameter != signature.parameters.end()) {
    return (*parameter).*member;
  }
  const auto other = std::ranges::find(others, array, &Other::name);
  if (other == others.end()) {
    internalError("no array is called " + array);
  }
  return (*other).*otherMember;
}

} // namespace

std::vector<Expr> storageOf(const Plan &plan, const std::string &array) {
  return propertyOfArray(array, plan.signature, &Parameter::storage, plan.temporaries, &Temporary::storage);
}

Type storedTypeOf(const Plan &plan, const std::string &array) {
  return propertyOfArray(array, plan.signature, &Parameter::type, plan.temporaries, &Temporary::type);
}

Type storedTypeOf(const Kernel &kernel, const std::string &array) {
  return propertyOfArray(array, kernel.signature, &Parameter::type, kernel.buffers, &Buffer::type);
}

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

Buffer bufferOf(const Temporary &temporary) {
  return {.name = temporary.name, .type = temporary.type, .elements = capacityOf(temporary.storage)};
}

} // namespace moa::onf
