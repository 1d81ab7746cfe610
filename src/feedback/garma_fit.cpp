#include "feedback/garma_fit.h"

#include "core/design.h"
#include "core/linalg.h"

namespace tallyfit {
namespace {

// Fisher scoring takes a climb to within a standard error of its maximum, in at most so many steps.
constexpr double kScoringTolerance = 1.0;
constexpr int kScoringSteps = 20;
// A smaller model is first fitted only well enough to see whether it comes near the best.
constexpr double kNestedTolerance = 0.1;
constexpr int kNestedSteps = 10;
constexpr Index kScatteredStarts = 24;
// Keeps the autocorrelation of residuals that are all 0 from being 0 / 0.
constexpr double kLeastSumOfSquares = 1e-8;

class GarmaSearch {
 public:
  GarmaSearch(const GarmaSeries& series, const Family& family, const Control& control)
      : series_(series),
        family_(family),
        control_(control),
        likelihood_(series, control.runtime),
        best_({Optimum(), family}) {
    // Outside the invertible region the recursion is unstable, and the likelihood has spikes.
    policy_.convergence_bonus = kInfinity;
  }

  Solution run(const std::vector<Vector>& starts) {
    for (const Vector& start : starts) {
      consider(start, false);
    }
    if (!starts.empty() && control_.max_iterations <= 1) return finished();
    const Vector first = least_squares_start();
    consider(first, false);
    const bool sharp = best_.optimum.converged && !is_flat(best_.optimum, kSharpInformation);
    if (series_.lags.longest() > 0 && !sharp) consider_extra_starts(first);
    return finished();
  }

  // The highest log-likelihood that run() saw in a smaller model.
  double nested() const { return nested_; }
  // The parameters of a solution, with tau in a range that it can leave again.
  Vector restart(const Solution& solution) const { return policy_.restart(solution, family_); }

  // The regression of the log counts, with its residuals' autocorrelation at the first lag.
  Vector least_squares_start() const {
    const Vector observed = 1.0 - series_.y.array().isNaN().cast<double>();
    const Vector z = (observed.array() > 0.0).select(likelihood_.target(), 0.0);
    const Vector gamma = series_.x.transpose() * z / observed.sum();
    const Vector u = z - observed.cwiseProduct(series_.x * gamma);
    const double squares = u.squaredNorm() + kLeastSumOfSquares;
    const Lags& lags = series_.lags;
    Vector start = append(gamma, Vector::Zero(lags.p() + lags.q()));
    double correlation = 0.0;
    if (lags.longest() > 0) {
      const Index first_lag = lags.p() > 0 ? lags.ar.front() : lags.ma.front();
      const Index pairs = u.size() - first_lag;
      correlation = u.head(pairs).dot(u.tail(pairs)) / squares;
      start[gamma.size()] = correlation;
    }
    if (!family_.estimates_dispersion()) return start;
    // The variance of log y is about alpha + 1 / mu.
    const double mean = (observed.array() > 0.0).select(series_.y, 0.0).sum() / observed.sum();
    const double variance = squares / observed.sum() * (1.0 - correlation * correlation);
    const double alpha = std::clamp(variance - 1.0 / mean, std::min(0.2 * variance, 0.5), 1.0);
    return append(start, std::log(family_.distribution->alpha_like({mean, alpha})));
  }

 private:
  Solution climb(const Family& family, const Vector& start) {
    const Objective objective = [&](const Vector& theta, Curvature curvature) {
      return likelihood_.evaluate(family, theta, curvature);
    };
    const Control rough = control_.limited(kScoringSteps, kScoringTolerance);
    const Optimum scored = newton(objective, start, rough, Curvature::kExpected);
    Control rest = control_;
    rest.max_iterations -= scored.iterations;
    Optimum optimum = newton(objective, scored.theta, rest);
    optimum.iterations += scored.iterations;
    return {optimum, family};
  }

  // Climbs from a start, and keeps the result if it is the best so far.
  void consider(const Vector& start, bool extra) {
    const ClimbFrom climb_from = [this](const Family& family, const Vector& from) {
      return climb(family, from);
    };
    const Solution solution = policy_.or_poisson(climb(family_, start), climb_from);
    const Optimum& found = solution.optimum;
    const Optimum& best = best_.optimum;
    if (!found.at.usable()) return;
    if (!found.converged || (best.at.usable() && !policy_.is_same(found, best))) disagree_ = true;
    if (!policy_.displaces(found, best)) return;
    if (!best.at.usable() || found.converged != best.converged ||
        is_eligible(extra, series_.is_invertible(found.theta), series_.is_invertible(best.theta))) {
      best_ = solution;
    }
  }

  // For a short series, or one with a ridge. `first` is the least-squares start.
  void consider_extra_starts(const Vector& first) {
    const Index p = series_.lags.p();
    const Index q = series_.lags.q();
    if (q > 0) consider(with_first_lags(first, -0.7, 0.6), true);
    consider(with_first_lags(first, q > 0 ? 0.9 : 0.95, -0.7), true);
    if (q == 0 || is_costly(series_.y.size(), series_.width())) return;
    if (disagree_ || p + q > 2) scatter(first);
    if (p == 0) return;
    const Span ar = {series_.x.cols(), p};
    const Span ma = {ar.end(), q};
    consider_nested(first, ma);
    consider_nested(with_first_lags(first, 0.0, 0.5 * first[ar.first]), ar);
  }

