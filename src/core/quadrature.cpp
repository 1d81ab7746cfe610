#include "core/quadrature.h"

#include <algorithm>
#include <cmath>
#include <mutex>

#include "core/linalg.h"

namespace tallyfit {
namespace {

// A symmetric tridiagonal matrix; below[i] joins rows i and i + 1.
struct Jacobi {
  int size = 0;
  std::array<double, kMostNodes> diagonal;
  std::array<double, kMostNodes> below;
};

// One implicit QL step on the rows `low` to `high`, with Wilkinson's shift. `first` is the first
// row of the eigenvectors.
void ql_step(Jacobi& a, int low, int high, double* first) {
  double* d = a.diagonal.data();
  double* e = a.below.data();
  const double half_gap = (d[low + 1] - d[low]) / (2.0 * e[low]);
  const double root = std::copysign(std::sqrt(half_gap * half_gap + 1), half_gap);
  double pivot = d[high] - d[low] + e[low] / (half_gap + root);
  double sine = 1.0;
  double cosine = 1.0;
  double correction = 0.0;
  // Each Givens rotation chases the bulge one row up.
  for (int i = high - 1; i >= low; --i) {
    const double bulge = sine * e[i];
    const double kept = cosine * e[i];
    const double length = std::sqrt(bulge * bulge + pivot * pivot);
    e[i + 1] = length;
    sine = length > 0.0 ? bulge / length : 0.0;
    cosine = length > 0.0 ? pivot / length : 1.0;
    const double lower = d[i + 1] - correction;
    const double rotated = (d[i] - lower) * sine + 2.0 * cosine * kept;
    correction = sine * rotated;
    d[i + 1] = lower + correction;
    pivot = cosine * rotated - kept;
    const double next = first[i + 1];
    first[i + 1] = sine * first[i] + cosine * next;
    first[i] = cosine * first[i] - sine * next;
  }
  d[low] -= correction;
  e[low] = pivot;
  e[high] = 0.0;
}

// Adds a node where it keeps them ascending.
void insert_node(double node, double weight, Rule& rule) {
  int at = rule.size;
  for (; at > 0 && rule.nodes[at - 1] > node; --at) {
    rule.nodes[at] = rule.nodes[at - 1];
    rule.weights[at] = rule.weights[at - 1];
  }
  rule.nodes[at] = node;
  rule.weights[at] = weight;
  ++rule.size;
}

// The nodes are the eigenvalues, and the weights the squared first elements of the eigenvectors
// (Golub and Welsch 1969). The matrix should be of unit scale.
//
// A filter over gaps makes such a rule at each time, and needs one row of the eigenvectors, where
// Eigen finds them all. Eigen 3.3's computeFromTridiagonal() took 1.3 times as long as this at 6
// nodes, 2.1 times at 16 and 2.6 times at 32.
Rule rule_of(Jacobi a) {
  // At unit scale, this is rounding.
  constexpr double kNegligibleCell = 1e-15;
  // For each eigenvalue. Convergence is cubic, so a few are enough.
  constexpr int kMostSteps = 60;
  std::array<double, kMostNodes> first{1.0};
  a.below[a.size - 1] = 0.0;
  for (int low = 0; low < a.size; ++low) {
    for (int steps = 0; steps < kMostSteps; ++steps) {
      int high = low;
      while (high + 1 < a.size && std::abs(a.below[high]) > kNegligibleCell) {
        ++high;
      }
      if (high == low) break;
      ql_step(a, low, high, first.data());
    }
  }
  Rule rule;
  for (int i = 0; i < a.size; ++i) {
    insert_node(a.diagonal[i], first[i] * first[i], rule);
  }
  return rule;
}

// The same for four nodes, the commonest size, in a quarter of the time: Euler's roots of the
// quartic, a Newton step, and Christoffel's weights. Returns false if those do not sum to 1.
bool four_point_rule(const Jacobi& a, Rule& rule) {
  using Four = Eigen::Array4d;
  // The weights' sum checks the roots, which lose digits when two are close.
  constexpr double kSumTolerance = 1e-14;
  const double centre = Eigen::Map<const Four>(a.diagonal.data()).mean();
  const Four d = Eigen::Map<const Four>(a.diagonal.data()) - centre;
  const double b0 = a.below[0] * a.below[0];
  const double b1 = a.below[1] * a.below[1];
  const double b2 = a.below[2] * a.below[2];
  // x^4 + p x^2 + q x + r, and then the two largest roots of its resolvent cubic.
  const double upper = d[0] * d[1] - b0;
  const double lower = d[2] * d[3] - b2;
  const double sum = d[0] + d[1];
  const double p = upper + lower - sum * sum - b1;
  const double q = sum * (upper - lower) + b1 * (d[0] + d[3]);
  const double r = upper * lower - b1 * d[0] * d[3];
  const double radius = std::sqrt(p * p + 12.0 * r) / 3.0;
  const double skew =
      (p * p * p / 27.0 - 4.0 * p * r / 3.0 + q * q / 2.0) / (radius * radius * radius);
  const double cosine = std::cos(std::acos(std::clamp(skew, -1.0, 1.0)) / 3.0);
  const double s1 = std::sqrt(2.0 * (radius * cosine - p / 3.0));
  const double s2 =
      std::sqrt(radius * (std::sqrt(3.0 - 3.0 * cosine * cosine) - cosine) - 2.0 * p / 3.0);
  const double s3 = -q / (s1 * s2);
  Four x = 0.5 * Four(-s1 - s2 + s3, -s1 + s2 - s3, s1 - s2 - s3, s1 + s2 + s3);
  // The Newton step.
  x -= (((x * x + p) * x + q) * x + r) / ((4.0 * x * x + 2.0 * p) * x + q);
  // The monic orthogonal polynomials at the nodes.
  const Four p1 = x - d[0];
  const Four p2 = (x - d[1]) * p1 - b0;
  const Four p3 = (x - d[2]) * p2 - b1 * p1;
  const Four weights = (b0 * b1 * b2) / (((b0 + p1 * p1) * b1 + p2 * p2) * b2 + p3 * p3);
  rule.size = 4;
  Eigen::Map<Four>(rule.nodes.data()) = x + centre;
  Eigen::Map<Four>(rule.weights.data()) = weights;
  return std::abs(weights.sum() - 1.0) < kSumTolerance;
}

}  // namespace

// The nodes are the eigenvalues of the Jacobi matrix. Each weight is 1 over the sum of the squared
// Hermite functions at its node.
HermiteRule hermite_rule(int size) {
  Matrix jacobi = Matrix::Zero(size, size);
  for (int j = 1; j < size; ++j) {
    jacobi(j, j - 1) = std::sqrt(j);
  }
  mirror_lower(jacobi);
  HermiteRule rule = {symmetric_spectrum(jacobi).values, Vector(size)};
  for (int k = 0; k < size; ++k) {
    const double z = rule.nodes[k];
    double before = 0.0;
    double value = std::exp(-0.25 * z * z);
    double sum = 0.0;
    for (int j = 0; j < size; ++j) {
      sum += value * value;
      const double next = (z * value - std::sqrt(j) * before) / std::sqrt(j + 1.0);
      before = value;
      value = next;
    }
    rule.log_weights[k] = -std::log(sum);
  }
  return rule;
}

const Rule& normal_rule(int size) {
  static std::array<std::once_flag, kMostNodes + 1> made;
  static std::array<Rule, kMostNodes + 1> rules;
  Rule& rule = rules.at(size);
  std::call_once(made[size], [&] {
    const HermiteRule hermite = hermite_rule(size);
    rule.size = size;
    for (int k = 0; k < size; ++k) {
      const double z = hermite.nodes[k];
      rule.nodes[k] = z;
      rule.weights[k] = std::exp(hermite.log_weights[k] - 0.5 * z * z);
    }
  });
  return rule;
}

// Lanczos's recurrence for the orthonormal polynomials, on the standardised points.
Rule WeightedPoints::pool(int size) {
  using Column = Eigen::Map<Eigen::ArrayXd>;
  // With less spread than this the points coincide, and cannot be standardised.
  constexpr double kLeastScale = 1e-100;
  // A new polynomial with a smaller norm is mostly rounding: the points have no more to give.
  constexpr double kLeastNorm = 1e-7;
  const Index n = static_cast<Index>(points_.size());
  size = static_cast<int>(std::min<Index>(size, n));
  Column x(points_.data(), n);
  Column w(weights_.data(), n);
  w *= 1.0 / w.sum();
  const double mean = (w * x).sum();
  x -= mean;
  const double scale = std::sqrt((w * x.square()).sum());
  if (!(scale > kLeastScale)) return {1, {mean}, {1.0}};
  x *= 1.0 / scale;

  basis_.resize(n * size);
  const auto column = [&](int k) { return Column(basis_.data() + k * n, n); };
  column(0) = w.sqrt();
  Jacobi a;
  a.diagonal[0] = 0.0;
  a.size = 1;
  for (int k = 1; k < size; ++k) {
    Column next = column(k);
    next = (x - a.diagonal[k - 1]) * column(k - 1);
    if (k > 1) {
      next -= a.below[k - 2] * column(k - 2);
    }
    // Once a node has settled on a point, rounding would soon bring a second copy of it.
    if (k > 3) {
      for (int j = 0; j < k; ++j) {
        next -= (next * column(j)).sum() * column(j);
      }
    }
    a.below[k - 1] = std::sqrt(next.square().sum());
    if (!(a.below[k - 1] > kLeastNorm)) break;
    next *= 1.0 / a.below[k - 1];
    a.diagonal[k] = (x * next.square()).sum();
    a.size = k + 1;
  }
  Rule rule;
  if (a.size != 4 || !four_point_rule(a, rule)) {
    rule = rule_of(a);
  }
  for (int i = 0; i < rule.size; ++i) {
    rule.nodes[i] = mean + scale * rule.nodes[i];
  }
  return rule;
}

}  // namespace tallyfit
