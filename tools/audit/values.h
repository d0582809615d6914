#pragma once

#include "compiler/symbolic/walk.h"
#include "tools/audit/model.h"

#include <clang/AST/ASTContext.h>
#include <clang/AST/Expr.h>
#include <clang/Basic/SourceManager.h>
#include <clang/Lex/Lexer.h>

#include <map>
#include <optional>
#include <string>

namespace moa::audit {

/// An element of an array. The offset is unset for a scalar.
struct Address {
  VariableId variable = 0;
  Expr offset;
};

/// The values of C's integer and pointer expressions as formulas, at the place that a walk over a function has
/// reached. Only translate.cpp includes this, so that Clang's headers are compiled once for both.
class Values {
public:
  Values(const clang::ASTContext &context, Function &function, const ScopeId &scope)
      : context_(context), function_(function), scope_(scope) {}

  [[nodiscard]] std::string textOf(const clang::Expr *node) const {
    const clang::SourceManager &sources = context_.getSourceManager();
    const llvm::StringRef text =
        clang::Lexer::getSourceText(sources.getExpansionRange(node->getSourceRange()), sources, context_.getLangOpts());
    std::string line;
    for (const char letter : text) {
      if (!llvm::isSpace(letter)) {
        line += letter;
      } else if (!line.ends_with(' ')) {
        line += ' ';
      }
    }
    return line;
  }

  static const clang::VarDecl *variableIn(const clang::Expr *node) {
    const auto *reference = llvm::dyn_cast<clang::DeclRefExpr>(node->IgnoreParenImpCasts());
    return reference == nullptr ? nullptr : llvm::dyn_cast<clang::VarDecl>(reference->getDecl());
  }

  VariableId idOf(const clang::VarDecl *declaration, ScopeId declaredIn = 0) {
    const auto [entry, isNew] = ids_.try_emplace(declaration->getCanonicalDecl(), function_.variables.size());
    if (isNew) {
      function_.variables.push_back({.name = declaration->getNameAsString(),
                                     .declaredIn = declaredIn,
                                     .hasKnownSize = !declaration->getType()->isPointerType()});
    }
    return entry->second;
  }

  /// A value that may differ in every iteration of every loop around it.
  Expr unknown(const std::string &name = "unknown") {
    std::vector<Expr> indices;
    for (const ScopeId id : pathTo(function_, scope_)) {
      if (function_.scopes[id].index) {
        indices.push_back(function_.scopes[id].index);
      }
    }
    return intrinsic(name + "#" + std::to_string(++unknowns_), Type::Index, 1, indices);
  }

  void bind(const clang::VarDecl *declaration, Expr value) { integers_[declaration] = value; }

  void assign(const clang::VarDecl *declaration, const clang::Expr *value) {
    if (declaration->getType()->isIntegerType()) {
      bind(declaration, integer(value));
    } else if (declaration->getType()->isPointerType()) {
      const std::optional<Address> target = pointer(value);
      // What an allocation or a cast gives the host is an array in its own right.
      pointers_[declaration] = target || regionOf(function_, scope_) ? target : Address{idOf(declaration), zero()};
    }
  }

  void forget(const clang::VarDecl *declaration) {
    if (declaration->getType()->isIntegerType()) {
      const std::string name = declaration->getNameAsString();
      bind(declaration, regionOf(function_, scope_) ? unknown(name) : freshVariable(name));
    } else if (regionOf(function_, scope_)) {
      pointers_[declaration] = std::nullopt;
    } else {
      pointers_.erase(declaration);
    }
  }

  Expr valueOf(const clang::VarDecl *declaration) {
    if (!integers_.contains(declaration)) {
      const bool isFixed = declaration->getType().isConstQualified() && declaration->hasInit();
      const Expr size = freshVariable(declaration->getNameAsString());
      function_.sizes.push_back(size);
      bind(declaration, size);
      if (isFixed) {
        bind(declaration, integer(declaration->getInit()));
      }
    }
    return integers_[declaration];
  }

