// Passes over a GARMA series that sum its missing counts out, and paths that continue it.
#ifndef TALLYFIT_FEEDBACK_FILTER_H
#define TALLYFIT_FEEDBACK_FILTER_H

#include <functional>
#include <vector>

#include "feedback/garma_recursion.h"
#include "feedback/state.h"

namespace tallyfit {

// The counts with their z, both NaN at gaps, and the regression's predictor at every time.
struct History {
  const Vector &y, &z, &m;
};

// Draws that continue a series: a row per path, a column per time. A path whose mean passes 1e15 is
// NaN from there on.
struct Paths {
  Matrix mean, count;
};

class GapFilter {
 public:
  // `arma` is phi, then theta. `missing` must outlive it.
  GapFilter(const Lags& lags, const double* arma, const MissingCount& missing, int nodes);

  // The log probability of each count given the earlier ones. It has no meaning at gaps, or before
  // the longest lag.
  Vector log_probabilities(const History& history);

  // Calls visit(t, eta, weight) for each value that eta can have at each time.
  void predict(const History& history, const std::function<void(Index, double, double)>& visit);

  // `history.m` runs on through the future, and `history.y` covers the longest lag at least.
  Paths simulate(const History& history, double threshold, Index paths, Random& random,
                 const Runtime& runtime);

 private:
  // Calls before(t, state) at each time, and after(t, what observe() returned) at each count.
  // Returns the last state of each strand.
  template <typename Before, typename After>
  std::vector<StateLaw> run(const History& history, const Before& before, const After& after);

  // When every lag is a multiple of `strands_`, the series is that many interleaved ones.
  Index strands_;
  Feedback feedback_;
  const MissingCount& missing_;
  int nodes_;
};

}  // namespace tallyfit

#endif
