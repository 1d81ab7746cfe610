#include "feedback/garma_fit.h"

#include <random>

#include "core/design.h"
#include "core/linalg.h"

namespace tallyfit {
namespace {

class GarmaSearch {
 public:
  GarmaSearch(const GarmaSeries& series, const Family& family, const Control& control)
      : series_(series),
        family_(family),
        control_(control),
        likelihood_(series, control.runtime),
        best_({Optimum(), family}) {}

  Solution run(const std::vector<Vector>& starts) {
    for (const Vector& start : starts) consider(start, true);
    if (!starts.empty() && control_.max_iterations <= 1) return finished();
    const Vector first = least_squares_start();
    consider(first, true);
    const Lags& lags = series_.lags;
    // Standard errors above 0.1 or so mean a short series, or a ridge.
    if (lags.longest() == 0 || (best_.optimum.converged && !is_flat(best_.optimum, 100.0))) {
      return finished();
    }
    if (lags.q() > 0) consider(with_first_lags(first, -0.7, 0.6), false);
    consider(with_first_lags(first, lags.q() > 0 ? 0.9 : 0.95, -0.7), false);
    if (is_costly(series_.y.size(), series_.width())) return finished();
    if (lags.q() > 0 && (disagree_ || lags.p() + lags.q() > 2)) scatter(first);
    if (lags.p() > 0 && lags.q() > 0) {
      const Index ar = series_.x.cols();
      consider_nested(first, ar + lags.p(), lags.q());
      consider_nested(with_first_lags(first, 0.0, 0.5 * first[ar]), ar, lags.p());
    }
    return finished();
  }

  // The highest log-likelihood that run() saw in a smaller model.
  double nested() const { return nested_; }

  Vector least_squares_start() const {
    const Vector observed = 1.0 - series_.y.array().isNaN().cast<double>();
    const Vector z = (observed.array() > 0.0).select(likelihood_.target(), 0.0);
    const Vector gamma = series_.x.transpose() * z / observed.sum();
    const Vector u = z - observed.cwiseProduct(series_.x * gamma);
    const Lags& lags = series_.lags;
    Vector start = append(gamma, Vector::Zero(lags.p() + lags.q()));
    const double spread = u.squaredNorm() + 1e-8;
    if (lags.longest() > 0) {
      const Index rest = u.size() - (lags.p() > 0 ? lags.ar : lags.ma).front();
      start[gamma.size()] = u.head(rest).dot(u.tail(rest)) / spread;
    }
    if (!family_.estimates_dispersion()) return start;
    // The variance of log y is about alpha + 1 / mu.
    const double mean = (observed.array() > 0.0).select(series_.y, 0.0).sum() / observed.sum();
    const double lag_one = lags.longest() > 0 ? start[gamma.size()] : 0.0;
    const double total = spread / observed.sum() * (1.0 - lag_one * lag_one);
    const double alpha = std::clamp(total - 1.0 / mean, std::min(0.2 * total, 0.5), 1.0);
    return append(start, std::log(family_.distribution->alpha_like({mean, alpha})));
  }

 private:
  Objective objective(const Family& family) {
    return [this, family](const Vector& theta, Curvature curvature) {
      return likelihood_.evaluate(family, theta, curvature);
    };
  }

  Solution climb(const Family& family, const Vector& start) {
    const Optimum scored =
        newton(objective(family), start, control_.limited(20, 1.0), Curvature::kExpected);
    Control rest = control_;
    rest.max_iterations -= scored.iterations;
    Optimum optimum = newton(objective(family), scored.theta, rest);
    optimum.iterations += scored.iterations;
    return {optimum, family};
  }

  bool invertible(const Solution& solution) const {
    return series_.is_invertible(solution.optimum.theta);
  }

  // Outside the invertible region the recursion is unstable, and its spikes in the likelihood are
  // no estimates. An extra start may therefore not lead there from an invertible maximum.
  void consider(const Vector& start, bool primary) {
    const Solution found =
        or_poisson(climb(family_, start),
                   [&](const Family& poisson, const Vector& from) { return climb(poisson, from); });
    if (!found.optimum.at.usable()) return;
    const bool first = !best_.optimum.at.usable();
    const double gain = found.value() - best_.value();
    disagree_ = disagree_ || (!first && std::abs(gain) > kSame) || !found.optimum.converged;
    if (first || (found.optimum.converged != best_.optimum.converged
                      ? found.optimum.converged
                      : gain > kSame && (primary || invertible(found) || !invertible(best_)))) {
      best_ = found;
    }
  }

