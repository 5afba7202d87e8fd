// A primal-dual interior-point method with Mehrotra's corrector, on one program in each lane.
//
// It works on the normal equations N = H + sum G' inverse(W)^2 G, starts from an infeasible point,
// and never branches on a lane's numbers: a lane that has finished takes steps of length zero.
#pragma once

#include "cone/lanes.h"
#include "cone/packed.h"

namespace dexplan::cone {
namespace {  // NOLINT(google-build-namespaces,cert-dcl59-cpp)

/// Computes in V, and reads and writes the packed arrays as Io.
template <class V, class Io = V>
class InteriorPoint {
 public:
  InteriorPoint(const Packed& packed, bool stable)
      : p_(packed),
        careful_(stable),
        barrier_(io(p_.lane)[kBarrier]),
        cones_(reinterpret_cast<ConeState*>(p_.scratch)),
        bounds_(reinterpret_cast<BoundState*>(cones_ + p_.cones)),
        x_(reinterpret_cast<V*>(bounds_ + p_.bounds)),
        dx_(x_ + p_.n),
        gradient_(dx_ + p_.n),
        pivots_(gradient_ + p_.n),
        scaled_(reinterpret_cast<Point<V>*>(pivots_ + p_.n)),
        N_(reinterpret_cast<V*>(scaled_ + kConesPerPass * p_.n)) {}

  void solve() {
    const V zero{};
    const V one = splat<V>(1);
    start();
    V running = one;
    V iterations{};
    V converged{};
    V broken{};
    V affine_step{};
    for (int i = 0;; ++i) {
      const Residuals residuals = linearize();
      factorize();
      back_substitute(dx_);
      affine_step = 1.0 / larger(one, find_direction());
      converged = has_converged(residuals, affine_step);
      // A sum is finite only if all of its terms are.
      V total = affine_step + residuals.gap;
      for (int j = 0; j < p_.n; ++j) total += dx_[j];
      broken = total * 0.0 == zero ? zero : one;
      running *= (1.0 - converged) * (1.0 - broken);
      if (i == p_.max_iterations || !any_positive(running)) break;

      const V rest = 1.0 - affine_step;
      const V centring = careful_ ? larger(rest, splat<V>(0.2)) : rest * rest * rest;
      // Near a barrier's central point, plain Newton steps converge best.
      const V far = residuals.gap > barrier_ ? root(affine_step) : zero;
      aim(centring * residuals.gap, careful_ ? zero : far);
      back_substitute(dx_);
      // The better the affine step went, the nearer the boundary this one may go.
      const V fraction = careful_ ? splat<V>(0.9) : 0.999 - 0.05 * rest;
      advance(running, fraction / larger(fraction, find_direction()));
      iterations += running;
    }
    if (p_.response_from < p_.n) write_response();
    // The last affine direction costs nothing, and gains about two digits.
    advance(converged, affine_step);
    write_solution();
    io(p_.lane)[kConverged] = static_cast<Io>(converged * (1.0 - broken));
    io(p_.lane)[kBroken] = static_cast<Io>(broken);
    io(p_.lane)[kIterations] = static_cast<Io>(iterations);
  }

 private:
  static constexpr int kConesPerPass = 3;
  static_assert(4 + 3 * kConesPerPass <= kScratchPerVariable);

  /// The directions and residuals are scaled: by inverse(W) where primal, by W where dual.
  struct ConeState {
    Point<V> s, z, residual, target, ds, dz;
    Scaling<V> W;
  };
  struct BoundState {
    V s, z, inverse_s, residual, target, ds, dz;
  };
  static_assert(sizeof(ConeState) <= kScratchPerCone * sizeof(V));
  static_assert(sizeof(BoundState) <= kScratchPerBound * sizeof(V));

  struct Residuals {
    V gap{};     ///< Mean excess of s.z over its final value.
    V primal{};  ///< Largest, squared.
  };

  static Io* io(double* array) { return reinterpret_cast<Io*>(array); }
  static Point<V> load(const Io* from) { return {from[0], from[1], from[2]}; }
  static void store(const Point<V>& x, Io* to) {
    to[0] = static_cast<Io>(x.n);
    to[1] = static_cast<Io>(x.a);
    to[2] = static_cast<Io>(x.b);
  }

  V cone_mask(long c) const { return io(p_.cone_data)[kConeFields * c + kConeMask]; }
  V barrier(long c) const { return io(p_.cone_data)[kConeFields * c + kConeBarrier]; }
  V bound_mask(long b) const { return io(p_.bound_data)[2 * b]; }
  Point<V> column(const ConeSlot& slot, long k) const {
    return load(io(p_.G) + 3 * (slot.first + k));
  }

