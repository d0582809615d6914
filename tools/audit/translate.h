#pragma once

#include "tools/audit/model.h"

namespace clang {
class FunctionDecl;
} // namespace clang

namespace moa::audit {

Function translateFunction(const clang::FunctionDecl &declaration);

} // namespace moa::audit
