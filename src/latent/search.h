// The search for the maximum. It holds a parameter at an end of its range once that is as likely,
// and starts again from other dynamics where an effect is weak or has vanished.
#ifndef TALLYFIT_LATENT_SEARCH_H
#define TALLYFIT_LATENT_SEARCH_H

#include <algorithm>
#include <vector>

#include "latent/surface.h"

namespace tallyfit {

// All the coordinates, and those of them that are still being searched.
struct Candidate {
  Vector theta;
  std::vector<Index> free;
  Optimum optimum;  // in the free ones
  int iterations = 0;

  double value() const { return optimum.at.value; }
  bool is_free(Index j) const { return std::count(free.begin(), free.end(), j) > 0; }
  void hold(Index j) { free.erase(std::remove(free.begin(), free.end(), j), free.end()); }
};

// From the coordinates `first`, of which those at `wanted` are searched. Hyper begins at `fixed`.
Candidate search_latent(Surface& surface, Index fixed, const Vector& first,
                        const std::vector<Index>& wanted, const Control& control);

}  // namespace tallyfit

#endif
