#include "feedback/state.h"

#include "core/linalg.h"

namespace tallyfit {
namespace {

// No value of the log mean is taken to be further than this from the central one.
constexpr double kFarthestShift = 30.0;
// These floors on a value's weight, and on what one count does to its log, keep alive a value that
// a later count may favour.
constexpr double kLeastWeight = 1e-200;
constexpr double kLeastLogChange = -100.0;
// Keeps the regression on xi, which is standardised, finite when one value has all the weight.
constexpr double kRidge = 1e-12;
// Branches with less variance than this are one point, and cannot be standardised.
constexpr double kLeastVariance = 1e-100;
// What earlier elements of a draw determine is left with no more variance than this by rounding.
constexpr double kLeastPivot = 1e-12;

}  // namespace

const Rule StateLaw::kPoint = {1, {0.0}, {1.0}};

StateLaw::StateLaw(const Feedback& feedback, const MissingCount& missing, int nodes)
    : feedback_(feedback),
      missing_(missing),
      nodes_(nodes),
      length_(feedback.phi.size()),
      normal_(normal_rule(std::min((nodes + 1) / 2, static_cast<int>(kBlockRows) / nodes))),
      xi_(kPoint),
      mean_(Vector::Zero(length_ + 1)),
      direction_(mean_),
      along_(mean_),
      left_(length_, 3),
      right_(length_, 3) {}

// x <- shift(x) - loss x[0]
void StateLaw::advance(Vector& x, const Level& level) const {
  const double s = started() ? x[0] : 0.0;
  if (level.is_damped()) {
    for (Index j = 0; j < length_; ++j) {
      x[j] = x[j + 1] - feedback_.loss(j, level.carried) * s;
    }
    return;
  }
  for (Index j = 0; j < length_; ++j) {
    x[j] = x[j + 1] - feedback_.theta[j] * s;
  }
}

// Splits rest into along * g, with g standard normal, and what is independent of s.
void StateLaw::take_along_s() {
  if (!rest_reaches_s()) {
    along_.setZero();
    return;
  }
  along_ = rest_.col(0) / std::sqrt(rest_(0, 0));
  for (Index j = 0; j < length_; ++j) {
    rest_.col(j) -= along_[j] * along_;
  }
}

// rest <- shift(rest) + left right', over the first `rank` columns of those.
void StateLaw::advance_rest(Index rank) {
  for (Index j = 0; j < length_; ++j) {
    rest_.col(j).head(length_) = rest_.col(j + 1).tail(length_);
    for (Index r = 0; r < rank; ++r) {
      rest_.col(j).head(length_) += right_(j, r) * left_.col(r);
    }
  }
  has_rest_ = rest_.trace() > kNegligible;
  if (!has_rest_) rest_.setZero();
}

double StateLaw::mean_xi() const {
  double centre = 0.0;
  for (int i = 0; i < xi_.size; ++i) {
    centre += xi_.weights[i] * xi_.nodes[i];
  }
  return centre;
}

Vector StateLaw::mean() const { return (mean_ + mean_xi() * direction_).head(length_); }

// Ends the step. Values that have become alike are one.
void StateLaw::settle() {
  ++steps_;
  if (!has_values() || direction_.squaredNorm() > kNegligible) return;
  mean_ += mean_xi() * direction_;
  direction_.setZero();
  xi_ = kPoint;
}

// Bayes's rule on the values of xi and g. Returns what observe() does. `residual_variance` receives
// what is left of the variance of g.
double StateLaw::reweigh(double y, const Level& level, double& residual_variance) {
  const int each = rest_reaches_s() ? normal_.size : 1;
  Block shifts(xi_.size * each);
  Block weights(shifts.size());
  Index count = 0;
  const double middle = central_shift();
  for_values([&](double shift, double weight) {
    shifts[count] = std::clamp(shift - middle, -kFarthestShift, kFarthestShift);
    weights[count] = weight;
    ++count;
  });
  const Family& family = missing_.family();
  const Law central = {std::exp(std::clamp(level.m + middle, -kEtaLimit, kEtaLimit)), family.alpha};
  Block changes = family.distribution->log_mass_changes(y, central, shifts);
  if (y == 0.0 && level.structural > 0.0) {
    const double at_zero = family.distribution->log_mass(0.0, central);
    changes = block_log((level.structural + level.counted * block_exp(changes + at_zero)) /
                        (level.structural + level.counted * std::exp(at_zero)));
  }
  const double top = changes.maxCoeff();
  weights = weights.max(kLeastWeight) * block_exp((changes - top).max(kLeastLogChange));
  const double total = weights.sum();
  weights *= 1.0 / total;

  take_along_s();
  for (int i = 0; i < xi_.size; ++i) {
    xi_.weights[i] = weights.segment(Index{i} * each, each).sum();
  }
  if (each > 1) residual_variance = regress_on_xi(weights);
  return top + std::log(total);
}

// Under these `weights` of the pairs of xi and g, replaces g by its regression on xi. Returns the
// variance of the remainder, which is taken to be normal.
double StateLaw::regress_on_xi(const Block& weights) {
  const double xi_mean = mean_xi();
  double xi_variance = 0.0;
  double covariance = 0.0;
  double g_mean = 0.0;
  double g_square = 0.0;
  for (int i = 0; i < xi_.size; ++i) {
    const double centred = xi_.nodes[i] - xi_mean;
    xi_variance += xi_.weights[i] * centred * centred;
    for (int k = 0; k < normal_.size; ++k) {
      const double moment = weights[i * normal_.size + k] * normal_.nodes[k];
      g_mean += moment;
      covariance += moment * centred;
      g_square += moment * normal_.nodes[k];
    }
  }
  const double slope = covariance / (xi_variance + kRidge);
  mean_ += (g_mean - slope * xi_mean) * along_;
  direction_ += slope * along_;
  return std::max(g_square - g_mean * g_mean - slope * covariance, 0.0);
}

double StateLaw::observe(double y, const Level& level) {
  const double u = missing_.feed().deviation(y, level);
  double residual_variance = 0.0;
  const double correction = is_certain() ? 0.0 : reweigh(y, level, residual_variance);
  advance(mean_, level);
  const double feeds_ma = started() ? 1.0 : 0.0;
  for (Index j = 0; j < length_; ++j) {
    mean_[j] += (feedback_.phi[j] + feeds_ma * feedback_.theta[j]) * u;
  }
  if (has_values()) advance(direction_, level);
  if (residual_variance > 0.0) {
    advance(along_, level);
    left_.col(0) = along_.head(length_);
    right_.col(0) = residual_variance * left_.col(0);
  }
  if (has_rest_) advance_rest(residual_variance > 0.0 ? 1 : 0);
  settle();
  return correction;
}

// The rule for Feed::deviation(), less `origin`, at a missing count.
Rule StateLaw::deviations(double shift, const Level& level, double origin) const {
  if (!is_ratio()) {
    Rule z = missing_.at(level.m + shift);
    for (int j = 0; j < z.size; ++j) {
      z.nodes[j] -= level.m + origin;
    }
    return z;
  }
  const double m = std::max(level.m, 0.5 * kLowestEta);
  const double gain = 1.0 - level.carried;
  const double scale =
      level.is_damped() ? level.per_count * std::exp(level.m - m) : std::exp(-m) / level.counted;
  Rule u = missing_.at(m + shift);
  for (int j = 0; j < u.size; ++j) {
    u.nodes[j] = scale * std::expm1(u.nodes[j]) - gain - origin;
    u.weights[j] *= level.counted;
  }
  if (level.structural > 0.0) {
    u.nodes[u.size] = -gain - origin;
    u.weights[u.size] = level.structural;
    ++u.size;
  }
  return u;
}

// Branches each value of xi and g over the missing count, and returns the moments of the sources,
// with u taken from `origin`. branches_ receives their combination `pooled`.
StateLaw::Moments StateLaw::branch(const Level& level, const Rule& normal, const Line& s,
                                   const Sources& pooled, double origin) {
  const double first_mean = mean_[feedback_.shortest - 1];
  Moments out;
  branches_.clear();
  for (int i = 0; i < xi_.size; ++i) {
    for (int k = 0; k < normal.size; ++k) {
      const double xi = xi_.nodes[i];
      const double g = normal.nodes[k];
      const double weight = xi_.weights[i] * normal.weights[k];
      const Rule u =
          deviations(feedback_.shift(s.at_zero + s.by_xi * xi, s.by_g, g), level, origin);
      const double base = pooled[0] * xi + pooled[1] * g;
      double u_mean = 0.0;
      double u_square = 0.0;
      for (int j = 0; j < u.size; ++j) {
        const double point = base + pooled[2] * u.nodes[j];
        branches_.add(is_ratio() ? feedback_.shift(first_mean + point) : point,
                      weight * u.weights[j]);
        u_mean += u.weights[j] * u.nodes[j];
        u_square += u.weights[j] * u.nodes[j] * u.nodes[j];
      }
      const Sources sources(xi, g, u_mean);
      out.mean += weight * sources;
      out.covariance += weight * sources * sources.transpose();
      out.covariance(2, 2) += weight * (u_square - u_mean * u_mean);
    }
  }
  out.covariance -= out.mean * out.mean.transpose();
  return out;
}

void StateLaw::skip(const Level& level) {
  if (rest_.size() == 0) rest_.setZero(length_ + 1, length_ + 1);
  const Rule& normal = rest_reaches_s() ? normal_ : kPoint;
  take_along_s();
  const double on = started() ? 1.0 : 0.0;
  const Line s = {on * mean_[0], on * direction_[0], along_[0]};
  for (Vector* x : {&mean_, &direction_, &along_}) {
    advance(*x, level);
  }
  left_.col(0) = direction_.head(length_);
  left_.col(1) = along_.head(length_);
  left_.col(2) = feedback_.phi + on * feedback_.theta;

  // The branches are pooled on these loadings. That of g leaves out what does not pass through s,
  // and so goes to 0 as g ceases to be branched over.
  const Index first = feedback_.shortest - 1;
  const Sources pooled(left_(first, 0), -feedback_.loss(first, level.carried) * s.by_g,
                       left_(first, 2));
  // u is taken from near its mean, so that the variance of the log of a huge count keeps its
  // digits.
  const double origin = is_ratio() ? 0.0 : std::max(s.at_zero, -level.m);
  const double anchor = 1.0 + mean_[first];
  auto [mean, covariance] = branch(level, normal, s, pooled, origin);

  // The new xi is the pooled value, standardised.
  const double centre = pooled.dot(mean);
  const double variance = pooled.dot(covariance * pooled);
  const double scale = variance > kLeastVariance ? 1.0 / std::sqrt(variance) : 0.0;
  const Sources with_xi = scale * covariance * pooled;
  xi_ = scale > 0.0 ? branches_.pool(nodes_) : kPoint;
  for (int i = 0; i < xi_.size; ++i) {
    const double point = is_ratio() ? std::exp(xi_.nodes[i]) - anchor : xi_.nodes[i];
    xi_.nodes[i] = scale * (point - centre);
  }

  // What it leaves of the sources goes to `rest`.
  mean[2] += origin;
  covariance -= with_xi * with_xi.transpose();
  for (Index j = 0; j < length_; ++j) {
    const Sources loadings = left_.row(j);
    mean_[j] += loadings.dot(mean);
    direction_[j] = has_values() ? loadings.dot(with_xi) : 0.0;
    right_.row(j) = covariance * loadings;
  }
  if (length_ > 1) advance_rest(3);
  settle();
}

Vector StateLaw::draw(Random& random) const {
  Vector x = mean_;
  if (has_values()) {
    double left = random.uniform();
    int i = 0;
    for (; i + 1 < xi_.size; ++i) {
      left -= xi_.weights[i];
      if (!(left > 0.0)) break;
    }
    x += xi_.nodes[i] * direction_;
  }
  if (has_rest_) {
    const Matrix root = semidefinite_cholesky(rest_, kLeastPivot);
    for (Index j = 0; j < root.cols(); ++j) {
      if (root(j, j) > 0.0) x += random.normal() * root.col(j);
    }
  }
  return x.head(length_);
}

}  // namespace tallyfit
