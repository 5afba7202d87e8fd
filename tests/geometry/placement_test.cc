// Contacts between two bodies of many pieces.
#include "model/placement.h"

#include <gtest/gtest.h>

#include <algorithm>

#include "geometry/decompose.h"
#include "geometry/samples.h"

namespace dexplan {
namespace {

using Pieces = std::vector<ConvexPiece>;

/// A free body, which every normal points to, and a fixed one.
Model two_bodies(const Pieces& free, const Pieces& fixed) {
  Model model;
  model.instances.resize(1);
  model.bodies = {{}, {.parent = 0, .instance = 0, .joint = JointType::kFree, .iq = 0, .iv = 0}};
  model.dofs.resize(6);
  for (const auto& [shape, pose] : free) model.geoms.push_back({shape, 0, 1, pose});
  for (const auto& [shape, pose] : fixed) model.geoms.push_back({shape, 1, 0, pose});
  for (int a = 0; a < std::ssize(free); ++a) {
    for (int b = static_cast<int>(free.size()); b < std::ssize(model.geoms); ++b)
      model.pairs.push_back({a, b});
  }
  index_model(model);
  return model;
}

std::vector<Contact> contacts_at(const Model& model, const Vec3& p) {
  Placement placement(model);
  placement.set(std::array{p.x, p.y, p.z, 1.0, 0.0, 0.0, 0.0});
  std::vector<Contact> contacts;
  placement.find_contacts(0.02, contacts);
  return contacts;
}

/// Five by five tiles of 2 cm, centred on the z axis, that fill heights from -1 cm to 0.
Pieces tiles() {
  Pieces pieces;
  for (int i = -2; i <= 2; ++i) {
    for (int j = -2; j <= 2; ++j)
      pieces.push_back({make_box({0.02, 0.02, 0.01}), {.p = {0.02 * i, 0.02 * j, -0.005}}});
  }
  return pieces;
}

TEST(ManyPieces, NearestContactAndDistanceAgreeWithTryingEveryPair) {
  constexpr double kMargin = 0.02;
  Random random(1);
  for (int trial = 0; trial < 100; ++trial) {
    std::array<Pieces, 2> bodies;
    for (Pieces& pieces : bodies) {
      for (int i = random.index(8); i >= 0; --i) {
        pieces.push_back({random_shape(kShapeTypes[random.index(5)], random),
                          {random_rotation(random), 0.05 * random_direction(random)}});
      }
    }
    const Model model = two_bodies(bodies[0], bodies[1]);
    Placement placement(model);
    const Vec3 p = random.uniform(0.1, 0.25) * random_direction(random);
    placement.set(std::array{p.x, p.y, p.z, 0.5, 0.5, 0.5, 0.5});
    double least = kInfinity;
    for (const GeomPair& pair : model.pairs) {
      const auto [a, b] = pair.geoms();
      least = std::min(least, distance(model.geoms[a].shape, placement.X_WG()[a],
                                       model.geoms[b].shape, placement.X_WG()[b]));
    }
    EXPECT_LE(placement.cluster_bound(model.cluster_pairs[0], kInfinity), least + 1e-8);
    for (int pair = 0; pair < std::ssize(model.pairs); ++pair) {
      const double exact = placement.pair_distance(pair);
      const double rough = placement.pair_bound(pair, kMargin, kInfinity);
      EXPECT_LE(rough, exact + 1e-8);
      EXPECT_GE(rough, std::min(exact, (exact + kMargin) / 2) - 1e-8);
    }
    EXPECT_NEAR(placement.cluster_distance(model.cluster_pairs[0]), least, 1e-8);
    const double bound = placement.cluster_distance(model.cluster_pairs[0], kMargin);
    EXPECT_LE(bound, least + 1e-8);
    EXPECT_GE(bound, std::min(least, kMargin) - 1e-8);

    std::vector<Contact> contacts;
    placement.find_contacts(kMargin, contacts);
    double nearest = kMargin;
    for (const Contact& contact : contacts) {
      nearest = std::min(nearest, contact.distance);
      const auto [a, b] = model.pairs[contact.pair].geoms();
      Manifold all;
      collide(model.geoms[a].shape, placement.X_WG()[a], model.geoms[b].shape, placement.X_WG()[b],
              kMargin, all);
      EXPECT_EQ(all[contact.corner].distance, contact.distance);
    }
    EXPECT_NEAR(nearest, std::min(least, kMargin), 1e-6);
    EXPECT_TRUE(std::ranges::is_sorted(contacts, {}, &Contact::pair));
  }
}

TEST(ManyPieces, TiledSlabRestsOnItsFourCorners) {
  const Model model = two_bodies(tiles(), {{make_box({1, 1, 0.1}), {.p = {0, 0, -0.05}}}});
  const std::vector<Contact> contacts = contacts_at(model, {0, 0, 0.01});
  EXPECT_LE(contacts.size(), 5);
  EXPECT_EQ(std::ranges::count_if(contacts, [](const Contact& c) { return norm(c.point) > 0.07; }),
            4);
}

TEST(ManyPieces, SeamsDoNotCatchASlidingBox) {
  const Model model = two_bodies({{make_box({0.015, 0.015, 0.015}), {}}}, tiles());
  for (int step = 0; step < 30; ++step) {
    for (const double sunk : {0.0, 1e-4}) {
      const auto contacts = contacts_at(model, {0.00101 * step, 0.001, 0.0075 - sunk});
      EXPECT_GE(contacts.size(), 4);
      for (const Contact& contact : contacts) EXPECT_NEAR(contact.normal.z, 1, 1e-9) << step;
    }
  }
}

TEST(ManyPieces, AStepOfTwoMillimetresStillStopsIt) {
  Pieces floor = tiles();
  floor.push_back({make_box({0.02, 0.1, 0.012}), {.p = {0.02, 0, -0.004}}});
  const Model model = two_bodies({{make_box({0.015, 0.015, 0.015}), {}}}, floor);
  EXPECT_TRUE(std::ranges::any_of(contacts_at(model, {0, 0, 0.0075}), [](const Contact& c) {
    return c.normal.x < -0.99 && std::abs(c.distance - 0.0025) < 1e-9;
  }));
}

TEST(ManyPieces, SphereKeepsItsContactWithEveryPrimitive) {
  // The tile below it, and the eight around.
  EXPECT_EQ(contacts_at(two_bodies({{make_sphere(0.005), {}}}, tiles()), {0, 0, 0.005}).size(), 9);
}

}  // namespace
}  // namespace dexplan
