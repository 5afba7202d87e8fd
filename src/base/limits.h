// The most that input may ask for. Each is well above real use; docs/model-files.md lists them.
#pragma once

#include "base/files.h"

namespace dexplan {

inline constexpr std::size_t kMaxSceneBytes = 1 * kMebibyte;
inline constexpr std::size_t kMaxModelBytes = 16 * kMebibyte;  ///< URDF, SDFormat, MJCF, SRDF.
inline constexpr std::size_t kMaxMeshBytes = 128 * kMebibyte;
inline constexpr std::size_t kMaxSceneMeshBytes = 1024 * kMebibyte;
inline constexpr int kMaxYamlDepth = 32;
inline constexpr int kMaxYamlNodes = 100'000;  ///< With aliases expanded.
inline constexpr int kMaxXmlElements = 200'000;
inline constexpr int kMaxIncludeDepth = 16;
inline constexpr int kMaxModelFiles = 1000;  ///< Counting each include.
inline constexpr int kMaxModels = 1000;
inline constexpr int kMaxLinks = 5000;
inline constexpr int kMaxShapes = 10'000;
inline constexpr int kMaxPairs = 5'000'000;
inline constexpr int kMaxJointTerms = 10'000'000;  ///< Summed over pairs of bodies.
inline constexpr int kMaxExclusions = 250'000;
inline constexpr int kMaxCoordinates = 1000;
inline constexpr int kMaxTriangles = 2'000'000;  ///< In one mesh.
inline constexpr int kMaxSceneTriangles = 8'000'000;
inline constexpr int kMaxFaceCorners = 2048;
inline constexpr int kMaxNodeDepth = 100;  ///< Of the nodes in a mesh file.
inline constexpr double kMaxNumber = 1e20;
inline constexpr double kMaxLength = 1e6;  ///< [m] Any size or position.

}  // namespace dexplan