  /// start + G v.
  Point<V> apply(const ConeSlot& slot, const V* v, Point<V> start) const {
    for (int k = 0; k < slot.size; ++k) start = start + v[slot.columns[k]] * column(slot, k);
    return start;
  }
  Point<V> cone_value(long c) const {
    return apply(p_.cone_slots[c], x_, load(io(p_.cone_data) + kConeFields * c + kConeOffset));
  }
  V bound_value(long b) const {
    const BoundSlot& slot = p_.bound_slots[b];
    return slot.sign * x_[slot.variable] + io(p_.bound_data)[2 * b + 1];
  }

  /// Moves the guess's slacks inside their cones, and centres the multipliers on them.
  void start() {
    for (int j = 0; j < p_.n; ++j) x_[j] = io(p_.x)[j];
    const V length = io(p_.lane)[kPrimalScale];
    const V gap = length * io(p_.lane)[kDualScale];
    V count{};
    for (int c = 0; c < p_.cones; ++c) {
      Point<V> s = cone_value(c);
      s.n = larger(s.n, root(across(s, s))) + length;
      cones_[c].s = s;
      cones_[c].z = ((gap + barrier(c)) / determinant(s)) * Point<V>{s.n, -s.a, -s.b};
      count += cone_mask(c);
    }
    for (int b = 0; b < p_.bounds; ++b) {
      bounds_[b].s = magnitude(bound_value(b)) + length;
      bounds_[b].z = gap / bounds_[b].s;
      count += bound_mask(b);
    }
    inverse_count_ = 1.0 / larger(count, splat<V>(1));
  }

  /// Builds N, and in dx_ the right-hand side of the affine direction.
  Residuals linearize() {
    for (int j = 0; j < p_.n; ++j) gradient_[j] = io(p_.g)[j];
    for (int i = 0; i < p_.n; ++i) {
      const Io* H = io(p_.H) + p_.row[i];
      V* N = N_ + p_.row[i];
      N[i] = H[i];
      V sum = H[i] * x_[i];
      for (int j = i + 1; j <= p_.last[i]; ++j) {
        N[j] = H[j];
        sum += H[j] * x_[j];
        gradient_[j] -= H[j] * x_[i];
      }
      gradient_[i] -= sum;
      dx_[i] = gradient_[i];
    }
    // The scalings are long chains of roots and quotients, which overlap best in a loop alone.
    for (int c = 0; c < p_.cones; ++c) cones_[c].W.set(cones_[c].s, cones_[c].z);
    Residuals residuals;
    for (int c = 0; c < p_.cones; ++c) linearize_cone(c, residuals);
    for (int b = 0; b < p_.bounds; ++b) linearize_bound(b, residuals);
    residuals.gap *= inverse_count_;
    return residuals;
  }

  void linearize_cone(int c, Residuals& residuals) {
    const ConeSlot& slot = p_.cone_slots[c];
    ConeState& cone = cones_[c];
    const Scaling<V> W = cone.W;
    const Point<V> residual = cone_value(c) - cone.s;
    residuals.primal = larger(residuals.primal, cone_mask(c) * dot(residual, residual));
    residuals.gap += cone_mask(c) * larger(V{}, dot(W.lambda, W.lambda) - barrier(c));
    cone.residual = W.inverse_times(residual);
    cone.target = (barrier(c) * W.inverse_length * W.inverse_length) *
                  Point<V>{W.lambda.n, -W.lambda.a, -W.lambda.b};
    const Point<V> force = cone.target - cone.residual;
    Point<V>* scaled = scaled_ + waiting_ * slot.size;
    for (int k = 0; k < slot.size; ++k) {
      scaled[k] = W.inverse_times(column(slot, k));
      dx_[slot.columns[k]] += dot(scaled[k], force);
    }
    // Cones of one group are added to N together, which saves passes over it.
    const bool more = c + 1 < p_.cones && p_.cone_slots[c + 1].columns == slot.columns &&
                      p_.cone_slots[c + 1].size == slot.size;
    if (++waiting_ < kConesPerPass && more) return;
    if (waiting_ == 1) add_to_normal<1>(slot);
    if (waiting_ == 2) add_to_normal<2>(slot);
    if (waiting_ == 3) add_to_normal<3>(slot);
    waiting_ = 0;
  }

  /// Adds the waiting cones' G' inverse(W)^2 G to N, two rows at a time.
  template <int kCones>
  void add_to_normal(const ConeSlot& slot) {
    const int size = slot.size;
    const int* __restrict columns = slot.columns;
    const Point<V>* __restrict scaled = scaled_;
    const auto product = [&](V sum, int k, int l) {
#pragma GCC unroll 3
      for (int c = 0; c < kCones; ++c) {
        const Point<V>& a = scaled[c * size + k];
        const Point<V>& b = scaled[c * size + l];
        sum = sum + a.n * b.n + a.a * b.a + a.b * b.b;
      }
      return sum;
    };
    for (int k = 0; k < size; k += 2) {
      V* __restrict upper = N_ + p_.row[columns[k]];
      upper[columns[k]] = product(upper[columns[k]], k, k);
      if (k + 1 == size) break;
      V* __restrict lower = N_ + p_.row[columns[k + 1]];
      for (int l = k + 1; l < size; ++l) {
        const V first = product(upper[columns[l]], k, l);
        const V second = product(lower[columns[l]], k + 1, l);
        upper[columns[l]] = first;
        lower[columns[l]] = second;
      }
    }
  }

