#include "horizon/horizon_search.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

#include "base/range.h"

namespace dexplan {
namespace {

using horizon::kBlock;

constexpr double kHorizonStep = 0.06;  // [s]
constexpr int kHorizonSteps = 12;
constexpr double kSubstep = 0.005;     // [s]
constexpr double kCoasting = 0.055;    // [s] No move can count on the object's momentum for longer.
constexpr double kKnotSpacing = 0.22;  // [s]
constexpr int kRollouts = 12 * kBlock;
constexpr int kElite = 20;
constexpr int kNoiseSize = 1 << 13;

}  // namespace

horizon::RolloutKernel rollout_kernel([[maybe_unused]] cone::InstructionSet set) {
#ifdef __x86_64__
  if (set == cone::InstructionSet::kAvx512) return horizon::roll_out_avx512;
  if (set == cone::InstructionSet::kAvx2) return horizon::roll_out_avx2;
#endif
  return horizon::roll_out_baseline;
}

HorizonSearch::HorizonSearch(const horizon::Rig& rig, double doubt, std::uint64_t seed)
    : rig_(rig),
      doubt_(doubt),
      random_(seed),
      finger_(rig.joint_count),
      noise_(kNoiseSize + kBlock),
      costs_(kRollouts),
      order_(kRollouts) {
  job_.rig = &rig;
  job_.knot_count =
      static_cast<int>(std::ceil(kHorizonSteps * kHorizonStep / kKnotSpacing - 1e-6)) + 2;
  job_.coasting = kCoasting;
  mean_ = best_ = std::vector<float>(plan_size());
  samples_.resize(static_cast<std::size_t>(kRollouts) * plan_size());
  job_.knots = samples_.data();
  job_.costs = costs_.data();
  for (float& value : noise_) value = static_cast<float>(random_.normal());
  for (int l = 1; l < rig.link_count; ++l) {
    int first = l;
    while (rig.links[first].parent > 0) first = rig.links[first].parent;
    if (rig.links[l].joint >= 0) finger_[rig.links[l].joint] = first;
  }
}

float& HorizonSearch::sample(int rollout, int entry) {
  return samples_[(rollout / kBlock * plan_size() + entry) * kBlock + rollout % kBlock];
}

void HorizonSearch::hold(const horizon::RigState& state) {
  for (int i = 0; i < plan_size(); ++i) mean_[i] = best_[i] = state.commands[i % rig_.joint_count];
}

void HorizonSearch::schedule(double time_step, int step_count) {
  constexpr int kFewestSubsteps = 8;
  job_.time_step = static_cast<float>(time_step);
  job_.step_count = step_count;
  job_.substeps = std::max(kFewestSubsteps, static_cast<int>(std::round(time_step / kSubstep)));
  for (int step = 0; step < step_count; ++step) {
    const double place = (phase_ + (step + 1) * time_step) / kKnotSpacing;
    job_.knot_before[step] = std::min(static_cast<int>(place), job_.knot_count - 2);
    job_.share_of_next[step] = static_cast<float>(std::min(place - job_.knot_before[step], 1.0));
  }
}

/// Each block has its own spread, and varies its own choice of fingers, so that one finger can find
/// a better move while the others keep theirs.
void HorizonSearch::draw(double boldness) {
  constexpr Range kSpread{0.11, 0.22};  // Of a joint's range.
  constexpr double kChanceOfFinger = 0.45;
  constexpr float kCorrelation = 0.55F;  // Of the noise at neighbouring knots.
  constexpr float kFirstKnot = 1.25F;    // Its spread, over that of the others.
  const float fresh = std::sqrt(1 - kCorrelation * kCorrelation);
  const int joints = rig_.joint_count;
  for (int first = 0; first < kRollouts; first += kBlock) {
    const double spread = boldness * random_.log_uniform(kSpread.lower, kSpread.upper);
    const int surely = finger_[random_.index(joints)];
    bool varied = false;
    for (int j = 0; j < joints; ++j) {
      if (j == 0 || finger_[j] != finger_[j - 1])
        varied = finger_[j] == surely || random_.chance(kChanceOfFinger);
      const horizon::RigJoint& joint = rig_.joints[j];
      const float scale = varied ? static_cast<float>(spread) / joint.inverse_range : 0;
      std::array<float, kBlock> walk{};
      for (int k = 0; k < job_.knot_count; ++k) {
        const float* noise = &noise_[random_.bits() % kNoiseSize];
        const float middle = mean_[k * joints + j];
        const float step = scale * (k == 0 ? kFirstKnot : fresh);
        std::array<float, kBlock> knots{};
        for (int lane = 0; lane < kBlock; ++lane) {
          walk[lane] = kCorrelation * walk[lane] + step * noise[lane];
          knots[lane] = std::min(std::max(middle + walk[lane], joint.lower), joint.upper);
        }
        std::ranges::copy(knots, &sample(first, k * joints + j));
      }
    }
  }
  for (int i = 0; i < plan_size(); ++i) {
    sample(0, i) = mean_[i];
    sample(1, i) = best_[i];
  }
}

/// The weights fall with the logarithm of the rank, as in CMA-ES.
void HorizonSearch::blend() {
  for (float& cost : costs_) cost = std::isnan(cost) ? std::numeric_limits<float>::max() : cost;
  std::iota(order_.begin(), order_.end(), 0);
  std::ranges::partial_sort(order_, order_.begin() + kElite, {}, [&](int r) { return costs_[r]; });
  float total = 0;
  for (int rank = 0; rank < kElite; ++rank) {
    const auto weight = static_cast<float>(std::log((kElite + 0.5) / (rank + 1)));
    total += weight;
    for (int i = 0; i < plan_size(); ++i)
      mean_[i] += weight / total * (sample(order_[rank], i) - mean_[i]);
  }
  for (int i = 0; i < plan_size(); ++i) best_[i] = sample(order_[0], i);
}

/// Each round misplaces the object afresh, so that only moves which forgive such errors last.
void HorizonSearch::improve(const horizon::RigState& state, const horizon::RigCost& cost,
                            int rounds, double boldness) {
  job_.start = state;
  job_.cost = cost;
  job_.states = nullptr;
  schedule(kHorizonStep, kHorizonSteps);
  for (int round = 0; round < rounds; ++round) {
    for (int i = 0; i < 3; ++i)
      job_.start.position[i] = state.position[i] + static_cast<float>(doubt_ * random_.normal());
    draw(boldness);
    kernel_(job_, kRollouts);
    blend();
  }
}

void HorizonSearch::advance(horizon::RigState& state, double seconds) {
  const int steps = static_cast<int>(std::ceil(seconds / kHorizonStep));
  for (int i = 0; i < plan_size(); ++i) std::fill_n(&sample(0, i), kBlock, mean_[i]);
  for (int step = 0; step < steps; ++step) {
    job_.start = state;
    job_.states = &state;
    schedule(seconds / steps, 1);

    kernel_(job_, 1);

    phase_ += seconds / steps;
    if (phase_ < kKnotSpacing) continue;
    phase_ -= kKnotSpacing;
    for (std::vector<float>* plan : {&mean_, &best_})
      std::copy(plan->begin() + rig_.joint_count, plan->end(), plan->begin());
  }
}

}  // namespace dexplan
