#include "compiler/symbolic/signature.h"

namespace moa {

Facts factsOf(const Signature &signature) {
  Facts facts;
  for (const Size &size : signature.sizes) {
    facts = facts.assuming(lessEqual(indexConstant(0), size.variable));
  }
  for (const Precondition &precondition : signature.preconditions) {
    facts = facts.assuming(precondition.holds);
  }
  return facts;
}

} // namespace moa