  Expr integer(const clang::Expr *node) {
    node = node->IgnoreParens();
    if (!node->getType()->isIntegerType()) {
      return unknown();
    }
    if (const std::optional<llvm::APSInt> constant = node->getIntegerConstantExpr(context_)) {
      const std::optional<std::int64_t> value = constant->tryExtValue();
      return value && *value > -hugeConstant && *value < hugeConstant ? indexConstant(*value) : unknown();
    }
    if (const auto *conversion = llvm::dyn_cast<clang::CastExpr>(node)) {
      return converted(*conversion);
    }
    if (const clang::VarDecl *declaration = variableIn(node)) {
      return valueOf(declaration);
    }
    if (const auto *operation = llvm::dyn_cast<clang::BinaryOperator>(node)) {
      return arithmetic(*operation);
    }
    if (const auto *sign = llvm::dyn_cast<clang::UnaryOperator>(node); sign && sign->getOpcode() == clang::UO_Minus) {
      return zero() - integer(sign->getSubExpr());
    }
    if (const auto *choice = llvm::dyn_cast<clang::ConditionalOperator>(node)) {
      return chosen(condition(choice->getCond()), integer(choice->getTrueExpr()), integer(choice->getFalseExpr()));
    }
    if (const auto *call = llvm::dyn_cast<clang::CallExpr>(node)) {
      return inlined(*call);
    }
    const std::optional<Address> element = address(node);
    if (element && element->offset && node->getType().isConstQualified()) {
      return load(function_.variables[element->variable].name, Type::Index, {element->offset});
    }
    return llvm::isa<clang::MemberExpr>(node) && element && !element->offset &&
                   !regionOf(function_, declaredIn(*element))
               ? namedVariable(textOf(node))
               : unknown();
  }

  Expr condition(const clang::Expr *node) {
    node = node->IgnoreParenImpCasts();
    if (const auto *operation = llvm::dyn_cast<clang::UnaryOperator>(node);
        operation && operation->getOpcode() == clang::UO_LNot) {
      return negation(condition(operation->getSubExpr()));
    }
    const auto *operation = llvm::dyn_cast<clang::BinaryOperator>(node);
    if (operation != nullptr && operation->isLogicalOp()) {
      return binary(operation->getOpcode() == clang::BO_LAnd ? Op::And : Op::Or, condition(operation->getLHS()),
                    condition(operation->getRHS()));
    }
    if (operation == nullptr || !operation->isComparisonOp()) {
      return negation(equal(integer(node), zero()));
    }
    const Expr left = integer(operation->getLHS());
    const Expr right = integer(operation->getRHS());
    switch (operation->getOpcode()) {
    case clang::BO_LT:
      return less(left, right);
    case clang::BO_LE:
      return lessEqual(left, right);
    case clang::BO_GT:
      return less(right, left);
    case clang::BO_GE:
      return lessEqual(right, left);
    case clang::BO_EQ:
      return equal(left, right);
    default:
      return negation(equal(left, right));
    }
  }

  /// What the lvalue `node` names.
  std::optional<Address> address(const clang::Expr *node) {
    node = node->IgnoreParens();
    if (const auto *subscript = llvm::dyn_cast<clang::ArraySubscriptExpr>(node)) {
      return advanced(subscript->getBase(), integer(subscript->getIdx()));
    }
    if (const auto *target = llvm::dyn_cast<clang::UnaryOperator>(node);
        target && target->getOpcode() == clang::UO_Deref) {
      return pointer(target->getSubExpr());
    }
    if (const auto *member = llvm::dyn_cast<clang::MemberExpr>(node)) {
      const auto whole = member->isArrow() ? pointer(member->getBase()) : address(member->getBase());
      // An element's fields count as the element. An array inside an element is beyond the model.
      return whole && whole->offset && node->getType()->isArrayType() ? std::nullopt : whole;
    }
    const clang::VarDecl *declaration = variableIn(node);
    return declaration == nullptr ? std::nullopt : std::optional(Address{idOf(declaration), {}});
  }

