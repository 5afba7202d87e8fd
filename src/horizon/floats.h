// Three-dimensional algebra on the widest vector of floats that this file is compiled for.
//
// Only the kernels include this. It has internal linkage, so that no function compiled for one
// instruction set can stand in for another's.
#pragma once

#ifdef __x86_64__
#include <immintrin.h>
#endif

#include "horizon/rig.h"

#define DEXPLAN_LANEWISE [[gnu::always_inline]] inline

namespace dexplan::horizon {
namespace {  // NOLINT(google-build-namespaces,cert-dcl59-cpp)

#if defined(__AVX512F__)
constexpr int kLanes = 16;
#elif defined(__AVX2__)
constexpr int kLanes = 8;
#else
constexpr int kLanes = 4;
#endif
using Floats = float __attribute__((vector_size(4 * kLanes)));
using Bits = int __attribute__((vector_size(4 * kLanes)));

// inverse_root() is good to 12 bits. any_below() tells whether a < b in any lane.
#if defined(__AVX512F__)
constexpr __mmask16 kAll = 0xffff;
DEXPLAN_LANEWISE Floats root(Floats x) { return _mm512_maskz_sqrt_ps(kAll, x); }
DEXPLAN_LANEWISE Floats inverse_root(Floats x) { return _mm512_maskz_rsqrt14_ps(kAll, x); }
DEXPLAN_LANEWISE Floats larger(Floats a, Floats b) { return _mm512_maskz_max_ps(kAll, a, b); }
DEXPLAN_LANEWISE Floats smaller(Floats a, Floats b) { return _mm512_maskz_min_ps(kAll, a, b); }
DEXPLAN_LANEWISE bool any_below(Floats a, Floats b) {
  return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ) != 0;
}
#elif defined(__AVX2__)
DEXPLAN_LANEWISE Floats root(Floats x) { return _mm256_sqrt_ps(x); }
DEXPLAN_LANEWISE Floats inverse_root(Floats x) { return _mm256_rsqrt_ps(x); }
DEXPLAN_LANEWISE Floats larger(Floats a, Floats b) { return _mm256_max_ps(a, b); }
DEXPLAN_LANEWISE Floats smaller(Floats a, Floats b) { return _mm256_min_ps(a, b); }
DEXPLAN_LANEWISE bool any_below(Floats a, Floats b) {
  return _mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_LT_OQ)) != 0;
}
#elif defined(__x86_64__)
DEXPLAN_LANEWISE Floats root(Floats x) { return _mm_sqrt_ps(x); }
DEXPLAN_LANEWISE Floats inverse_root(Floats x) { return _mm_rsqrt_ps(x); }
DEXPLAN_LANEWISE Floats larger(Floats a, Floats b) { return _mm_max_ps(a, b); }
DEXPLAN_LANEWISE Floats smaller(Floats a, Floats b) { return _mm_min_ps(a, b); }
DEXPLAN_LANEWISE bool any_below(Floats a, Floats b) {
  return _mm_movemask_ps(_mm_cmplt_ps(a, b)) != 0;
}
#else
DEXPLAN_LANEWISE Floats root(Floats x) {
  for (int i = 0; i < kLanes; ++i) x[i] = __builtin_sqrtf(x[i]);
  return x;
}
DEXPLAN_LANEWISE Floats inverse_root(Floats x) { return 1.0F / root(x); }
DEXPLAN_LANEWISE Floats larger(Floats a, Floats b) { return a > b ? a : b; }
DEXPLAN_LANEWISE Floats smaller(Floats a, Floats b) { return a < b ? a : b; }
DEXPLAN_LANEWISE bool any_below(Floats a, Floats b) {
  const Bits below = a < b;
  return (below[0] | below[1] | below[2] | below[3]) != 0;
}
#endif

DEXPLAN_LANEWISE Floats all(float x) { return x - Floats{}; }
DEXPLAN_LANEWISE Floats load(const float* first) {
  Floats x;
  __builtin_memcpy(&x, first, sizeof(x));
  return x;
}
DEXPLAN_LANEWISE Floats positive_part(Floats x) { return larger(x, Floats{}); }
DEXPLAN_LANEWISE Floats clamped(Floats x, Floats lower, Floats upper) {
  return smaller(larger(x, lower), upper);
}
DEXPLAN_LANEWISE Floats magnitude(Floats x) {
  return reinterpret_cast<Floats>(reinterpret_cast<Bits>(x) & 0x7fffffff);
}
/// x must not be negative.
DEXPLAN_LANEWISE Floats with_sign_of(Floats x, Floats sign) {
  return reinterpret_cast<Floats>(reinterpret_cast<Bits>(x) |
                                  (reinterpret_cast<Bits>(sign) & ~0x7fffffff));
}

struct Triple {
  Floats x, y, z;
};

