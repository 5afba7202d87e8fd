#include "io/scene/pack.h"

#include <cstring>
#include <map>

#include "base/members.h"
#include "compile/fingerprint.h"
#include "geometry/polytope.h"
#include "task/scene_data.h"

namespace dexplan {
namespace {

template <class T, template <class...> class Template>
inline constexpr bool kIsA = false;
template <template <class...> class Template, class... Parts>
inline constexpr bool kIsA<Template<Parts...>, Template> = true;

template <class T>
concept PlainBytes = std::is_scalar_v<T> ||
    (std::is_aggregate_v<T>&& std::is_trivially_copyable_v<T>);

/// A vector or a string whose items are plain bytes.
template <class T>
concept PlainList = std::ranges::contiguous_range<T> && PlainBytes<typename T::value_type>;

/// What several pointers share is written once.
class SceneWriter {
 public:
  template <class T>
  void put(const T& value) {
    if constexpr (PlainBytes<T>) {
      put_bytes(&value, sizeof value);
    } else if constexpr (kIsA<T, std::shared_ptr>) {
      const auto [entry, fresh] = shared_.try_emplace(value.get(), shared_.size());
      put(entry->second);
      if (fresh) put(*value);
    } else if constexpr (kIsA<T, std::optional>) {
      put(value.has_value());
      if (value) put(*value);
    } else if constexpr (PlainList<T>) {
      put(value.size());
      put_bytes(value.data(), value.size() * sizeof(typename T::value_type));
    } else if constexpr (std::ranges::range<T>) {
      put(value.size());
      for (const auto& item : value) put(item);
    } else if constexpr (std::is_same_v<T, Polytope>) {
      put(value.vertices);
      put(value.faces);
    } else if constexpr (kIsA<T, std::pair>) {
      put(value.first);
      put(value.second);
    } else {
      std::apply([this](const auto&... member) { (this->put(member), ...); }, members_of(value));
    }
  }

  std::string bytes;

 private:
  void put_bytes(const void* data, std::size_t size) {
    bytes.append(static_cast<const char*>(data), size);
  }

  std::map<const void*, std::size_t> shared_{{nullptr, 0}};
};

[[noreturn]] void refuse_packed() {
  throw InputError({}, "the scene was sent by another build of dexplan",
                   "install the same version on every machine");
}

class SceneReader {
 public:
  explicit SceneReader(std::string_view packed) : bytes(packed) {}

  template <class T>
  T take() {
    T value{};
    if constexpr (PlainBytes<T>) {
      take_bytes(&value, sizeof value);
    } else if constexpr (kIsA<T, std::shared_ptr>) {
      value = take_shared<std::remove_const_t<typename T::element_type>>();
    } else if constexpr (kIsA<T, std::optional>) {
      if (take<bool>()) value = take<typename T::value_type>();
    } else if constexpr (PlainList<T>) {
      value.resize(take_count());
      take_bytes(value.data(), value.size() * sizeof(typename T::value_type));
    } else if constexpr (std::ranges::range<T>) {
      for (auto count = take_count(); count > 0; --count)
        value.insert(value.end(), take<typename T::value_type>());
    } else if constexpr (std::is_same_v<T, Polytope>) {
      auto vertices = take<std::vector<Vec3>>();
      return Polytope(std::move(vertices), take<std::vector<Polytope::Face>>());
    } else if constexpr (kIsA<T, std::pair>) {
      return {take<std::remove_const_t<typename T::first_type>>(), take<typename T::second_type>()};
    } else {
      std::apply(
          [this]<class... Member>(Member&... member) { ((member = this->take<Member>()), ...); },
          members_of(value));
    }
    return value;
  }

  std::string_view bytes;

 private:
  void take_bytes(void* data, std::size_t size) {
    if (bytes.size() < size) refuse_packed();
    bytes.copy(static_cast<char*>(data), size);
    bytes.remove_prefix(size);
  }

  std::size_t take_count() {
    const auto count = take<std::size_t>();
    if (count > bytes.size()) refuse_packed();
    return count;
  }

  template <class T>
  std::shared_ptr<const T> take_shared() {
    const auto index = take<std::size_t>();
    if (index > shared_.size()) refuse_packed();
    if (index == shared_.size()) {
      shared_.emplace_back();
      auto value = std::make_shared<const T>(take<T>());
      shared_[index] = std::move(value);
    }
    return std::static_pointer_cast<const T>(shared_[index]);
  }

  std::vector<std::shared_ptr<const void>> shared_{nullptr};
};

/// Changes with the version, and with most changes to the types that travel.
std::string build_stamp() {
  return DEXPLAN_VERSION "/" + std::to_string(sizeof(SceneData) + 3 * sizeof(Model) +
                                              5 * sizeof(ModelSpec) + 7 * sizeof(Body));
}

}  // namespace

std::string pack_scene(const Scene& scene) {
  SceneWriter writer;
  writer.put(build_stamp());
  writer.put(scene.data());
  return std::move(writer.bytes);
}

Scene unpack_scene(std::string_view bytes) {
  SceneReader reader(bytes);
  if (reader.take<std::string>() != build_stamp()) refuse_packed();
  auto data = std::make_shared<const SceneData>(reader.take<SceneData>());
  if (!reader.bytes.empty() || fingerprint_of(*data->model, data->format) != data->fingerprint)
    refuse_packed();
  return Scene(std::move(data));
}

}  // namespace dexplan
