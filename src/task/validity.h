// The limits that make a plan valid.
#pragma once

#include "task/goal.h"

namespace dexplan {

namespace rules {
inline constexpr double kJump = 1e-6;           ///< [m or rad] At the start, and between segments.
inline constexpr Separation kStep{1e-4, 1e-3};  ///< A knot against the exact step.
inline constexpr double kPenetration = 1e-3;    ///< [m]
inline constexpr double kGlide = 2e-3;          ///< [m] The gap that a loaded contact may leave.
inline constexpr double kLoaded = 1e-4;         ///< [N] A contact with more force is loaded.
inline constexpr double kJointLimit = 1e-6;     ///< [m or rad]
inline constexpr double kSpeed = 1.001;         ///< As a share of a joint's velocity limit.
inline constexpr double kTransitMotion = 1e-9;  ///< [m or rad] Of the objects.
inline constexpr Separation kUnheld{1e-3, 1e-2};  ///< The objects' step without the robots.
inline constexpr int kHoldSteps = 10;             ///< That the goal must last.
}  // namespace rules

}  // namespace dexplan
