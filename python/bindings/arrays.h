// Python's values as checked vectors and matrices. Each is a copy, so it is safe without the GIL.
#pragma once

#include <span>

#include "base/text.h"
#include "bindings.h"

namespace dexplan::python {

inline bool any_object(PyObject* /*object*/) { return true; }

/// These take any argument, so that a wrong one gets our message and not a list of signatures.
class ArrayLike : public nb::object {
  NB_OBJECT_DEFAULT(ArrayLike, nb::object, "numpy.typing.ArrayLike", any_object)
};
class Values : public nb::object {
  NB_OBJECT_DEFAULT(Values, nb::object,
                    "numpy.typing.ArrayLike | collections.abc.Mapping[str, float]", any_object)
};

/// @throws InputError, which suggests the nearest name, if `name` is not among `names`.
int index_of(const std::string& name, const Names& names);

/// One finite number for each name: from an array, or from a mapping by name, where those left out
/// come from `fallback`.
/// @throws InputError, which calls the argument `what`.
Vector to_vector(nb::handle values, const char* what, const Names& names,
                 std::span<const double> fallback);

/// A configuration of the scene; coordinates left out are as at its start.
Vector to_configuration(const Scene& scene, nb::handle values, const char* what = "q");
/// A command; joints left out are held where they are in q.
Vector to_command(const Scene& scene, nb::handle values, const Vector& q, const char* what = "u");

/// Rows of one finite number for each name. A vector is one row.
/// @throws InputError
Matrix to_rows(nb::handle rows, const char* what, const Names& names);

/// Any number of numbers, as they are. A number or a vector is one row.
/// @throws InputError
Matrix to_numbers(nb::handle numbers, const char* what);

}  // namespace dexplan::python
