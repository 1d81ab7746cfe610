// The M-step. Each part raises the expected complete-data log-likelihood, so the likelihood never
// falls.
#include "core/linalg.h"
#include "core/optimise.h"
#include "statespace/estep.h"

namespace tallyfit {
namespace {

// Where there is no closed form, a few Newton steps do: EM needs a rise, and not the maximum.
constexpr int kNewtonSteps = 4;
constexpr double kNewtonTolerance = 1e-10;

// For Sigma = s Gamma with Gamma = C(theta) + ratio I, and W the mean of E[e e'] over `times`, the
// best s is tr(inverse(Gamma) W) / d. What is left to maximise over phi = (log theta, log ratio) is
//
//   -times / 2 * (d log(s) + log |Gamma|)
struct SpatialProfile {
  const SpatialModel& model;
  const Matrix& moments;
  double times;
  const Runtime& runtime;

  // Overwrites `inverse` and returns the log determinant.
  double invert(const Vector& phi, Matrix& inverse) const {
    inverse = model.covariance({std::exp(phi[1]), 1.0, std::exp(phi[0]), {}, {}});
    return invert_positive(inverse, runtime);
  }

  Evaluation operator()(const Vector& phi, Curvature /*wanted*/) const {
    Matrix r;
    const double log_determinant = invert(phi, r);
    if (std::isnan(log_determinant)) return {};
    const double d = static_cast<double>(r.rows());
    const double ratio = std::exp(phi[1]);
    const Correlation first = model.correlation.derivative();
    const Matrix slope = first.at(model.distances, std::exp(phi[0]));
    const Matrix curvature = first.derivative().at(model.distances, std::exp(phi[0]));
    const auto inner = [](const Matrix& a, const Matrix& b) { return a.cwiseProduct(b).sum(); };
    const double trace = inner(r, moments);
    const Matrix u = crossprod(r, crossprod(moments, r, runtime), runtime) / trace;
    const Matrix r_slope = crossprod(r, slope, runtime);

    // The derivatives of the trace, over the trace, and those of the log determinant.
    Vector d_trace(2);
    Vector d_log(2);
    d_trace << -inner(slope, u), -ratio * u.trace();
    d_log << r_slope.trace(), ratio * r.trace();
    Matrix d2_trace(2, 2);
    Matrix d2_log(2, 2);
    d2_trace(0, 0) = 2.0 * inner(r_slope, crossprod(slope, u, runtime)) - inner(curvature, u);
    d2_trace(1, 1) = 2.0 * ratio * ratio * inner(r, u) + d_trace[1];
    d2_trace(1, 0) = 2.0 * ratio * inner(r_slope, u);
    mirror_lower(d2_trace);
    d2_log(0, 0) = inner(r, curvature) - inner(r_slope, r_slope.transpose());
    d2_log(1, 1) = d_log[1] - ratio * ratio * r.squaredNorm();
    d2_log(1, 0) = -ratio * inner(r_slope, r);
    mirror_lower(d2_log);

    const double half = 0.5 * times;
    Evaluation out;
    out.value = -half * (d * std::log(trace) + log_determinant);
    out.gradient = -half * (d * d_trace + d_log);
    out.information = half * (d * (d2_trace - d_trace * d_trace.transpose()) + d2_log);
    return out;
  }
};

// -(n log |variance| + tr(inverse(variance) moments)) / 2
double normal_part(Matrix variance, const Matrix& moments, double n) {
  const double log_determinant = invert_positive(variance);
  return -0.5 * (n * log_determinant + variance.cwiseProduct(moments).sum());
}

}  // namespace

// Generalised least squares on Z - K E[Y].
Vector EStep::maximise_beta() const {
  const Index k = data_.width() - 1;
  Vector target = collapsed_.quadratic.col(k).head(k);
  for (Index j = 0; j < k; ++j) {
    target[j] -=
        collapsed_.signal[j].cwiseProduct(states_.smoothed.mean.rightCols(data_.times())).sum();
  }
  Matrix factor = collapsed_.quadratic.topLeftCorner(k, k);
  if (!cholesky(factor)) return linear_.head(k);
  return cholesky_solve(factor, target);
}

void EStep::maximise_spatial(const Vector& beta, SpatialVariances& next) const {
  double times = 0.0;
  for (const Pattern& pattern : data_.patterns) {
    if (!pattern.observed.empty()) {
      times += pattern.count();
    }
  }
  // The mean of E[e e'], from the score in Sigma.
  const Matrix& sigma = precision_.sigma();
  const Matrix score_sigma = crossprod(covariance_score(beta), sigma, runtime_);
  const Matrix moments = sigma + 2.0 / times * crossprod(sigma, score_sigma, runtime_);
  const SpatialProfile profile = {model_, moments, times, runtime_};
  Vector phi(2);
  phi << std::log(v_.theta), std::log(v_.sigma2_eps / v_.sigma2_omega);
  phi = newton(profile, phi, {kNewtonSteps, kNewtonTolerance, runtime_}).theta;
  Matrix inverse;
  if (std::isnan(profile.invert(phi, inverse))) return;
  next.theta = std::exp(phi[0]);
  next.sigma2_omega = inverse.cwiseProduct(moments).sum() / static_cast<double>(sigma.rows());
  next.sigma2_eps = next.sigma2_omega * std::exp(phi[1]);
}

void EStep::maximise_dynamics(SpatialVariances& next) const {
  const Moments& smoothed = states_.smoothed;
  const Index p = model_.states();
  const Index n = data_.times();
  const Matrix before = smoothed.mean.leftCols(n).transpose();
  const Matrix after = smoothed.mean.rightCols(n).transpose();
  // The sums of E[Y[t - 1] Y[t - 1]'], E[Y[t] Y[t - 1]'] and E[Y[t] Y[t]'].
  Matrix s00 = crossprod(before, before);
  Matrix s10 = crossprod(after, before);
  Matrix s11 = crossprod(after, after);
  for (Index t = 1; t <= n; ++t) {
    s00 += smoothed.variance_at(t - 1);
    s10 += states_.lag_one.middleCols(t * p, p);
    s11 += smoothed.variance_at(t);
  }
  const auto scatter = [&](const Matrix& g) {
    const Matrix mixed = g * s10.transpose();
    return Matrix(s11 - mixed - mixed.transpose() + g * s00 * g.transpose());
  };
  if (!model_.stationary()) {
    const auto shaped = [&](const Matrix& a) {
      return model_.diagonal ? Matrix(a.diagonal().asDiagonal()) : a;
    };
    Matrix inverse = shaped(s00);
    invert_general(inverse);
    next.transition = shaped(s10) * inverse;
    next.noise = shaped(scatter(next.transition)) / static_cast<double>(n);
    return;
  }
  // The stationary law ties the initial state to G and Sigma_eta, and no closed form is left.
  const Matrix first =
      smoothed.variance_at(0) + smoothed.mean.col(0) * smoothed.mean.col(0).transpose();
  const Vector psi = model_.pack(next);
  const Vector scalars = psi.head(kSpatialScalars);
  const Objective expected = differentiate([&](const Vector& tail) {
    const SpatialVariances v = model_.unpack(append(scalars, tail));
    return normal_part(v.noise, scatter(v.transition), static_cast<double>(n)) +
           normal_part(model_.initial_covariance(v), first, 1.0);
  });
  const Vector start = psi.tail(psi.size() - kSpatialScalars);
  const Optimum optimum = newton(expected, start, {kNewtonSteps, kNewtonTolerance, runtime_});
  next = model_.unpack(append(scalars, optimum.theta));
}

SpatialVariances EStep::maximise(Vector* linear) const {
  const Vector beta = linear == nullptr ? Vector(linear_.head(data_.width() - 1)) : maximise_beta();
  SpatialVariances next = v_;
  maximise_spatial(beta, next);
  maximise_dynamics(next);
  if (linear == nullptr) return next;
  *linear = beta;
  if (!model_.stationary()) {
    *linear = append(beta, next.transition * states_.smoothed.mean.col(0));
  }
  return next;
}

}  // namespace tallyfit
