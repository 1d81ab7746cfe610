#include "statespace/predict.h"

#include "core/linalg.h"

namespace tallyfit {
namespace {

// The filter for one whitened observation at a time: w = u' Y + N(0, 1).
class ScalarFilter {
 public:
  ScalarFilter(const SpatialModel& model, const SpatialVariances& v, const Vector& mu0)
      : v_(v), mean_(mu0), covariance_(mu0.size()), variance_(model.initial_covariance(v)) {}

  void advance() {
    mean_ = v_.transition * mean_;
    variance_ = v_.transition * variance_ * v_.transition.transpose() + v_.noise;
  }

  // Takes in an observation, and returns its standardised error.
  double observe(const double* u, double value) {
    predict(u);
    const double error = (value - expected_) / sd_;
    update(error);
    return error;
  }

  // The reverse.
  double generate(const double* u, double error) {
    predict(u);
    update(error);
    return expected_ + sd_ * error;
  }

  // That of the last observation, given those before it.
  double last_sd() const { return sd_; }

 private:
  void predict(const double* u) {
    const Index p = mean_.size();
    expected_ = 0.0;
    error_variance_ = 1.0;
    for (Index i = 0; i < p; ++i) {
      covariance_[i] = 0.0;
      for (Index j = 0; j < p; ++j) {
        covariance_[i] += variance_(j, i) * u[j];
      }
      expected_ += u[i] * mean_[i];
      error_variance_ += u[i] * covariance_[i];
    }
    sd_ = std::sqrt(error_variance_);
  }

  void update(double error) {
    const Index p = mean_.size();
    for (Index i = 0; i < p; ++i) {
      mean_[i] += covariance_[i] * error / sd_;
      for (Index j = 0; j < p; ++j) {
        variance_(j, i) -= covariance_[i] * covariance_[j] / error_variance_;
      }
    }
  }

  const SpatialVariances& v_;
  Vector mean_;
  Vector covariance_;  // of the state with the observation in hand
  Matrix variance_;
  // These describe the prediction of that observation.
  double expected_ = kNaN;
  double error_variance_ = kNaN;
  double sd_ = kNaN;
};

// The transpose of the inverse Cholesky factor; `sigma` is left holding the factor.
Matrix whitener(Matrix& sigma, const Runtime& runtime) {
  cholesky(sigma, runtime);
  return invert_lower(sigma, runtime).transpose();
}

}  // namespace

Matrix krige(const SpatialModel& model, const Observations& data, const SpatialVariances& v,
             const EStep& step, const Targets& targets, const Runtime& runtime) {
  const Index p = model.states();
  const Precision& precision = step.precision();
  const Moments& smoothed = step.states().smoothed;
  const Matrix covariance = v.sigma2_omega * model.correlation.at(targets.distances, v.theta);
  const Matrix q_covariance = crossprod(precision.full(), covariance, runtime);
  const Vector explained = covariance.cwiseProduct(q_covariance).colwise().sum();
  std::vector<std::vector<Index>> at_time(data.times());
  for (std::size_t i = 0; i < targets.time.size(); ++i) {
    at_time[targets.time[i]].push_back(static_cast<Index>(i));
  }

  Matrix out(static_cast<Index>(targets.time.size()), 2);
  const double cost =
      static_cast<double>(data.sites() * (data.sites() + covariance.cols()) * (p + 1));
  run_tasks(data.times(), cost, runtime, [&](Index t) {
    if (at_time[t].empty()) return;
    const Index index = data.pattern_of[t];
    const Pattern& pattern = data.patterns[index];
    const Vector state = smoothed.mean.col(t + 1);
    Matrix solved(data.sites(), p + 1);
    solved << model.loadings, data.columns[0].col(t) - model.loadings * state;
    solved = precision.solve(index, solved);
    const Matrix& source = pattern.by_correction() ? q_covariance : covariance;
    Vector part(pattern.block().size());
    Vector along(p + 1);
    Vector h(p);
    for (const Index i : at_time[t]) {
      const Index place = targets.place[i];
      for (Index j = 0; j < part.size(); ++j) {
        part[j] = source(pattern.block()[j], place);
      }
      const double block = part.dot(precision.block_inverse(index).transpose().lazyProduct(part));
      along = solved.transpose().lazyProduct(covariance.col(place));
      h = targets.loadings.row(place).transpose() - along.head(p);
      out(i, 0) = targets.loadings.row(place).dot(state) + along[p];
      const double known = pattern.by_correction() ? explained[place] - block : block;
      const double from_state = h.dot(smoothed.variance_at(t + 1).lazyProduct(h));
      out(i, 1) = v.sigma2_omega - known + from_state;
    }
  });
  return out;
}

Standardised standardise(const SpatialModel& model, const Observations& data,
                         const SpatialVariances& v, const Vector& mu0, const Runtime& runtime) {
  const Matrix sigma = model.covariance(v);
  const Matrix gaps = Matrix::Constant(data.sites(), data.times(), kNaN);
  Standardised out = {gaps, gaps};
  ScalarFilter filter(model, v, mu0);
  Matrix whiten;
  Matrix loadings;
  for (Index t = 0; t < data.times(); ++t) {
    const std::vector<Index>& observed = data.patterns[data.pattern_of[t]].observed;
    if (t == 0 || data.pattern_of[t] != data.pattern_of[t - 1]) {
      runtime.poll();
      Matrix block = block_of(sigma, observed);
      whiten = whitener(block, runtime);
      loadings = crossprod(rows_of(model.loadings, observed), whiten);
    }
    const Matrix values = crossprod(whiten, rows_of(data.columns[0].col(t), observed));
    filter.advance();
    for (Index i = 0; i < values.rows(); ++i) {
      out.errors(observed[i], t) = filter.observe(loadings.col(i).data(), values(i, 0));
      out.sds(observed[i], t) = filter.last_sd() / whiten(i, i);
    }
  }
  return out;
}

Matrix generate(const SpatialModel& model, const SpatialVariances& v, const Vector& mu0,
                Matrix errors, const Runtime& runtime) {
  Matrix factor = model.covariance(v);
  const Matrix loadings = crossprod(model.loadings, whitener(factor, runtime));
  ScalarFilter filter(model, v, mu0);
  for (Index t = 0; t < errors.cols(); ++t) {
    filter.advance();
    for (Index i = 0; i < errors.rows(); ++i) {
      errors(i, t) = filter.generate(loadings.col(i).data(), errors(i, t));
    }
  }
  return crossprod(factor.transpose(), errors, runtime);
}

}  // namespace tallyfit
