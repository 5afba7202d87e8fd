#pragma once

#include "bindings.h"
#include "geometry/math.h"

namespace dexplan::python {

using Fields = nb::typed<nb::dict, nb::str, nb::any>;

Matrix to_matrix3(const Mat3& R);
Matrix to_matrix4(const Pose& X);

/// Joints and links go by their names within their models, which in a world are unique.
Fields describe_layout(const Scene& scene);

}  // namespace dexplan::python