  // Fits roughly the smaller model in which `count` coefficients from `first` on stay at 0, and
  // climbs from there if it comes near the best so far.
  void consider_nested(const Vector& start, Index first, Index count) {
    constexpr int kSteps = 10;
    constexpr double kRough = 0.1;
    const Objective held = [&](const Vector& theta, Curvature curvature) {
      Evaluation at = likelihood_.evaluate(family_, theta, curvature);
      if (!at.usable()) return at;
      at.gradient.segment(first, count).setZero();
      at.information.middleRows(first, count).setZero();
      at.information.middleCols(first, count).setZero();
      at.information.diagonal().segment(first, count).setOnes();
      return at;
    };
    const Optimum nested =
        newton(held, start, control_.limited(kSteps, kRough), Curvature::kExpected);
    if (!(nested.at.value + 2.0 * kRough > best_.value())) return;
    consider(nested.theta, false);
    const Optimum exact = newton(held, nested.theta, control_);
    if (series_.is_invertible(exact.theta)) nested_ = std::max(nested_, exact.at.value);
  }

  Vector with_first_lags(Vector start, double phi, double theta) const {
    if (series_.lags.p() > 0) start[series_.x.cols()] = phi;
    if (series_.lags.q() > 0) start[series_.x.cols() + series_.lags.p()] = theta;
    return start;
  }

  // Further maxima lie near the ridges where the AR and MA polynomials share a factor.
  void scatter(Vector start) {
    const Index p = series_.lags.p();
    const Index q = series_.lags.q();
    std::minstd_rand engine(static_cast<unsigned>(1 + p + 31 * q));
    engine.discard(3);
    for (Index i = 0; i < std::min<Index>(24, 2 * (p + q) * std::min(p + 1, q + 1) - 4); ++i) {
      Vector shared = Vector::Zero(std::max(p, q));
      // Durbin-Levinson makes a stationary polynomial from any partial autocorrelations.
      for (Index n = 0; n < std::max<Index>(1, std::min(p, q)); ++n) {
        shared[n] = 0.95 * std::cos(kPi * static_cast<double>(engine()) / std::minstd_rand::max());
        shared.head(n) = (shared.head(n) - shared[n] * shared.head(n).reverse()).eval();
      }
      start.segment(series_.x.cols(), p) = shared.head(p);
      start.segment(series_.x.cols() + p, q) = -0.9 * shared.head(q);
      consider(start, false);
    }
  }

  Solution finished() {
    if (!best_.optimum.at.usable()) {
      best_.optimum.theta = least_squares_start();
    } else {
      best_.optimum.at =
          likelihood_.evaluate(best_.family, best_.optimum.theta, Curvature::kExpected);
    }
    return best_;
  }

  const GarmaSeries& series_;
  Family family_;
  Control control_;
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
    return make_estimate(solution, block_diagonal(design.basis(), Matrix::Identity(rest, rest)),
                         flat);
  };
  if (!series.has_gaps()) {
    GarmaSearch search(series, family, control);
    const Solution solution = search.run(working);
    return {estimate(solution, kFlat), 0, 0.0, search.nested()};
  }
  // The plain recursion surveys the starts, and the summed likelihood climbs from its best.
  GarmaSearch survey(series, family, {200, 1e-2, control.runtime});
  const Solution rough = survey.run({});
  if (rough.optimum.converged && series.is_invertible(rough.optimum.theta)) {
    Vector start = rough.optimum.theta.head(series.width());
    if (family.estimates_dispersion()) {
      const double alpha = rough.family.dispersion(rough.optimum.theta, series.width());
      start = append(start, std::log(alpha > 0.0 ? alpha : 0.01));
    }
    working.push_back(start);
  }
  working.push_back(survey.least_squares_start());
  const GapSolution summed = climb_through_gaps(series.model(), family, working, control);
  return {estimate(summed.solution, kRoughlyFlat), summed.nodes, summed.error};
}

}  // namespace tallyfit
