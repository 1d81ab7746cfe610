// The nodes of a lattice that have been reached, each linked to those beside it.
#ifndef TALLYFIT_GROUPS_LATTICE_NODES_H
#define TALLYFIT_GROUPS_LATTICE_NODES_H

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "groups/rules.h"

namespace tallyfit {

constexpr Index kNoNode = -1;

class LatticeNodes {
 public:
  explicit LatticeNodes(Index q) : q_(q) {}

  Index axes() const { return q_; }
  Index size() const { return static_cast<Index>(keys_.size()); }
  MatrixView places() const { return {places_.data(), q_, size()}; }
  // `side` is 0 for the node below and 1 for that above.
  Index beside(Index node, Index axis, Index side) const { return links_[link(node, axis, side)]; }

  void clear() {
    keys_.clear();
    places_.clear();
    links_.clear();
    buckets_.assign(kFirstBuckets, kNoNode);
  }

  // The node at a place, which is added if it is new.
  Index find_or_add(const double* place) {
    std::uint64_t key = 0;
    for (Index s = 0; s < q_; ++s) {
      key += kMultipliers[s] * static_cast<std::uint64_t>(static_cast<std::int64_t>(place[s]));
    }
    Index& bucket = bucket_of(key);
    if (bucket != kNoNode) return bucket;
    bucket = size();
    keys_.push_back(key);
    places_.insert(places_.end(), place, place + q_);
    links_.resize(links_.size() + 2 * q_, kNoNode);
    if (3 * keys_.size() > buckets_.size()) {
      grow();
    }
    return size() - 1;
  }

  // Adds whichever of its neighbours a node lacks.
  void surround(Index node) {
    std::array<double, kMostEffects> place{};
    for (Index axis = 0; axis < q_; ++axis) {
      for (const Index side : {0, 1}) {
        if (beside(node, axis, side) != kNoNode) continue;
        std::copy_n(places_.data() + node * q_, q_, place.data());
        place[axis] += side == 0 ? -1.0 : 1.0;
        const Index other = find_or_add(place.data());
        links_[link(node, axis, side)] = other;
        links_[link(other, axis, 1 - side)] = node;
      }
    }
  }

 private:
  // Large and unrelated, so that no two places within reach have the same key.
  static constexpr std::array<std::uint64_t, kMostEffects> kMultipliers = {
      0x9e3779b97f4a7c15, 0xc2b2ae3d27d4eb4f, 0xd6e8feb86659fd93, 0xa0761d6478bd642f,
      0xe7037ed1a0b428db};
  static constexpr std::size_t kFirstBuckets = 256;

  Index link(Index node, Index axis, Index side) const { return 2 * (node * q_ + axis) + side; }

  // A hash table with open addressing, whose size is a power of 2.
  Index& bucket_of(std::uint64_t key) {
    const std::size_t mask = buckets_.size() - 1;
    std::size_t at = (key >> 40U) & mask;
    while (buckets_[at] != kNoNode && keys_[buckets_[at]] != key) {
      at = (at + 1) & mask;
    }
    return buckets_[at];
  }

  void grow() {
    buckets_.assign(4 * buckets_.size(), kNoNode);
    for (Index node = 0; node < size(); ++node) {
      bucket_of(keys_[node]) = node;
    }
  }

  Index q_;
  std::vector<std::uint64_t> keys_;
  std::vector<double> places_;
  std::vector<Index> links_;
  std::vector<Index> buckets_;
};

// The weights of the normals, one at each node, that together put `mass` on the nodes.
Vector deconvolve(const LatticeNodes& nodes, const Vector& mass);

}  // namespace tallyfit

#endif
