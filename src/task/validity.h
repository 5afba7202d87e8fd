// The limits that make a plan valid.
#pragma once

#include "task/goal.h"

namespace dexplan {

namespace rules {
inline constexpr double kJump = 1e-6;           ///< [m or rad] At the start, and between segments.
inline constexpr Separation kStep{1e-4, 1e-3};  ///< A knot against the exact step.
inline constexpr double kPenetration = 1e-3;    ///< [m]
/// [m] Between two knots of a contact segment, where a chord cuts the arc along which things roll.
inline constexpr double kPassing = 2e-3;
inline constexpr double kGlide = 2e-3;       ///< [m] The gap that a loaded contact may leave.
inline constexpr double kLoaded = 1e-4;      ///< [N] A contact with more force is loaded.
inline constexpr double kJointLimit = 1e-6;  ///< [m or rad]
inline constexpr double kSpeed = 1.001;      ///< As a share of a joint's limit on it.
inline constexpr double kAcceleration = 1.001;
/// Of gravity: the acceleration of an object along any axis, below which its momentum matters
/// little.
inline constexpr double kQuasiStatic = 0.3;
inline constexpr double kEffort = 1.001;
inline constexpr double kTransitMotion = 1e-9;    ///< [m or rad] Of the objects.
inline constexpr Separation kUnheld{1e-3, 1e-2};  ///< The objects' step without the robots.
inline constexpr Separation kCreep{2e-4, 4e-3};   ///< In the last step of the hold.
inline constexpr int kHoldSteps = 10;             ///< That the goal must last.
/// [s] Of real time: the longest step in which the objects must stay put, and each of those ten.
inline constexpr double kRestTime = 0.3;
inline constexpr double kHoldTime = 0.1;
inline constexpr double kLetGo =
    2e-3;  ///< [m] Between the robots and objects that rest, at the end.
}  // namespace rules

}  // namespace dexplan