  void linearize_bound(int b, Residuals& residuals) {
    const BoundSlot& slot = p_.bound_slots[b];
    BoundState& bound = bounds_[b];
    bound.inverse_s = 1.0 / bound.s;
    bound.residual = bound_value(b) - bound.s;
    bound.target = V{};
    residuals.primal = larger(residuals.primal, bound_mask(b) * bound.residual * bound.residual);
    residuals.gap += bound_mask(b) * bound.s * bound.z;
    const V stiffness = bound_mask(b) * bound.z * bound.inverse_s;
    N_[p_.row[slot.variable] + slot.variable] += stiffness;
    dx_[slot.variable] -= slot.sign * stiffness * bound.residual;
  }

  /// N = U D U', with U unit upper triangular, in place. Nothing fills in past a row's last column,
  /// so each finger's block is eliminated on its own before the objects'.
  void factorize() {
    for (int i = p_.n - 1; i >= 0; --i) {
      V* row = N_ + p_.row[i];
      const int last = p_.last[i];
      for (int j = last; j > i; --j) {
        const V* other = N_ + p_.row[j];
        V sum = row[j];
        for (int k = smaller(last, p_.last[j]); k > j; --k) sum -= row[k] * other[k];
        row[j] = sum;
      }
      V pivot = row[i];
      for (int j = last; j > i; --j) {
        const V entry = row[j] * pivots_[j];
        pivot -= entry * row[j];
        row[j] = entry;
      }
      // A pivot lost to rounding is replaced by the least that could have been told from zero.
      const double rounding = sizeof(V) > sizeof(Io) ? 1e-18 : 1e-15;
      pivots_[i] = 1.0 / larger(rounding * row[i], pivot);
    }
  }

  /// Overwrites v with inverse(N) v, where v is zero after entry `top`.
  void back_substitute(V* v, int top) const {
    for (int i = top; i >= 0; --i) {
      const V* row = N_ + p_.row[i];
      V sum = v[i];
      for (int j = smaller(top, p_.last[i]); j > i; --j) sum -= row[j] * v[j];
      v[i] = sum;
    }
    for (int i = 0; i <= top; ++i) v[i] *= pivots_[i];
    for (int i = 0; i < p_.n; ++i) {
      const V* row = N_ + p_.row[i];
      const V value = v[i];
      for (int j = i + 1; j <= p_.last[i]; ++j) v[j] -= row[j] * value;
    }
  }
  void back_substitute(V* v) const { back_substitute(v, p_.n - 1); }

  /// Completes the direction from dx_. Returns the reciprocal of the longest feasible step.
  V find_direction() {
    V crossing{};
    for (int c = 0; c < p_.cones; ++c) {
      ConeState& cone = cones_[c];
      cone.ds = cone.W.inverse_times(apply(p_.cone_slots[c], dx_, Point<V>{V{}, V{}, V{}})) +
                cone.residual;
      cone.dz = cone.target - cone.W.lambda - cone.ds;
      const V worst = larger(cone.W.crossing(cone.ds), cone.W.crossing(cone.dz));
      crossing = larger(crossing, cone_mask(c) * worst);
    }
    for (int b = 0; b < p_.bounds; ++b) {
      BoundState& bound = bounds_[b];
      bound.ds = p_.bound_slots[b].sign * dx_[p_.bound_slots[b].variable] + bound.residual;
      bound.dz = bound.target - bound.z - bound.z * bound.inverse_s * bound.ds;
      const V worst = -smaller(bound.ds * bound.inverse_s, bound.dz / bound.z);
      crossing = larger(crossing, bound_mask(b) * worst);
    }
    return crossing;
  }

  /// 1 where the affine direction, which estimates the error, is short enough, and otherwise 0.
  V has_converged(const Residuals& residuals, V affine_step) const {
    const double tolerance = p_.tolerance;
    V error = root(residuals.primal);
    for (int j = 0; j < p_.n; ++j) error = larger(error, 0.1 * magnitude(dx_[j]));
    // The displacement alone can look settled while the forces are not. With a barrier, the
    // derivatives need the iterate on the central path too.
    V off_centre{};
    for (int c = 0; c < p_.cones; ++c) {
      const ConeState& cone = cones_[c];
      const V change = dot(cone.ds, cone.ds) + dot(cone.dz, cone.dz);
      off_centre =
          larger(off_centre, cone_mask(c) * change * cone.W.inverse_length * cone.W.inverse_length);
    }
    // A direction that is soon blocked understates the error: some contact has yet to change mode.
    const V doubt = affine_step > 0.8 ? splat<V>(100) : splat<V>(1e4);
    const V dual_error =
        barrier_ > 0.0 ? 1e-3 * root(off_centre) : doubt * residuals.gap / io(p_.lane)[kDualScale];
    return larger(dual_error, error) <= tolerance ? splat<V>(1) : V{};
  }

