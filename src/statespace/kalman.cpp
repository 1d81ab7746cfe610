#include "statespace/kalman.h"

#include "core/linalg.h"

namespace tallyfit {
namespace {

// One state is the usual case, and is compiled to scalar arithmetic.
template <int P>
using Square = Eigen::Matrix<double, P, P>;
template <int P>
using Column = Eigen::Matrix<double, P, 1>;

template <int P>
Eigen::Map<Square<P>> block_at(Matrix& blocks, Index t) {
  return {blocks.data() + t * blocks.rows() * blocks.rows(), blocks.rows(), blocks.rows()};
}

template <int P>
Eigen::Map<Column<P>> column_at(Matrix& columns, Index t) {
  return {columns.data() + t * columns.rows(), columns.rows(), 1};
}

double invert(Square<1>& a) {
  a(0, 0) = 1.0 / a(0, 0);
  return -std::log(a(0, 0));
}

double invert(Matrix& a) { return invert_general(a); }

template <int P>
Filtered filter_with(const SpatialModel& model, const SpatialVariances& v, const Observations& data,
                     const Collapsed& collapsed) {
  const Index p = model.states();
  const Index k = data.width() - 1;
  const Index last = k + (model.stationary() ? 0 : p);
  const Square<P> g = v.transition, noise = v.noise;
  Filtered out;
  out.gains = out.states.predicted.variance = out.states.filtered.variance =
      Matrix::Zero(p, p * (data.times() + 1));
  out.constant = collapsed.log_determinant + static_cast<double>(data.count) * kLogTwoPi;
  // The mean of Y[1] enters as p more covariates, with no data and a starting state of -I.
  Matrix& quadratic = out.quadratic = Matrix::Zero(last + 1, last + 1);
  quadratic.topLeftCorner(k, k) = collapsed.quadratic.topLeftCorner(k, k);
  quadratic.row(last).head(k) = collapsed.quadratic.row(k).head(k);
  quadratic(last, last) = collapsed.quadratic(k, k);
  Matrix a = Matrix::Zero(p, last + 1), b = a, u = a, updated = a;
  a.middleCols(k, last - k) = -Matrix::Identity(p, last - k);

  Square<P> variance = model.initial_covariance(v), predicted = g, gain = g, information = g;
  block_at<P>(out.states.filtered.variance, 0) = variance;
  for (Index t = 0; t < data.times(); ++t) {
    information = collapsed.information[data.pattern_of[t]];
    gain = g.lazyProduct(variance);
    predicted = gain.lazyProduct(g.transpose()) + noise;
    gain = Square<P>::Identity(p, p) + predicted.lazyProduct(information);
    out.constant += invert(gain);
    variance = gain.lazyProduct(predicted);
    variance = (0.5 * (variance + variance.transpose())).eval();
    block_at<P>(out.states.predicted.variance, t + 1) = predicted;
    block_at<P>(out.states.filtered.variance, t + 1) = variance;
    block_at<P>(out.gains, t + 1) = gain;
    for (Index j = 0; j <= k; ++j) {
      column_at<P>(b, j < k ? j : last) =
          Eigen::Map<const Column<P>>(&collapsed.signal[j](0, t), p, 1);
    }
    for (Index j = 0; j <= last; ++j) {
      column_at<P>(u, j) = column_at<P>(b, j) - information.lazyProduct(column_at<P>(a, j));
      column_at<P>(updated, j) = column_at<P>(a, j) + variance.lazyProduct(column_at<P>(u, j));
    }
    for (Index j = 0; j <= last; ++j) {
      for (Index i = j; i <= last; ++i) {
        quadratic(i, j) -= column_at<P>(a, i).dot(column_at<P>(b, j)) +
                           column_at<P>(u, i).dot(column_at<P>(updated, j));
      }
    }
    for (Index j = 0; j <= last; ++j) {
      column_at<P>(a, j) = g.lazyProduct(column_at<P>(updated, j));
      // The initial state's trace dies away, and must not linger as slow subnormal numbers.
      if (column_at<P>(a, j).cwiseAbs().sum() < 1e-100) column_at<P>(a, j).setZero();
    }
  }
  mirror_lower(quadratic);
  return out;
}

template <int P>
States smooth_with(const SpatialModel& model, const SpatialVariances& v, const Observations& data,
                   const Collapsed& collapsed, const Filtered& filtered, const Vector& linear) {
  const Index p = model.states();
  const Index times = data.times();
  const Square<P> g = v.transition;
  States s = filtered.states;
  Matrix gains = filtered.gains;
  s.predicted.mean = s.filtered.mean = s.smoothed.mean = Matrix::Zero(p, times + 1);
  s.smoothed.variance = s.lag_one = Matrix::Zero(p, p * (times + 1));
  Matrix u = collapsed.signal.back();
  for (Index j = 0; j + 1 < data.width(); ++j) u -= linear[j] * collapsed.signal[j];

  Square<P> information = g, gain = g, carried = g, work = g;
  Column<P> a = Vector::Zero(p);
  if (!model.stationary()) a = linear.tail(p);
  s.filtered.mean.col(0) = initial_mean(model, v, linear);
  for (Index t = 1; t <= times; ++t) {
    information = collapsed.information[data.pattern_of[t - 1]];
    column_at<P>(s.predicted.mean, t) = a;
    column_at<P>(u, t - 1) -= information.lazyProduct(a);
    column_at<P>(s.filtered.mean, t) =
        a + block_at<P>(s.filtered.variance, t).lazyProduct(column_at<P>(u, t - 1));
    a = g.lazyProduct(column_at<P>(s.filtered.mean, t));
  }

  // `pull` and `bend` are G' r and G' N G from the time after.
  Column<P> r = Vector::Zero(p), pull = r;
  Square<P> n = Square<P>::Zero(p, p), bend = n, d_transition = n, d_noise = n;
  for (Index t = times;; --t) {
    const Eigen::Map<Square<P>> variance = block_at<P>(s.filtered.variance, t);
    column_at<P>(s.smoothed.mean, t) =
        column_at<P>(s.filtered.mean, t) + variance.lazyProduct(pull);
    work = variance.lazyProduct(bend);
    block_at<P>(s.smoothed.variance, t) = variance - work.lazyProduct(variance);
    d_transition += r.lazyProduct(column_at<P>(s.smoothed.mean, t).transpose());
    if (t == 0) break;

    information = collapsed.information[data.pattern_of[t - 1]];
    gain = block_at<P>(gains, t);
    pull += column_at<P>(u, t - 1);
    r = gain.transpose().lazyProduct(pull);
    work = information + gain.transpose().lazyProduct(bend);
    n = work.lazyProduct(gain);
    carried = g.lazyProduct(block_at<P>(s.filtered.variance, t - 1));
    work = n.lazyProduct(carried);
    block_at<P>(s.lag_one, t) = carried - block_at<P>(s.predicted.variance, t).lazyProduct(work);
    d_transition -= work;
    d_noise += r.lazyProduct(r.transpose()) - n;
    pull = g.transpose().lazyProduct(r);
    work = n.lazyProduct(g);
    bend = g.transpose().lazyProduct(work);
  }
  s.d_transition = s.d_noise = s.d_initial = Matrix::Zero(p, p);
  block_at<P>(s.d_transition, 0) = d_transition;
  block_at<P>(s.d_noise, 0) = 0.25 * (d_noise + d_noise.transpose());
  block_at<P>(s.d_initial, 0) = 0.5 * (pull.lazyProduct(pull.transpose()) - bend);
  return s;
}

}  // namespace

Filtered filter(const SpatialModel& model, const SpatialVariances& v, const Observations& data,
                const Collapsed& collapsed) {
  return model.states() == 1 ? filter_with<1>(model, v, data, collapsed)
                             : filter_with<Eigen::Dynamic>(model, v, data, collapsed);
}

States smooth(const SpatialModel& model, const SpatialVariances& v, const Observations& data,
              const Collapsed& collapsed, const Filtered& filtered, const Vector& linear) {
  return model.states() == 1
             ? smooth_with<1>(model, v, data, collapsed, filtered, linear)
             : smooth_with<Eigen::Dynamic>(model, v, data, collapsed, filtered, linear);
}

Vector initial_mean(const SpatialModel& model, const SpatialVariances& v, const Vector& linear) {
  Vector mean = Vector::Zero(model.states());
  if (model.stationary()) return mean;
  Matrix inverse = v.transition;
  if (std::isfinite(invert_general(inverse))) mean = inverse * linear.tail(model.states());
  return mean;
}

}  // namespace tallyfit
