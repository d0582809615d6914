#include "tools/audit/parse.h"

#include "tools/audit/translate.h"

#include <clang/AST/ASTContext.h>
#include <clang/AST/Decl.h>
#include <clang/Frontend/ASTUnit.h>
#include <clang/Tooling/Tooling.h>

namespace moa::audit {
namespace {

std::string elementName(const clang::ASTContext &context, clang::QualType type) {
  if (type->isVoidType()) {
    return "void";
  }
  if (type->isBooleanType()) {
    return "bool";
  }
  if (type->isBFloat16Type()) {
    return "bf16";
  }
  if (type->isRealFloatingType()) {
    return "f" + std::to_string(context.getTypeSize(type));
  }
  if (type->isIntegerType()) {
    return (type->isSignedIntegerType() ? "i" : "u") + std::to_string(context.getTypeSize(type));
  }
  return "other";
}

CSignature signatureOf(const clang::FunctionDecl &function) {
  const clang::ASTContext &context = function.getASTContext();
  CSignature signature{.name = function.getNameAsString(),
                       .result = elementName(context, function.getReturnType()),
                       .isStatic = !function.isExternallyVisible()};
  for (const clang::ParmVarDecl *parameter : function.parameters()) {
    const clang::QualType type = parameter->getType();
    const bool isPointer = type->isPointerType();
    signature.parameters.push_back(
        {.name = parameter->getNameAsString(),
         .spelling = type.getAsString(context.getPrintingPolicy()),
         .element = elementName(context, isPointer ? context.getBaseElementType(type->getPointeeType()) : type),
         .isPointer = isPointer});
  }
  return signature;
}

} // namespace

std::optional<Source> parseSource(const std::string &path, const std::string &text,
                                  const std::vector<std::string> &compilerFlags) {
  // Clang has no openacc.h of its own, so GCC's folder is searched last.
  std::vector<std::string> flags = {
      "-xc", "-fopenacc", "-w", "-resource-dir", MOAC_CLANG_RESOURCE_DIR, "-idirafter", MOAC_OPENACC_INCLUDE_DIR};
  flags.insert(flags.end(), compilerFlags.begin(), compilerFlags.end());
  const std::string safePath = path.starts_with('-') || path.starts_with('@') ? "./" + path : path;
  const std::unique_ptr<clang::ASTUnit> unit = clang::tooling::buildASTFromCodeWithArgs(text, flags, safePath, "moac");
  if (!unit || unit->getDiagnostics().hasErrorOccurred()) {
    return std::nullopt;
  }
  Source source;
  for (const clang::Decl *declaration : unit->getASTContext().getTranslationUnitDecl()->decls()) {
    const auto *function = llvm::dyn_cast<clang::FunctionDecl>(declaration);
    if (function != nullptr && function->doesThisDeclarationHaveABody() &&
        unit->getSourceManager().isInMainFile(function->getLocation())) {
      source.signatures.push_back(signatureOf(*function));
      source.functions.push_back(translateFunction(*function));
    }
  }
  return source;
}

} // namespace moa::audit
