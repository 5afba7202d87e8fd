#include "arrays.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstring>

#include "base/spans.h"
#include "task/scene_data.h"

namespace dexplan::python {
namespace {

/// The numbers of an object, if it is a contiguous array of doubles.
class DoubleBuffer {
 public:
  explicit DoubleBuffer(nb::handle object) {
    if (PyObject_GetBuffer(object.ptr(), &view_, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT) != 0) {
      PyErr_Clear();
    }
  }
  DoubleBuffer(const DoubleBuffer&) = delete;
  DoubleBuffer& operator=(const DoubleBuffer&) = delete;
  ~DoubleBuffer() { PyBuffer_Release(&view_); }

  bool valid() const { return view_.obj != nullptr && std::string_view(view_.format) == "d"; }
  std::span<const Py_ssize_t> shape() const { return {view_.shape, std::size_t(view_.ndim)}; }
  void copy_to(double* numbers) const {
    if (view_.len > 0) std::memcpy(numbers, view_.buf, view_.len);
  }

 private:
  Py_buffer view_{};
};

bool is_mapping(nb::handle object) { return nb::hasattr(object, "keys"); }

/// The slow way in, for lists and for arrays of another type or layout.
nb::object as_double_array(nb::handle object, const char* what) {
  const nb::module_ numpy = nb::module_::import_("numpy");
  try {
    return numpy.attr("asarray")(object).attr("astype")("float64", "order"_a = "C",
                                                        "casting"_a = "same_kind");
  } catch (const nb::python_error& error) {
    if (!error.matches(PyExc_ValueError) && !error.matches(PyExc_TypeError)) throw;
    throw InputError({}, fmt::format("{} is not an array of real numbers", what),
                     "give a NumPy array, or lists of numbers of one length");
  }
}

template <class Dense>
Dense copy_checked(const DoubleBuffer& buffer, const char* what, const Names& names) {
  constexpr bool kVector = Dense::IsVectorAtCompileTime;
  const auto shape = buffer.shape();
  if (shape.empty() || shape.size() > (kVector ? 1 : 2) || shape.back() != std::ssize(names)) {
    Names sizes;
    for (const Py_ssize_t size : shape) sizes.push_back(std::to_string(size));
    throw InputError(
        {}, fmt::format("{} has shape ({}{})", what, join(sizes), sizes.size() == 1 ? "," : ""),
        fmt::format("give {}{} numbers: {}", kVector ? "" : "rows of ", names.size(), join(names)));
  }
  const Py_ssize_t rows = shape.size() == 2 ? shape[0] : 1;
  Dense dense = kVector ? Dense(shape.back(), 1) : Dense(rows, shape.back());
  buffer.copy_to(dense.data());
  return dense;
}

void check_finite(std::span<const double> numbers, const char* what, const Names& names) {
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    if (std::isfinite(numbers[i])) continue;
    const std::string row =
        numbers.size() > names.size() ? fmt::format("row {} of ", i / names.size()) : "";
    throw InputError(
        {}, fmt::format("{} in {}{} is {}", quote(names[i % names.size()]), row, what, numbers[i]),
        "give a finite number");
  }
}

Vector by_name(nb::handle values, const char* what, const Names& names,
               std::span<const double> fallback) {
  Vector vector = as_vector(fallback);
  for (const nb::handle key : values.attr("keys")()) {
    const std::string name = nb::str(key).c_str();
    if (nb::try_cast(values[key], vector[index_of(name, names)])) continue;
    throw InputError({}, fmt::format("{} in {} is not a number", quote(name), what),
                     "give one number for each name");
  }
  return vector;
}

}  // namespace

int index_of(const std::string& name, const Names& names) {
  const auto found = std::ranges::find(names, name);
  if (found != names.end()) return static_cast<int>(found - names.begin());
  throw InputError({}, fmt::format("the name {} is not known here", quote(name)),
                   suggest(name, names));
}

Vector to_vector(nb::handle values, const char* what, const Names& names,
                 std::span<const double> fallback) {
  const DoubleBuffer buffer(values);
  Vector vector =
      buffer.valid() ? copy_checked<Vector>(buffer, what, names)
      : is_mapping(values)
          ? by_name(values, what, names, fallback)
          : copy_checked<Vector>(DoubleBuffer(as_double_array(values, what)), what, names);
  check_finite(as_span(vector), what, names);
  return vector;
}

Vector to_configuration(const Scene& scene, nb::handle values, const char* what) {
  return to_vector(values, what, scene.coordinates(), scene.data().task.start);
}

Vector to_command(const Scene& scene, nb::handle values, const Vector& q, const char* what) {
  return to_vector(values, what, scene.commands(), as_span(q).last(scene.commands().size()));
}

Matrix to_rows(nb::handle rows, const char* what, const Names& names) {
  const DoubleBuffer buffer(rows);
  Matrix matrix =
      buffer.valid() ? copy_checked<Matrix>(buffer, what, names)
                     : copy_checked<Matrix>(DoubleBuffer(as_double_array(rows, what)), what, names);
  check_finite(as_span(matrix), what, names);
  return matrix;
}

Matrix to_numbers(nb::handle numbers, const char* what) {
  const DoubleBuffer buffer(as_double_array(numbers, what));
  const auto shape = buffer.shape();
  if (shape.size() > 2) {
    throw InputError({}, fmt::format("{} has {} axes", what, shape.size()), "give at most two");
  }
  Matrix matrix(shape.size() == 2 ? shape[0] : 1, shape.empty() ? 1 : shape.back());
  buffer.copy_to(matrix.data());
  return matrix;
}

}  // namespace dexplan::python
