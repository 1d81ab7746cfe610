#include "feedback/ingarch_likelihood.h"

#include "core/blocked.h"
#include "core/linalg.h"

namespace tallyfit {
namespace {

// On fewer times, waking a thread costs more than it saves.
constexpr Index kFewTimes = 20000;

}  // namespace

Dynamics IngarchSeries::dynamics(const Vector& theta) const {
  Dynamics out = {{}, offset, zero_offset};
  kernels().combine({column_pointers(x).data(), x.cols(), 0}, theta.data(), y.size(), out.m.data());
  kernels().combine({column_pointers(z).data(), z.cols(), 0}, theta.data() + zero_position(),
                    out.zeta.size(), out.zeta.data());
  Index j = x.cols();
  for (const Index lag : obs) out.terms.push_back({lag, theta[j++], 0.0});
  for (const Index lag : mean) {
    out.terms.push_back({lag, theta[j], -theta[j]});
    ++j;
  }
  return out;
}

FeedbackModel IngarchSeries::model() const {
  const auto at = [this](const Vector& theta) { return dynamics(theta); };
  const auto is_inside = [this](const Vector& theta) {
    const Vector shares = theta.segment(x.cols(), lag_count());
    return (shares.array() > 1e-3).all() && shares.sum() < 0.999;
  };
  return {y, used, width(), Feed::ratios(), at, is_inside};
}

IngarchLikelihood::IngarchLikelihood(const IngarchSeries& series, const Runtime& runtime)
    : series_(series),
      runtime_({series.y.size() < kFewTimes ? 1 : runtime.threads, runtime.check_interrupt}),
      length_(series.y.size()),
      counts_(series.y.array().isNaN().select(0.0, series.y)),
      observed_(1.0 - series.y.array().isNaN().cast<double>()),
      adjoint_(length_),
      moves_(Matrix::Zero(length_, series.width())),
      slopes_(moves_),
      bends_(moves_) {
  moves_.leftCols(series.x.cols()) = -series.x;
}

// x[t] += sum_j b[j] x[t - j]
void IngarchLikelihood::feed_forward(const double* b, double* x) const {
  const std::vector<Index>& lags = series_.mean;
  if (lags.size() == 1 && lags[0] == 1) {
    const double share = b[0];
    double last = 0.0;
    for (Index t = 0; t < length_; ++t) x[t] = last = x[t] + share * last;
    return;
  }
  for (Index t = 0; t < length_ && !lags.empty(); ++t) {
    for (std::size_t j = 0; j < lags.size() && lags[j] <= t; ++j) x[t] += b[j] * x[t - lags[j]];
  }
}

// Fills in s and its derivatives.
void IngarchLikelihood::recurse(const Vector& theta) {
  at_ = series_.dynamics(theta);
  w_ = (-at_.m).cwiseMin(kEtaLimit);
  kernels().exp(w_.data(), length_, w_.data());
  w_.array() *= counts_.array();
  if (series_.is_inflated()) {
    structural_ = at_.zeta.cwiseMax(-kEtaLimit).cwiseMin(kEtaLimit);
    kernels().exp(structural_.data(), length_, structural_.data());
    w_.array() *= 1.0 + structural_.array();
    structural_.array() /= 1.0 + structural_.array();
    moves_.rightCols(series_.z.cols()) = structural_.asDiagonal() * series_.z;
  }
  s_.setZero(length_);
  slopes_.setZero();
  Index column = series_.x.cols();
  for (const Index lag : series_.obs) {
    const Index rest = std::max<Index>(length_ - lag, 0);
    slopes_.bottomRows(rest) += (theta[column] * w_.head(rest)).asDiagonal() * moves_.topRows(rest);
    slopes_.col(column).tail(rest) = (w_ - observed_).head(rest);
    s_ += theta[column] * slopes_.col(column);
    ++column;
  }
  const double* b = theta.data() + column;
  feed_forward(b, s_.data());
  for (const Index lag : series_.mean) {
    const Index rest = std::max<Index>(length_ - lag, 0);
    slopes_.col(column++).tail(rest) = s_.head(rest);
  }
  for (Index j = 0; j < slopes_.cols(); ++j) feed_forward(b, slopes_.col(j).data());
}

// On entry adjoint_ holds the scores in s. The Hessian is half + half'.
void IngarchLikelihood::add_recursion_curvature(const Vector& theta, Matrix& half) {
  const Index width = series_.width();
  const Index size = half.rows();
  Index column = series_.x.cols();
  adjoint_.reverseInPlace();
  feed_forward(theta.data() + column + series_.obs.size(), adjoint_.data());
  adjoint_.reverseInPlace();
  const std::vector<const double*> moves = column_pointers(moves_), bends = column_pointers(bends_);
  // Each lag's coefficient multiplies a value whose derivatives are scale * columns.
  const auto add_lag = [&](Index lag, const Vector& scale, const Panel& columns) {
    if (lag < length_) {
      const double* later = adjoint_.data() + lag;
      kernels().cross(columns, {&later, 1, 0}, scale.data(), length_ - lag,
                      {&half(0, column), size, false});
    }
    ++column;
  };
  fed_.setZero(length_);
  for (const Index lag : series_.obs) {
    const Index rest = std::max<Index>(length_ - lag, 0);
    fed_.head(rest) += 0.5 * theta[column] * adjoint_.tail(rest).cwiseProduct(w_.head(rest));
    add_lag(lag, w_, {moves.data(), width, 0});
  }
  s_.array() += 1.0;
  for (const Index lag : series_.mean) add_lag(lag, s_, {bends.data(), width, 0});
  kernels().cross({moves.data(), width, 0}, {moves.data(), width, 0}, fed_.data(), length_,
                  {half.data(), size, false});
  if (series_.z.cols() == 0) return;
  fed_.array() *= structural_.array() * (1.0 - structural_.array());
  const std::vector<const double*> z = column_pointers(series_.z);
  const Panel zero = {z.data(), series_.z.cols(), 0};
  kernels().cross(zero, zero, fed_.data(), length_, {&half(column, column), size, false});
}

Evaluation IngarchLikelihood::evaluate(const Family& family, const Vector& theta, Matrix* scores) {
  recurse(theta);
  if (!(s_.minCoeff() > -1.0 && s_.sum() < 1e100)) return {};
  const Index width = series_.width();
  const Index size = theta.size();
  const Index zero_first = series_.zero_position();
  const bool inflated = series_.is_inflated();
  const Observation observation = series_observation(family, inflated);
  const Block tau = theta.tail(size - width).array();
  const std::vector<const double*> slopes = column_pointers(slopes_),
                                   bends = column_pointers(bends_), z = column_pointers(series_.z);
  if (scores != nullptr) scores->setZero(length_, size);
  const auto add_block = [&](Index first, Index count, Evaluation& sum) {
    const auto part = [&](const Vector& x) { return block_at(x.data(), first, count); };
    const Block inverse = (1.0 + part(s_)).inverse(), used = part(series_.used);
    for (Index j = 0; j < width; ++j) {
      auto slope = slopes_.col(j).segment(first, count);
      bends_.col(j).segment(first, count) = slope = slope.cwiseProduct(inverse.matrix());
      if (j < series_.x.cols()) slope += series_.x.col(j).segment(first, count);
    }
    RowTerms terms;
    row_terms(observation, part(counts_),
              {part(at_.m) + block_log1p(part(s_)), inflated ? part(at_.zeta) : Block(), tau},
              Curvature::kObserved, terms);
    sum.value += (used * terms.value).sum();
    adjoint_.segment(first, count) = used * terms.d_eta * inverse;

    // The derivatives of each predictor, and where its parameters begin.
    const Block ones = Block::Ones(count);
    const double* one = ones.data();
    const Parts<Panel> panels = {{slopes.data(), width, first},
                                 {z.data(), series_.z.cols(), first},
                                 {&one, size - width, 0}};
    const Parts<Index> begin = {0, zero_first, width};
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
    const Panel bend = {bends.data(), width, first};
    if (series_.lag_count() > 0) add(bend, bend, -0.5 * used * terms.d_eta, sum.information.data());
  };
  Evaluation out = sum_blocks(length_, size, Evaluation::zero(size), runtime_, add_block);
  if (series_.lag_count() > 0) add_recursion_curvature(theta, out.information);
  out.information = -(out.information + out.information.transpose()).eval();
  return out;
}

}  // namespace tallyfit