  /// Where the pointer or array `node` points.
  std::optional<Address> pointer(const clang::Expr *node) {
    node = node->IgnoreParenImpCasts();
    if (const clang::VarDecl *declaration = variableIn(node)) {
      const auto alias = pointers_.find(declaration);
      return alias != pointers_.end() ? alias->second : Address{idOf(declaration), zero()};
    }
    if (const auto *member = llvm::dyn_cast<clang::MemberExpr>(node); member && variableIn(member->getBase())) {
      return field(*member);
    }
    if (node->getType()->isArrayType()) {
      return address(node);
    }
    if (const auto *operation = llvm::dyn_cast<clang::UnaryOperator>(node);
        operation && operation->getOpcode() == clang::UO_AddrOf) {
      const std::optional<Address> target = address(operation->getSubExpr());
      return target && target->offset ? target : std::nullopt;
    }
    const auto *sum = llvm::dyn_cast<clang::BinaryOperator>(node);
    if (sum == nullptr || !sum->isAdditiveOp() || !sum->getLHS()->getType()->isPointerType()) {
      return std::nullopt;
    }
    return advanced(sum->getLHS(), integer(sum->getRHS()) * (sum->getOpcode() == clang::BO_Add ? 1 : -1));
  }

  /// `base + count`, which moves by whole rows where `base` points to arrays.
  std::optional<Address> advanced(const clang::Expr *base, Expr count) {
    std::optional<Address> start = pointer(base);
    if (!start || !start->offset) {
      return std::nullopt;
    }
    const clang::Type *element = base->getType()->getPointeeOrArrayElementType();
    if (const clang::ArrayType *whole = context_.getAsArrayType(base->getType())) {
      element = whole->getElementType().getTypePtr();
    }
    while (const clang::ArrayType *row = element->getAsArrayTypeUnsafe()) {
      const auto *fixed = llvm::dyn_cast<clang::ConstantArrayType>(row);
      const auto *varying = llvm::dyn_cast<clang::VariableArrayType>(row);
      if (fixed == nullptr && (varying == nullptr || varying->getSizeExpr() == nullptr)) {
        return std::nullopt;
      }
      count = count * (fixed != nullptr ? indexConstant(fixed->getSExtSize()) : integer(varying->getSizeExpr()));
      element = row->getElementType().getTypePtr();
    }
    start->offset = start->offset + count;
    return start;
  }

private:
  /// Larger constants are limits and masks, whose products would overflow a formula's coefficients.
  static constexpr std::int64_t hugeConstant = std::int64_t{1} << 40;
  static constexpr int deepestInlining = 4;

  static Expr zero() { return indexConstant(0); }

  [[nodiscard]] ScopeId declaredIn(const Address &place) const {
    return function_.variables[place.variable].declaredIn;
  }

  Expr converted(const clang::CastExpr &conversion) {
    if (conversion.getCastKind() == clang::CK_IntegralToBoolean) {
      return select(condition(conversion.getSubExpr()), indexConstant(1), zero());
    }
    const bool wraps =
        conversion.getCastKind() == clang::CK_IntegralCast && context_.getTypeSize(conversion.getType()) < 32;
    return wraps ? unknown() : integer(conversion.getSubExpr());
  }

  std::optional<Address> field(const clang::MemberExpr &member) {
    const VariableId whole = idOf(variableIn(member.getBase()));
    const auto [entry, isNew] = fields_.try_emplace({whole, member.getMemberDecl()}, function_.variables.size());
    if (isNew) {
      function_.variables.push_back({.name = textOf(&member),
                                     .declaredIn = function_.variables[whole].declaredIn,
                                     .hasKnownSize = member.getType()->isArrayType()});
    }
    return Address{entry->second, zero()};
  }

  Expr quotient(Expr dividend, Expr divisor) {
    const Facts facts = factsAt(function_, scope_);
    if (!isConstant(divisor, 0) && facts.proves(lessEqual(zero(), dividend)) &&
        facts.proves(lessEqual(zero(), divisor))) {
      return floorDivide(dividend, divisor);
    }
    return intrinsic(truncatedQuotient, Type::Index, 1, {dividend, divisor});
  }

