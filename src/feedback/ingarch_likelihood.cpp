#include "feedback/ingarch_likelihood.h"

#include <algorithm>
#include <array>

#include "core/blocked.h"
#include "core/linalg.h"

namespace tallyfit {
namespace {

// On fewer times, waking a thread costs more than it saves.
constexpr Index kFewTimes = 20000;
// How many columns of derivatives are made between two looks for an interrupt.
constexpr Index kPollColumns = 64;

}  // namespace

IngarchLikelihood::IngarchLikelihood(const IngarchSeries& series, const Runtime& runtime)
    : series_(series),
      runtime_(series.y.size() < kFewTimes ? runtime.serial() : runtime),
      length_(series.y.size()),
      counts_(series.y.array().isNaN().select(0.0, series.y)),
      observed_(1.0 - series.y.array().isNaN().cast<double>()),
      adjoint_(length_),
      d_lambda_(Matrix::Zero(length_, series.width())),
      d_eta_(d_lambda_),
      d_log_ratio_(d_lambda_),
      lambda_columns_(column_pointers(d_lambda_)),
      eta_columns_(column_pointers(d_eta_)),
      log_ratio_columns_(column_pointers(d_log_ratio_)),
      z_columns_(column_pointers(series.z)) {
  d_lambda_.leftCols(series.x.cols()) = -series.x;
}

// x[t] += sum_j a[j] (1 - g[t - j]) x[t - j] + sum_j b[j] x[t - j]. The b follow the a.
void IngarchLikelihood::feed_forward(const double* a, double* x) const {
  const std::vector<Index>& obs = series_.obs;
  const std::vector<Index>& lags = series_.mean;
  const double* b = a + obs.size();
  if (damped_.empty() && lags.empty()) return;
  if (damped_.empty() && lags.size() == 1 && lags[0] == 1) {
    const double coefficient = b[0];
    double last = 0.0;
    for (Index t = 0; t < length_; ++t) {
      last = x[t] + coefficient * last;
      x[t] = last;
    }
    return;
  }
  for (Index t = 0; t < length_; ++t) {
    for (std::size_t j = 0; j < lags.size() && lags[j] <= t; ++j) {
      x[t] += b[j] * x[t - lags[j]];
    }
    if (damped_.empty() || carried_[t] == 0.0) continue;
    const double carried = carried_[t] * x[t];
    for (std::size_t j = 0; j < obs.size() && t + obs[j] < length_; ++j) {
      x[t + obs[j]] += a[j] * carried;
    }
  }
}

// The transpose of feed_forward().
void IngarchLikelihood::feed_backward(const double* a, double* x) const {
  if (damped_.empty()) {
    std::reverse(x, x + length_);
    feed_forward(a, x);
    std::reverse(x, x + length_);
    return;
  }
  const std::vector<Index>& obs = series_.obs;
  const std::vector<Index>& lags = series_.mean;
  const double* b = a + obs.size();
  for (Index t = length_ - 1; t >= 0; --t) {
    for (std::size_t j = 0; j < lags.size() && t + lags[j] < length_; ++j) {
      x[t] += b[j] * x[t + lags[j]];
    }
    if (carried_[t] == 0.0) continue;
    for (std::size_t j = 0; j < obs.size() && t + obs[j] < length_; ++j) {
      x[t] += a[j] * carried_[t] * x[t + obs[j]];
    }
  }
}

// Fills in exp(lambda) with the derivatives of lambda, and w and u as they are where g = 1.
void IngarchLikelihood::find_ratios() {
  inverse_ = (-at_.m).cwiseMin(kEtaLimit);
  kernels().exp(inverse_.data(), length_, inverse_.data());
  if (series_.is_inflated()) {
    structural_ = at_.zeta.cwiseMax(-kEtaLimit).cwiseMin(kEtaLimit);
    kernels().exp(structural_.data(), length_, structural_.data());
    inverse_.array() *= 1.0 + structural_.array();
    structural_.array() /= 1.0 + structural_.array();
    d_lambda_.rightCols(series_.z.cols()) = structural_.asDiagonal() * series_.z;
  }
  w_ = inverse_.cwiseProduct(counts_);
  u_ = w_ - observed_;
}

// Where g < 1, puts g (w - 1) in u_, and the derivative of g w in w_.
void IngarchLikelihood::damp_ratios() {
  damped_.clear();
  const double per_low = std::exp(-series_.log_low);
  if (series_.obs.empty() || !(inverse_.maxCoeff() > per_low)) return;
  carried_.setZero(length_);
  for (Index t = 0; t < length_; ++t) {
    if (!(inverse_[t] > per_low) || observed_[t] == 0.0) continue;
    const double q = per_low / inverse_[t];
    const double left = 1.0 - q;
    const double count = counts_[t] * per_low;
    carried_[t] = left * left * left;
    u_[t] = (count - q) * gain_over_level(q);
    w_[t] = count * q * (3.0 - 2.0 * q);
    damped_.push_back({t, carried_[t], 3.0 * q * left * left, 3.0 * q * left * (3.0 * q - 1.0),
                       count * q * (4.0 * q - 3.0)});
  }
}

// Fills in s and its derivatives.
void IngarchLikelihood::recurse(const Vector& theta) {
  at_ = series_.dynamics(theta);
  find_ratios();
  damp_ratios();
  const Index k = series_.x.cols();
  const Index zeros = series_.z.cols();
  const double* a = theta.data() + k;
  const auto after = [this](Index lag) { return std::max<Index>(length_ - lag, 0); };
  s_.setZero(length_);
  Index column = k;
  for (const Index lag : series_.obs) {
    s_.tail(after(lag)) += theta[column] * u_.head(after(lag));
    ++column;
  }
  feed_forward(a, s_.data());
  for (const Damped& at : damped_) {
    u_[at.time] += at.carried * s_[at.time];
    w_[at.time] += at.slope * (1.0 + s_[at.time]);
  }

  d_eta_.setZero();
  column = k;
  for (const Index lag : series_.obs) {
    const Index rest = after(lag);
    const auto fed = (theta[column] * w_.head(rest)).asDiagonal();
    d_eta_.bottomLeftCorner(rest, k) += fed * d_lambda_.topLeftCorner(rest, k);
    d_eta_.bottomRightCorner(rest, zeros) += fed * d_lambda_.topRightCorner(rest, zeros);
    d_eta_.col(column).tail(rest) = u_.head(rest);
    ++column;
  }
  for (const Index lag : series_.mean) {
    d_eta_.col(column).tail(after(lag)) = s_.head(after(lag));
    ++column;
  }
  for (Index j = 0; j < d_eta_.cols(); ++j) {
    if (j % kPollColumns == kPollColumns - 1) runtime_.poll();
    feed_forward(a, d_eta_.col(j).data());
  }
}

// On entry adjoint_ holds the scores in s. The Hessian is half + half'.
void IngarchLikelihood::add_recursion_curvature(const Vector& theta, Matrix& half) {
  const Index k = series_.x.cols();
  const Index size = half.rows();
  feed_backward(theta.data() + k, adjoint_.data());
  s_.array() += 1.0;
  // Some columns, and the first of the parameters that they belong to.
  struct Derivatives {
    Panel columns;
    Index first;
  };
  const Derivatives of_log_ratio = {{log_ratio_columns_.data(), series_.width(), 0}, 0};
  const Index zero_first = series_.zero_position();
  const Derivatives in_count = {{lambda_columns_.data(), k, 0}, 0};
  const Derivatives in_zero = {{lambda_columns_.data() + zero_first, series_.z.cols(), 0},
                               zero_first};
  const std::array<Derivatives, 2> of_lambda = {in_count, in_zero};
  const auto add = [&](const Derivatives& a, const Derivatives& b, const Vector& weights) {
    if (a.columns.count == 0 || b.columns.count == 0) return;
    kernels().cross(a.columns, b.columns, weights.data(), length_,
                    {&half(a.first, b.first), size, false});
  };
  // The coefficient in `column` multiplies a lagged value whose derivatives are scale * `of`.
  const auto add_lag = [&](Index column, Index lag, const Vector& scale, const Derivatives& of) {
    if (lag >= length_ || of.columns.count == 0) return;
    if (column % kPollColumns == kPollColumns - 1) runtime_.poll();
    const double* later = adjoint_.data() + lag;
    kernels().cross(of.columns, {&later, 1, 0}, scale.data(), length_ - lag,
                    {&half(of.first, column), size, false});
  };

  u_scores_.setZero(length_);
  Vector weights = damped_.empty() ? Vector() : Vector(carried_.cwiseProduct(s_));
  Index column = k;
  for (const Index lag : series_.obs) {
    const Index rest = std::max<Index>(length_ - lag, 0);
    u_scores_.head(rest) += theta[column] * adjoint_.tail(rest);
    for (const Derivatives& part : of_lambda) {
      add_lag(column, lag, w_, part);
    }
    if (!damped_.empty()) add_lag(column, lag, weights, of_log_ratio);
    ++column;
  }
  for (const Index lag : series_.mean) {
    add_lag(column, lag, s_, of_log_ratio);
    ++column;
  }

  // The second derivatives of u: in lambda and s, through those of lambda, and in lambda twice.
  if (!damped_.empty()) {
    for (const Damped& at : damped_) {
      weights[at.time] = u_scores_[at.time] * at.slope * s_[at.time];
    }
    for (const Derivatives& part : of_lambda) {
      add(part, of_log_ratio, weights);
    }
  }
  if (series_.z.cols() > 0) {
    weights =
        0.5 * u_scores_.array() * w_.array() * structural_.array() * (1.0 - structural_.array());
    const Derivatives of_zeta = {{z_columns_.data(), series_.z.cols(), 0}, zero_first};
    add(of_zeta, of_zeta, weights);
  }
  for (const Damped& at : damped_) {
    w_[at.time] = at.fed_curvature + at.curvature * s_[at.time];
  }
  u_scores_.array() *= 0.5 * w_.array();
  for (const Derivatives& a : of_lambda) {
    for (const Derivatives& b : of_lambda) {
      add(a, b, u_scores_);
    }
  }
}

// Adds a block of times to the sum, which holds half the Hessian as add_recursion_curvature() does.
void IngarchLikelihood::add_block(const Observation& observation, const Block& tau, Index first,
                                  Index count, Evaluation& sum, Matrix* scores) {
  const Index width = series_.width();
  const Index size = sum.gradient.size();
  const auto part = [&](const Vector& x) { return block_at(x.data(), first, count); };
  const Block inverse = (1.0 + part(s_)).inverse();
  const Block used = part(series_.used);
  for (Index j = 0; j < width; ++j) {
    auto slope = d_eta_.col(j).segment(first, count);
    slope.array() *= inverse;
    d_log_ratio_.col(j).segment(first, count) = slope;
    if (j < series_.x.cols()) slope += series_.x.col(j).segment(first, count);
  }
  const Block eta = part(at_.m) + block_log1p(part(s_));
  const Block zeta = series_.is_inflated() ? part(at_.zeta) : Block();
  RowTerms terms;
  row_terms(observation, part(counts_), {eta, zeta, tau}, Curvature::kObserved, terms);
  sum.value += (used * terms.value).sum();
  adjoint_.segment(first, count) = used * terms.d_eta * inverse;

  // The derivatives of each predictor, and where its parameters begin.
  const Block ones = Block::Ones(count);
  const double* one = ones.data();
  const Parts<Panel> panels = {{eta_columns_.data(), width, first},
                               {z_columns_.data(), series_.z.cols(), first},
                               {&one, size - width, 0}};
  const Parts<Index> begin = {0, series_.zero_position(), width};
  const auto add = [&](const Panel& a, const Panel& b, const Block& weights, double* corner) {
    kernels().cross(a, b, weights.data(), count, {corner, size, false});
  };
  for (const Part a : kParts) {
    if (panels[a].count == 0) continue;
    const Block slope = used * terms.slope(a);
    add(panels[a], {&one, 1, 0}, slope, &sum.gradient[begin[a]]);
    for (Index j = 0; scores != nullptr && j < panels[a].count; ++j) {
      scores->col(begin[a] + j).segment(first, count).array() +=
          slope * block_at(panels[a][j], 0, count);
    }
    for (const Part b : kParts) {
      if (b > a || panels[b].count == 0) continue;
      add(panels[a], panels[b], (a == b ? 0.5 : 1.0) * used * terms.curvature(a, b),
          &sum.information(begin[a], begin[b]));
    }
  }
  if (series_.lag_count() == 0) return;
  const Panel of_log_ratio = {log_ratio_columns_.data(), width, first};
  add(of_log_ratio, of_log_ratio, -0.5 * used * terms.d_eta, sum.information.data());
}

Evaluation IngarchLikelihood::evaluate(const Family& family, const Vector& theta, Matrix* scores) {
  recurse(theta);
  if (!(s_.minCoeff() > -1.0 && s_.sum() < kExploded)) return {};
  const Index size = theta.size();
  const Observation observation = series_observation(family, series_.is_inflated());
  const Block tau = theta.tail(size - series_.width()).array();
  if (scores != nullptr) scores->setZero(length_, size);
  const auto add = [&](Index first, Index count, Evaluation& sum) {
    add_block(observation, tau, first, count, sum, scores);
  };
  Evaluation out = sum_blocks(length_, size, Evaluation::zero(size), runtime_, add);
  if (series_.lag_count() > 0) add_recursion_curvature(theta, out.information);
  out.information = -(out.information + out.information.transpose()).eval();
  return out;
}

}  // namespace tallyfit