  /// Puts in dx_ the right-hand side of a direction that leaves s.z this much above its final
  /// value, with a share of the affine direction's second-order term.
  void aim(V gap, V correction) {
    for (int j = 0; j < p_.n; ++j) dx_[j] = gradient_[j];
    for (int c = 0; c < p_.cones; ++c) {
      const ConeSlot& slot = p_.cone_slots[c];
      ConeState& cone = cones_[c];
      cone.target = cone.W.divide(Point<V>{barrier(c) + gap, V{}, V{}} -
                                  correction * product(cone.ds, cone.dz));
      const Point<V> force = cone.W.inverse_times(cone.target - cone.residual);
      for (int k = 0; k < slot.size; ++k) dx_[slot.columns[k]] += dot(column(slot, k), force);
    }
    for (int b = 0; b < p_.bounds; ++b) {
      BoundState& bound = bounds_[b];
      bound.target = (gap - correction * bound.ds * bound.dz) * bound.inverse_s;
      const V force = bound.target - bound.z * bound.inverse_s * bound.residual;
      dx_[p_.bound_slots[b].variable] += p_.bound_slots[b].sign * bound_mask(b) * force;
    }
  }

  /// Takes the step in the lanes where `mask` is 1.
  void advance(V mask, V step) {
    const auto move = [&](V where, V& value, V change) {
      value = where > 0.0 ? value + step * change : value;
    };
    const auto move_point = [&](V where, Point<V>& value, const Point<V>& change) {
      move(where, value.n, change.n);
      move(where, value.a, change.a);
      move(where, value.b, change.b);
    };
    for (int j = 0; j < p_.n; ++j) move(mask, x_[j], dx_[j]);
    for (int c = 0; c < p_.cones; ++c) {
      ConeState& cone = cones_[c];
      move_point(mask * cone_mask(c), cone.s, cone.W.times(cone.ds));
      move_point(mask * cone_mask(c), cone.z, cone.W.inverse_times(cone.dz));
    }
    for (int b = 0; b < p_.bounds; ++b) {
      move(mask * bound_mask(b), bounds_[b].s, bounds_[b].ds);
      move(mask * bound_mask(b), bounds_[b].z, bounds_[b].dz);
    }
  }

  void write_solution() const {
    for (int j = 0; j < p_.n; ++j) io(p_.x)[j] = static_cast<Io>(x_[j]);
    Io* z = io(p_.z);
    for (int c = 0; c < p_.cones; ++c, z += 3) store(cones_[c].z, z);
    for (int b = 0; b < p_.bounds; ++b) z[b] = static_cast<Io>(bounds_[b].z);
  }

  void write_response() const {
    const int width = p_.n - p_.response_from;
    for (int k = 0; k < width; ++k) {
      V* v = gradient_;
      for (int i = 0; i < p_.n; ++i) v[i] = V{};
      v[p_.response_from + k] = splat<V>(1);
      back_substitute(v, p_.response_from + k);
      for (int i = 0; i < p_.n; ++i) io(p_.response)[i * width + k] = static_cast<Io>(v[i]);
    }
    const V one = splat<V>(1);
    Io* out = io(p_.stiffness);
    for (int c = 0; c < p_.cones; ++c, out += 9) {
      const Scaling<V>& W = cones_[c].W;
      store(W.inverse_times(W.inverse_times({one, V{}, V{}})), out);
      store(W.inverse_times(W.inverse_times({V{}, one, V{}})), out + 3);
      store(W.inverse_times(W.inverse_times({V{}, V{}, one})), out + 6);
    }
  }

  const Packed p_;
  const bool careful_;
  const V barrier_;
  V inverse_count_{};
  ConeState* cones_;
  BoundState* bounds_;
  V* x_;
  V* dx_;
  V* gradient_;       ///< g - Hx.
  V* pivots_;         ///< Their reciprocals.
  Point<V>* scaled_;  ///< inverse(W) G, for each cone that waits to be added to N.
  int waiting_ = 0;
  V* N_;
};

template <class V>
__attribute__((flatten)) void solve_quickly(const Packed& packed) {
  InteriorPoint<V>(packed, false).solve();
}

}  // namespace
}  // namespace dexplan::cone
