#pragma once

#include <tuple>
#include <type_traits>

namespace dexplan {

namespace members_detail {

struct Anything {
  template <class T>
  operator T() const;  // NOLINT(google-explicit-constructor)
};

template <class T, class... Given>
consteval std::size_t count() {
  if constexpr (requires { T{Given{}..., Anything{}}; }) {
    return count<T, Given..., Anything>();
  } else {
    return sizeof...(Given);
  }
}

}  // namespace members_detail

/// References to all the members of a plain struct, in order, so that code which visits them needs
/// no change when one is added.
template <class T>
auto members_of(T& value) {
  constexpr std::size_t kCount = members_detail::count<std::remove_const_t<T>>();
  static_assert(kCount > 0 && kCount <= 22);
#define DEXPLAN_TIE(count, ...)      \
  if constexpr (kCount == (count)) { \
    auto& [__VA_ARGS__] = value;     \
    return std::tie(__VA_ARGS__);    \
  }
  DEXPLAN_TIE(1, a)
  DEXPLAN_TIE(2, a, b)
  DEXPLAN_TIE(3, a, b, c)
  DEXPLAN_TIE(4, a, b, c, d)
  DEXPLAN_TIE(5, a, b, c, d, e)
  DEXPLAN_TIE(6, a, b, c, d, e, f)
  DEXPLAN_TIE(7, a, b, c, d, e, f, g)
  DEXPLAN_TIE(8, a, b, c, d, e, f, g, h)
  DEXPLAN_TIE(9, a, b, c, d, e, f, g, h, i)
  DEXPLAN_TIE(10, a, b, c, d, e, f, g, h, i, j)
  DEXPLAN_TIE(11, a, b, c, d, e, f, g, h, i, j, k)
  DEXPLAN_TIE(12, a, b, c, d, e, f, g, h, i, j, k, l)
  DEXPLAN_TIE(13, a, b, c, d, e, f, g, h, i, j, k, l, m)
  DEXPLAN_TIE(14, a, b, c, d, e, f, g, h, i, j, k, l, m, n)
  DEXPLAN_TIE(15, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o)
  DEXPLAN_TIE(16, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p)
  DEXPLAN_TIE(17, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q)
  DEXPLAN_TIE(18, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r)
  DEXPLAN_TIE(19, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s)
  DEXPLAN_TIE(20, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t)
  DEXPLAN_TIE(21, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u)
  DEXPLAN_TIE(22, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u, v)
#undef DEXPLAN_TIE
}

}  // namespace dexplan
