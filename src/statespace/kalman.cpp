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

// These invert in place, and return the log determinant of the original.
double invert(Square<1>& a) {
  a(0, 0) = 1.0 / a(0, 0);
  return -std::log(a(0, 0));
}

double invert(Matrix& a) { return invert_general(a); }

// Sets the filter's variances and gains, which do not depend on the data's values, and adds their
// log determinants to its constant.
template <int P>
void filter_variances(const SpatialModel& model, const SpatialVariances& v,
                      const Observations& data, const Collapsed& collapsed, Filtered& out) {
  const Index p = model.states();
  const Square<P> g = v.transition;
  const Square<P> noise = v.noise;
  out.gains.setZero(p, p * (data.times() + 1));
  out.states.predicted.variance = out.gains;
  out.states.filtered.variance = out.gains;

  Square<P> variance = model.initial_covariance(v);
  Square<P> information(p, p);
  Square<P> carried(p, p);
  Square<P> predicted(p, p);
  Square<P> gain(p, p);
  block_at<P>(out.states.filtered.variance, 0) = variance;
  for (Index t = 0; t < data.times(); ++t) {
    information = collapsed.information[data.pattern_of[t]];
    carried = g.lazyProduct(variance);
    predicted = carried.lazyProduct(g.transpose()) + noise;
    gain = Square<P>::Identity(p, p) + predicted.lazyProduct(information);
    out.constant += invert(gain);
    variance = gain.lazyProduct(predicted);
    variance = (0.5 * (variance + variance.transpose())).eval();
    block_at<P>(out.states.predicted.variance, t + 1) = predicted;
    block_at<P>(out.states.filtered.variance, t + 1) = variance;
    block_at<P>(out.gains, t + 1) = gain;
  }
}

// Sets the quadratic form, by filtering each covariate and then the response. The mean of Y[1]
// enters as p more covariates, with no data and a starting state of -I.
template <int P>
void filter_columns(const SpatialModel& model, const SpatialVariances& v, const Observations& data,
                    const Collapsed& collapsed, Filtered& out) {
  // The initial state's trace dies away, and must not linger as slow subnormal numbers.
  constexpr double kVanishedState = 1e-100;
  const Index p = model.states();
  const Index k = data.width() - 1;
  const Index initial = model.stationary() ? 0 : p;
  const Index last = k + initial;
  const Square<P> g = v.transition;
  Matrix& quadratic = out.quadratic;
  quadratic.setZero(last + 1, last + 1);
  quadratic.topLeftCorner(k, k) = collapsed.quadratic.topLeftCorner(k, k);
  quadratic.row(last).head(k) = collapsed.quadratic.row(k).head(k);
  quadratic(last, last) = collapsed.quadratic(k, k);

  Matrix a = Matrix::Zero(p, last + 1);
  Matrix b = a;
  Matrix u = a;
  Matrix updated = a;
  a.middleCols(k, initial) = -Matrix::Identity(p, initial);
  Square<P> information(p, p);
  Square<P> variance(p, p);
  for (Index t = 0; t < data.times(); ++t) {
    information = collapsed.information[data.pattern_of[t]];
    variance = block_at<P>(out.states.filtered.variance, t + 1);
    for (Index j = 0; j <= k; ++j) {
      const Eigen::Map<const Column<P>> signal(&collapsed.signal[j](0, t), p, 1);
      column_at<P>(b, j < k ? j : last) = signal;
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
      if (column_at<P>(a, j).cwiseAbs().sum() < kVanishedState) {
        column_at<P>(a, j).setZero();
      }
    }
  }
  mirror_lower(quadratic);
}

template <int P>
Filtered filter_with(const SpatialModel& model, const SpatialVariances& v, const Observations& data,
                     const Collapsed& collapsed) {
  Filtered out;
  out.constant = collapsed.log_determinant + static_cast<double>(data.count) * kLogTwoPi;
  filter_variances<P>(model, v, data, collapsed, out);
  filter_columns<P>(model, v, data, collapsed, out);
  return out;
}