  // Fits roughly the smaller model in which the `held` coefficients stay at 0, and climbs from
  // there if it comes near the best so far.
  void consider_nested(const Vector& start, Span held) {
    const Objective smaller = [&](const Vector& theta, Curvature curvature) {
      Evaluation at = likelihood_.evaluate(family_, theta, curvature);
      if (!at.usable()) return at;
      at.gradient.segment(held.first, held.size).setZero();
      at.information.middleRows(held.first, held.size).setZero();
      at.information.middleCols(held.first, held.size).setZero();
      at.information.diagonal().segment(held.first, held.size).setOnes();
      return at;
    };
    const Control brief = control_.limited(kNestedSteps, kNestedTolerance);
    const Optimum rough = newton(smaller, start, brief, Curvature::kExpected);
    if (!(rough.at.value + 2.0 * kNestedTolerance > best_.value())) return;
    consider(rough.theta, true);
    const Optimum exact = newton(smaller, rough.theta, control_);
    if (series_.is_invertible(exact.theta)) nested_ = std::max(nested_, exact.at.value);
  }

  Vector with_first_lags(Vector start, double phi, double theta) const {
    if (series_.lags.p() > 0) start[series_.x.cols()] = phi;
    if (series_.lags.q() > 0) start[series_.x.cols() + series_.lags.p()] = theta;
    return start;
  }

  // Further maxima lie near the ridges where the AR and MA polynomials have a common factor.
  void scatter(Vector start) {
    const Index p = series_.lags.p();
    const Index q = series_.lags.q();
    const Index degree = std::max<Index>(1, std::min(p, q));
    const Index count = std::min(kScatteredStarts, 2 * (p + q) * std::min(p + 1, q + 1) - 4);
    Scatter numbers(static_cast<unsigned>(1 + p + 31 * q), 3);
    for (Index i = 0; i < count; ++i) {
      Vector common = Vector::Zero(std::max(p, q));
      // Durbin-Levinson makes a stationary polynomial from any partial autocorrelations.
      for (Index n = 0; n < degree; ++n) {
        common[n] = 0.95 * std::cos(kPi * numbers.uniform());
        common.head(n) = (common.head(n) - common[n] * common.head(n).reverse()).eval();
      }
      start.segment(series_.x.cols(), p) = common.head(p);
      start.segment(series_.x.cols() + p, q) = -0.9 * common.head(q);
      consider(start, true);
    }
  }

  // The best solution, with the expected information.
  Solution finished() {
    Optimum& optimum = best_.optimum;
    if (optimum.at.usable()) {
      optimum.at = likelihood_.evaluate(best_.family, optimum.theta, Curvature::kExpected);
    } else {
      optimum.theta = least_squares_start();
    }
    return best_;
  }

  const GarmaSeries& series_;
  Family family_;
  Control control_;
  SearchPolicy policy_;
  GarmaLikelihood likelihood_;
  Solution best_;
  bool disagree_ = false;
  double nested_ = -kInfinity;
};

}  // namespace

FeedbackFit fit_garma(GarmaSeries series, const Family& family, const std::vector<Vector>& starts,
                      const Control& control) {
  const Vector observed = 1.0 - series.y.array().isNaN().cast<double>();
  const Design design({column_pointers(series.x), series.x.rows(), nullptr}, observed.data(),
                      control.runtime);
  const Index k = series.x.cols();
  const Index arma = series.lags.p() + series.lags.q();
  series.x = design.orthonormal();
  std::vector<Vector> working;
  working.reserve(starts.size());
  for (const Vector& start : starts) {
    const Index rest = arma + (family.estimates_dispersion() ? 1 : 0);
    working.push_back(append(design.to_gamma(start.head(k)), start.segment(k, rest)));
  }
  const auto estimate = [&](const Solution& solution, double flat) {
    const Index rest = solution.optimum.theta.size() - design.rank();
    const Matrix basis = block_diagonal(design.basis(), Matrix::Identity(rest, rest));
    return make_estimate(solution, basis, flat);
  };
  if (!series.has_gaps()) {
    GarmaSearch search(series, family, control);
    const Solution solution = search.run(working);
    return {estimate(solution, kFlatInformation), 0, 0.0, search.nested()};
  }
  // The plain recursion surveys the starts, and the summed likelihood climbs from its best.
  GarmaSearch survey(series, family, survey_control(control.runtime));
  const Solution rough = survey.run({});
  if (rough.optimum.converged && series.is_invertible(rough.optimum.theta)) {
    working.push_back(survey.restart(rough));
  }
  working.push_back(survey.least_squares_start());
  const GapSolution summed = climb_through_gaps(series.model(), family, working, control);
  return {estimate(summed.solution, kFlatDifferencedInformation), summed.nodes, summed.error};
}

}  // namespace tallyfit