  Expr arithmetic(const clang::BinaryOperator &operation) {
    if (operation.isComparisonOp() || operation.isLogicalOp()) {
      return select(condition(&operation), indexConstant(1), zero());
    }
    const Expr left = integer(operation.getLHS());
    const Expr right = integer(operation.getRHS());
    const bool isSmallShift = isConstant(right) && right.integer() >= 0 && right.integer() < 32;
    switch (operation.getOpcode()) {
    case clang::BO_Add:
      return left + right;
    case clang::BO_Sub:
      return left - right;
    case clang::BO_Mul:
      return left * right;
    case clang::BO_Div:
      return quotient(left, right);
    case clang::BO_Rem:
      return left - right * quotient(left, right);
    case clang::BO_Shl:
      return isSmallShift ? left * (std::int64_t{1} << right.integer()) : unknown();
    case clang::BO_Shr:
      return isSmallShift ? floorDivide(left, indexConstant(std::int64_t{1} << right.integer())) : unknown();
    default:
      return unknown();
    }
  }

  static Expr chosen(Expr test, Expr ifTrue, Expr ifFalse) {
    if (test == less(ifTrue, ifFalse) || test == lessEqual(ifTrue, ifFalse)) {
      return minimum(ifTrue, ifFalse);
    }
    if (test == less(ifFalse, ifTrue) || test == lessEqual(ifFalse, ifTrue)) {
      return maximum(ifTrue, ifFalse);
    }
    return select(test, ifTrue, ifFalse);
  }

  /// The value of a call to a function of integers whose body only declares values and returns one.
  Expr inlined(const clang::CallExpr &call) {
    const clang::FunctionDecl *callee = call.getDirectCallee() ? call.getDirectCallee()->getDefinition() : nullptr;
    const auto *body = callee == nullptr ? nullptr : llvm::dyn_cast_or_null<clang::CompoundStmt>(callee->getBody());
    if (body == nullptr || callee->getNumParams() != call.getNumArgs() || depth_ == deepestInlining) {
      return unknown();
    }
    std::vector<Expr> arguments;
    for (const clang::Expr *argument : call.arguments()) {
      if (!argument->getType()->isIntegerType()) {
        return unknown();
      }
      arguments.push_back(integer(argument));
    }
    const auto outer = integers_;
    for (unsigned position = 0; position < arguments.size(); ++position) {
      bind(callee->getParamDecl(position), arguments[position]);
    }
    ++depth_;
    const Expr result = returned({body->body_begin(), body->body_end()});
    --depth_;
    integers_ = outer;
    const bool isPure = std::ranges::none_of(collect(result, Op::Intrinsic),
                                             [&](Expr part) { return part.name() != truncatedQuotient; });
    return isPure ? factsAt(function_, scope_).simplify(result) : unknown();
  }

  Expr returned(llvm::ArrayRef<clang::Stmt *> statements) {
    while (!statements.empty()) {
      clang::Stmt *statement = statements.consume_front();
      if (const auto *exit = llvm::dyn_cast<clang::ReturnStmt>(statement); exit && exit->getRetValue()) {
        return integer(exit->getRetValue());
      }
      if (auto *block = llvm::dyn_cast<clang::CompoundStmt>(statement)) {
        return returned({block->body_begin(), block->body_end()});
      }
      if (auto *guard = llvm::dyn_cast<clang::IfStmt>(statement); guard && guard->getElse() == nullptr) {
        const Expr early = returned(guard->getThen());
        return chosen(condition(guard->getCond()), early, returned(statements));
      }
      const auto *declarations = llvm::dyn_cast<clang::DeclStmt>(statement);
      if (declarations == nullptr) {
        break;
      }
      for (const clang::Decl *declaration : declarations->decls()) {
        if (const auto *local = llvm::dyn_cast<clang::VarDecl>(declaration)) {
          bind(local, local->hasInit() ? integer(local->getInit()) : unknown());
        }
      }
    }
    return unknown();
  }

  const clang::ASTContext &context_;
  Function &function_;
  const ScopeId &scope_;
  std::map<const clang::VarDecl *, VariableId> ids_;
  std::map<std::pair<VariableId, const clang::ValueDecl *>, VariableId> fields_;
  std::map<const clang::VarDecl *, Expr> integers_;
  std::map<const clang::VarDecl *, std::optional<Address>> pointers_;
  int unknowns_ = 0;
  int depth_ = 0;
};

} // namespace moa::audit