// Sets the predicted and filtered means at the given linear parameters. Returns u, with a column
// for each time from the first.
template <int P>
Matrix filter_means(const SpatialModel& model, const SpatialVariances& v, const Observations& data,
                    const Collapsed& collapsed, const Vector& linear, States& s) {
  const Index p = model.states();
  const Square<P> g = v.transition;
  s.predicted.mean.setZero(p, data.times() + 1);
  s.filtered.mean.setZero(p, data.times() + 1);
  s.filtered.mean.col(0) = initial_mean(model, v, linear);
  Matrix u = collapsed.signal.back();
  for (Index j = 0; j + 1 < data.width(); ++j) {
    u -= linear[j] * collapsed.signal[j];
  }

  Square<P> information(p, p);
  Column<P> a = Vector::Zero(p);
  if (!model.stationary()) {
    a = linear.tail(p);
  }
  for (Index t = 1; t <= data.times(); ++t) {
    information = collapsed.information[data.pattern_of[t - 1]];
    column_at<P>(s.predicted.mean, t) = a;
    column_at<P>(u, t - 1) -= information.lazyProduct(a);
    column_at<P>(s.filtered.mean, t) =
        a + block_at<P>(s.filtered.variance, t).lazyProduct(column_at<P>(u, t - 1));
    a = g.lazyProduct(column_at<P>(s.filtered.mean, t));
  }
  return u;
}

template <int P>
States smooth_with(const SpatialModel& model, const SpatialVariances& v, const Observations& data,
                   const Collapsed& collapsed, const Filtered& filtered, const Vector& linear) {
  const Index p = model.states();
  const Index times = data.times();
  const Square<P> g = v.transition;
  States s = filtered.states;
  Matrix u = filter_means<P>(model, v, data, collapsed, linear, s);
  s.smoothed.mean.setZero(p, times + 1);
  s.smoothed.variance.setZero(p, p * (times + 1));
  s.lag_one.setZero(p, p * (times + 1));

  Square<P> information(p, p);
  Square<P> gain(p, p);
  Square<P> carried(p, p);
  Square<P> work(p, p);
  Column<P> r = Vector::Zero(p);
  Square<P> n = Square<P>::Zero(p, p);
  // G' r and G' N G, from the time after.
  Column<P> later_r = r;
  Square<P> later_n = n;
  Square<P> d_transition = n;
  Square<P> d_noise = n;
  for (Index t = times;; --t) {
    const Eigen::Map<Square<P>> variance = block_at<P>(s.filtered.variance, t);
    column_at<P>(s.smoothed.mean, t) =
        column_at<P>(s.filtered.mean, t) + variance.lazyProduct(later_r);
    work = variance.lazyProduct(later_n);
    block_at<P>(s.smoothed.variance, t) = variance - work.lazyProduct(variance);
    d_transition += r.lazyProduct(column_at<P>(s.smoothed.mean, t).transpose());
    if (t == 0) break;

    // r and N at this time.
    information = collapsed.information[data.pattern_of[t - 1]];
    gain = filtered.gains.block<P, P>(0, t * p, p, p);
    later_r += column_at<P>(u, t - 1);
    r = gain.transpose().lazyProduct(later_r);
    work = information + gain.transpose().lazyProduct(later_n);
    n = work.lazyProduct(gain);

    // What they say of the transition from the time before.
    carried = g.lazyProduct(block_at<P>(s.filtered.variance, t - 1));
    work = n.lazyProduct(carried);
    block_at<P>(s.lag_one, t) = carried - block_at<P>(s.predicted.variance, t).lazyProduct(work);
    d_transition -= work;
    d_noise += r.lazyProduct(r.transpose()) - n;

    later_r = g.transpose().lazyProduct(r);
    work = n.lazyProduct(g);
    later_n = g.transpose().lazyProduct(work);
  }
  s.d_transition.resize(p, p);
  s.d_noise.resize(p, p);
  s.d_initial.resize(p, p);
  block_at<P>(s.d_transition, 0) = d_transition;
  block_at<P>(s.d_noise, 0) = 0.25 * (d_noise + d_noise.transpose());
  block_at<P>(s.d_initial, 0) = 0.5 * (later_r.lazyProduct(later_r.transpose()) - later_n);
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
  if (std::isfinite(invert_general(inverse))) {
    mean = inverse * linear.tail(model.states());
  }
  return mean;
}

}  // namespace tallyfit
