#pragma once

namespace moa {

/// One visitor for std::visit out of a lambda for each alternative.
template <typename... Cases> struct Overloaded : Cases... {
  using Cases::operator()...;
};
template <typename... Cases> Overloaded(Cases...) -> Overloaded<Cases...>;

} // namespace moa
