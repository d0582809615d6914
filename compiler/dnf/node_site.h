#pragma once

#include "compiler/dnf/reducer.h"

#include <optional>
#include <vector>

namespace moa::dnf {

/// The site at which a node's Form is made.
class Reducer::NodeSite : public Site {
public:
  NodeSite(Reducer &reducer, const graph::Node &node, Index index);

  [[nodiscard]] const graph::Node &node() const override { return node_; }
  [[nodiscard]] const Signature &signature() const override { return reducer_.graph_.signature; }
  [[nodiscard]] const Index &index() const override { return index_; }
  [[nodiscard]] bool isOnlyStored() const override;
  Expr resolve(Expr extent) override;
  const Facts &facts() override;
  Expr bind(Expr extent) override;
  Expr element(std::size_t operand, const Index &at) override;
  Expr sharedElement(std::size_t operand, const Index &at) override;
  std::optional<Expr> scanned(Op reducer, Expr term) override;
  Expr inRange(Expr position, Expr extent, Expr result) override;
  Expr dependingOn(std::size_t operand, Expr value, Expr result) override;
  void mayFault() override { mayFault_ = true; }

  [[nodiscard]] bool hasFault() const { return mayFault_; }

protected:
  [[nodiscard]] Reducer &reducer() const { return reducer_; }

private:
  virtual Expr read(const graph::Node &operand, const Index &at, bool isShared);
  bool isReadRepeatedly(const graph::Node &operand, const Index &at, bool isShared);
  /// The enclosing indices, the node's own and those of its reduction.
  std::vector<Axis> loops();

  Reducer &reducer_;
  const graph::Node &node_;
  Index index_;
  std::vector<Axis> bound_;
  std::optional<Facts> facts_;
  bool mayFault_ = false;
};

/// `at psi form`
Expr elementAt(const Form &form, const Index &at);

} // namespace moa::dnf
