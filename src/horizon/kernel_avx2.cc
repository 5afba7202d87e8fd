#ifdef __x86_64__
#include "horizon/rollout_kernel.h"

namespace dexplan::horizon {

void roll_out_avx2(const Rollouts& rollouts, int count) { roll_out_lanes(rollouts, count); }

}  // namespace dexplan::horizon
#endif