DEXPLAN_LANEWISE Triple all(const float (&v)[3]) { return {all(v[0]), all(v[1]), all(v[2])}; }
DEXPLAN_LANEWISE Triple operator+(const Triple& a, const Triple& b) {
  return {a.x + b.x, a.y + b.y, a.z + b.z};
}
DEXPLAN_LANEWISE Triple operator-(const Triple& a, const Triple& b) {
  return {a.x - b.x, a.y - b.y, a.z - b.z};
}
DEXPLAN_LANEWISE Triple operator-(const Triple& a) { return {-a.x, -a.y, -a.z}; }
template <class Factor>
DEXPLAN_LANEWISE Triple operator*(Factor k, const Triple& a) {
  return {k * a.x, k * a.y, k * a.z};
}
DEXPLAN_LANEWISE Floats dot(const Triple& a, const Triple& b) {
  return a.x * b.x + a.y * b.y + a.z * b.z;
}
DEXPLAN_LANEWISE Triple cross(const Triple& a, const Triple& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
DEXPLAN_LANEWISE Triple magnitudes(const Triple& a) {
  return {magnitude(a.x), magnitude(a.y), magnitude(a.z)};
}
DEXPLAN_LANEWISE Triple positive_part(const Triple& a) {
  return {positive_part(a.x), positive_part(a.y), positive_part(a.z)};
}
DEXPLAN_LANEWISE Floats largest(const Triple& a) { return larger(larger(a.x, a.y), a.z); }
/// a in the lanes where x < y, and b in the others.
DEXPLAN_LANEWISE Triple where_below(Floats x, Floats y, const Triple& a, const Triple& b) {
  return {x < y ? a.x : b.x, x < y ? a.y : b.y, x < y ? a.z : b.z};
}

/// A matrix by its columns.
struct Axes {
  Triple x, y, z;
};

DEXPLAN_LANEWISE Axes all(const float (&m)[3][3]) { return {all(m[0]), all(m[1]), all(m[2])}; }
DEXPLAN_LANEWISE Triple times(const Axes& m, const Triple& v) {
  return v.x * m.x + v.y * m.y + v.z * m.z;
}
DEXPLAN_LANEWISE Axes times(const Axes& a, const Axes& b) {
  return {times(a, b.x), times(a, b.y), times(a, b.z)};
}
DEXPLAN_LANEWISE Axes transposed(const Axes& m) {
  return {{m.x.x, m.y.x, m.z.x}, {m.x.y, m.y.y, m.z.y}, {m.x.z, m.y.z, m.z.z}};
}

struct Frame {
  Axes axes;
  Triple origin;
};

DEXPLAN_LANEWISE Triple place(const Frame& frame, const Triple& v) {
  return frame.origin + v.x * frame.axes.x + v.y * frame.axes.y + v.z * frame.axes.z;
}
DEXPLAN_LANEWISE Frame place(const Frame& frame, const RigFrame& inner) {
  return {times(frame.axes, all(inner.axes)), place(frame, all(inner.origin))};
}
DEXPLAN_LANEWISE Frame inverse(const Frame& frame) {
  const Axes back = transposed(frame.axes);
  return {back, -times(back, frame.origin)};
}

/// A unit quaternion.
struct Turn {
  Floats w;
  Triple v;
};

DEXPLAN_LANEWISE Axes to_axes(const Turn& q) {
  const Triple twice = 2.0F * q.v;
  const Triple skew = q.w * twice;
  const Floats diagonal = 2.0F * q.w * q.w - 1.0F;
  return {q.v.x * twice + Triple{diagonal, skew.z, -skew.y},
          q.v.y * twice + Triple{-skew.z, diagonal, skew.x},
          q.v.z * twice + Triple{skew.y, -skew.x, diagonal}};
}

/// Turns it further by a small rotation vector, given in its own axes.
DEXPLAN_LANEWISE Turn turned(const Turn& q, const Triple& rotation) {
  const Triple half = (0.5F + dot(rotation, rotation) * (1.0F / 24)) * rotation;  // The tangent.
  const Turn next{q.w - dot(q.v, half), q.v + q.w * half + cross(q.v, half)};
  const Floats scale = 1.0F / root(next.w * next.w + dot(next.v, next.v));
  return {scale * next.w, scale * next.v};
}

/// Turns axes about their own z, by up to a whole turn either way. It is good to 1e-4.
DEXPLAN_LANEWISE Axes turned_about_z(const Axes& axes, Floats angle) {
  const Floats x = 0.25F * angle;
  const Floats xx = x * x;
  Floats s =
      x *
      (1.0F + xx * (-1.0F / 6 + xx * (1.0F / 120 + xx * (-1.0F / 5040 + xx * (1.0F / 362880)))));
  Floats c = 1.0F + xx * (-0.5F + xx * (1.0F / 24 + xx * (-1.0F / 720 + xx * (1.0F / 40320))));
  for (int doubling = 0; doubling < 2; ++doubling) {
    const Floats sine = 2.0F * s * c;
    c = 1.0F - 2.0F * s * s;
    s = sine;
  }
  return {c * axes.x + s * axes.y, c * axes.y - s * axes.x, axes.z};
}

}  // namespace
}  // namespace dexplan::horizon
