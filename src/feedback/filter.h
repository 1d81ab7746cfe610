// Passes over a series that sum its missing counts out, and paths that continue it.
#ifndef TALLYFIT_FEEDBACK_FILTER_H
#define TALLYFIT_FEEDBACK_FILTER_H

#include <functional>
#include <vector>

#include "feedback/state.h"

namespace tallyfit {

// Draws that continue a series: a row per path, a column per time. `mean` is that of the count
// distribution. A path whose mean passes 1e15 is NaN from there on.
struct Paths {
  Matrix mean;
  Matrix count;
  // For ratios, the expectation of each column of `mean`.
  Vector expected;
};

// Each method takes the counts y from the first time on, with NaN at gaps.
class GapFilter {
 public:
  // `dynamics` and `missing` must outlive it. A long pass looks for an interrupt through `runtime`.
  GapFilter(const Dynamics& dynamics, const MissingCount& missing, int nodes,
            const Runtime& runtime = {});

  // How many numbers the state holds. After a gap, a step costs about the square of that.
  Index state_size() const { return feedback_.phi.size(); }

  // The log probability of each count given the earlier ones. It has no meaning at gaps, or where
  // the state has not started.
  Vector log_probabilities(const Vector& y) const;

  // Calls visit(t, eta, weight) for each value that eta can have at each time.
  void predict(const Vector& y, const std::function<void(Index, double, double)>& visit) const;

  // To the end of the dynamics. The state must have started by the end of y.
  Paths simulate(const Vector& y, Index paths, Random& random, const Runtime& runtime) const;

 private:
  // Calls before(t, state) at each time, and after(t, what observe() returned) at each count.
  // Returns the last state of each strand.
  template <typename Before, typename After>
  std::vector<StateLaw> run(const Vector& y, const Before& before, const After& after) const;

  const Dynamics& dynamics_;
  // When every lag is a multiple of `strands_`, the series is that many interleaved ones.
  Index strands_ = 0;
  Feedback feedback_;
  const MissingCount& missing_;
  int nodes_;
  Runtime runtime_;
};

}  // namespace tallyfit

#endif
