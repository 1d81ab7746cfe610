// What every search for the highest maximum decides in the same way: when two maxima are one, which
// of several climbs to keep, when to try more starts, and what to do about the Poisson boundary.
//
// A negative binomial is the Poisson at alpha = 0, which is at no finite tau = log(alpha). Near it,
// with the other parameters at their best, the log-likelihood is
//
//   l(0) + U alpha - J alpha^2 / 2
//
// If the score U is positive there is a maximum inside, whose information in tau is twice its gain
// over the Poisson. Otherwise the climb never ends, and its information in tau is what it still has
// to gain. So that information is the distance from the Poisson, whatever the size of the counts
// and the variance function. Tau itself is no guide: alpha = 1e-9 doubles the variance of a count
// of 1e9.
#ifndef TALLYFIT_CORE_SEARCH_POLICY_H
#define TALLYFIT_CORE_SEARCH_POLICY_H

#include <functional>
#include <random>

#include "core/estimate.h"

namespace tallyfit {

// Log-likelihoods this close belong to one maximum. A climb that rounding stops may be half this
// short of it, as its decrement is twice what is left to gain.
constexpr double kSameMaximum = 1e-6;
// Up to this many rows, a regression always tries several starts.
constexpr Index kSmallSample = 2000;
// With this much information in every direction, the standard errors are below 0.1. Larger ones in
// a model of a series mean that it is short or has a ridge, and may have other maxima.
constexpr double kSharpInformation = 100.0;
// A rough climb towards infinity, or towards the Poisson, stops with less information than this.
constexpr double kRoughlyFlatInformation = 0.01;
// A second maximum often has the same threshold between structural zeros and counts, only sharper.
// A survey tries the best zero part times this.
constexpr double kSteeperZeroPart = 5.0;
// The log dispersion of a start that is made from a Poisson fit. It is near enough for the other
// parameters to suit it, and far enough inside to have a slope.
constexpr double kRestartTau = -4.0;

// The dispersion's coefficients among the parameters.
struct TauCoordinates {
  Index first;
  // The coefficients that come nearest to tau = 1 in every row.
  Vector level;

  // For parameters that end with tau itself.
  static TauCoordinates last_of(const Vector& theta) { return {theta.size() - 1, Vector::Ones(1)}; }

  Index size() const { return level.size(); }
  // Only a dispersion with an intercept is free to vanish in every row.
  bool can_vanish() const;
  // The mean of tau over the rows. Given a gradient, the slope in a shift of tau in every row.
  double mean(const Vector& theta) const { return level.dot(theta.segment(first, size())); }
  // The parameters of the Poisson model.
  Vector removed(const Vector& theta) const;
  // The reverse, with this `tau` in every row.
  Vector inserted(const Vector& poisson, double tau) const;
  // One over the variance of the mean of tau, in which information below `ridge` counts as that
  // much. Where the surface is not concave, the curvature with the other parameters held.
  double information(const Evaluation& at, double ridge) const;
};

// Whether the score for alpha is positive at the Poisson fit `poisson`, which is then no maximum of
// the negative binomial. `objective` is the log-likelihood of the latter, under `family`.
bool leaves_poisson(const Objective& objective, const Family& family, const TauCoordinates& tau,
                    const Vector& poisson, double largest_count);

// Climbs under a family from a start.
using ClimbFrom = std::function<Solution(const Family&, const Vector&)>;

struct SearchPolicy {
  // What a row weighs, up to 1. Tiny weights must not make all values look alike, or all directions
  // flat, so each amount of log-likelihood or of information is multiplied by this.
  double scale = 1.0;
  // By how much two climbs to one maximum may differ, apart from rounding.
  double same = kSameMaximum;
  // How much higher a climb that did not converge must be, to be preferred to one that did. It is
  // infinite for a likelihood with spikes, towards which a climb never converges.
  double convergence_bonus = kSameMaximum;

  // Null weights are ones.
  static SearchPolicy for_weights(const double* weights, Index rows);

  // A climb that is not usable is lower than any that is, and the same as none.
  bool is_higher(const Optimum& a, const Optimum& b) const;
  bool is_same(const Optimum& a, const Optimum& b) const;
  // Whether the climb from a later start takes the place of the best so far.
  bool displaces(const Optimum& found, const Optimum& best) const;
  // A tie goes to the boundary, which has fewer parameters.
  const Solution& better_of(const Solution& boundary, const Solution& interior) const;

  // Whether alpha is within a standard error of 0, so that the Poisson is worth a fit of its own.
  bool is_near_poisson(double tau_information) const;
  bool is_near_poisson(const Optimum& optimum, const TauCoordinates& tau) const;
  // Whether it is so near that the climb may have been on its way there.
  bool has_reached_poisson(const Optimum& optimum, const TauCoordinates& tau) const;
  // `found`, or the Poisson fit from the same point if that is near and no worse.
  Solution or_poisson(const Solution& found, const TauCoordinates& tau,
                      const ClimbFrom& climb) const;
  // The same, where tau is the last parameter if there is one.
  Solution or_poisson(const Solution& found, const ClimbFrom& climb) const;
  // The parameters of `optimum` as a start, with a dispersion that can leave the Poisson again.
  Vector restart(const Optimum& optimum, const TauCoordinates& tau) const;
  // The same for a solution of `family` or of its Poisson boundary, where tau comes last.
  Vector restart(const Solution& solution, const Family& family) const;

  // Whether a model with a zero part may well have another maximum, going by its first `size`
  // parameters.
  bool is_weak(const Optimum& optimum, Index size) const;
};

// Whether the first `size` parameters have less than so much information in some direction. That is
// false of a climb that is not usable.
bool is_flat_in(const Optimum& optimum, Index size, double threshold);

// Extra starts go looking for trouble, and may find an end that estimates nothing: in a small
// mixture some plane can nearly always cut off a few zeros, and a recursion that is not invertible
// has spikes. From such a start, only a `proper` end may displace a best one that is.
inline bool is_eligible(bool extra_start, bool proper, bool best_is_proper) {
  return !extra_start || proper || !best_is_proper;
}

// Numbers for scattered starts. The standard fixes this engine's output on every platform, whereas
// draws from R's generator would make a fit depend on the seed, and disturb it.
class Scatter {
 public:
  // The first draws from a small seed are themselves small, so `discarded` of them are passed over.
  Scatter(unsigned seed, int discarded) : engine_(seed) { engine_.discard(discarded); }

  // In (0, 1].
  double uniform() { return static_cast<double>(engine_()) / std::minstd_rand::max(); }
  // In (-1, 1].
  double symmetric() { return 2.0 * uniform() - 1.0; }
  // How far the index-th start of a survey strays, on the link's scale: 2, 4 and 6 in turn.
  static double spread(int index) { return 2.0 * (1 + index % 3); }

 private:
  std::minstd_rand engine_;
};

}  // namespace tallyfit

#endif
