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

  Index size() const { return static_cast<Index>(keys_.size()); }
  MatrixView places() const { return {places_.data(), q_, size()}; }
  // `side` is 0 for the node below and 1 for that above.
  Index beside(Index node, Index axis, Index side) const { return links_[link(node, axis, side)]; }

  void clear() {
    keys_.clear();
    places_.clear();
    links_.clear();
    slots_.assign(kFirstSlots, kNoNode);
  }

  // The node at a place, which is added if it is new.
  Index reach(const double* place) {
    std::uint64_t key = 0;
    for (Index s = 0; s < q_; ++s) {
      key += kMultipliers[s] * static_cast<std::uint64_t>(static_cast<std::int64_t>(place[s]));
    }
    Index& slot = slot_of(key);
    if (slot != kNoNode) return slot;
    slot = size();
    keys_.push_back(key);
    places_.insert(places_.end(), place, place + q_);
    links_.resize(links_.size() + 2 * q_, kNoNode);
    if (3 * keys_.size() > slots_.size()) grow();
    return size() - 1;
  }

  void surround(Index node) {
    std::array<double, kMostEffects> place{};
    for (Index axis = 0; axis < q_; ++axis) {
      for (const Index side : {0, 1}) {
        if (beside(node, axis, side) != kNoNode) continue;
        std::copy_n(places_.data() + node * q_, q_, place.data());
        place[axis] += side == 0 ? -1.0 : 1.0;
        const Index other = reach(place.data());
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
  static constexpr std::size_t kFirstSlots = 256;

  Index link(Index node, Index axis, Index side) const { return 2 * (node * q_ + axis) + side; }

  // A hash table with open addressing, whose size is a power of 2.
  Index& slot_of(std::uint64_t key) {
    const std::size_t mask = slots_.size() - 1;
    std::size_t at = (key >> 40U) & mask;
    while (slots_[at] != kNoNode && keys_[slots_[at]] != key) at = (at + 1) & mask;
    return slots_[at];
  }

  void grow() {
    slots_.assign(4 * slots_.size(), kNoNode);
    for (Index node = 0; node < size(); ++node) slot_of(keys_[node]) = node;
  }

  Index q_;
  std::vector<std::uint64_t> keys_;
  std::vector<double> places_;
  std::vector<Index> links_, slots_;
};

}  // namespace tallyfit

#endif
