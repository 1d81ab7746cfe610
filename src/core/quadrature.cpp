#include "core/quadrature.h"

#include <algorithm>
#include <cmath>

namespace tallyfit {
namespace {

// A symmetric tridiagonal matrix; below[i] joins rows i and i + 1.
struct Jacobi {
  int size = 0;
  std::array<double, kMostNodes> diagonal, below;
};

// One implicit QL step on the rows `low` to `high`, with Wilkinson's shift. `first` is the first
// row of the eigenvectors.
void ql_step(Jacobi& a, int low, int high, double* first) {
  double* d = a.diagonal.data();
  double* e = a.below.data();
  const double half = (d[low + 1] - d[low]) / (2.0 * e[low]);
  double lead =
      d[high] - d[low] + e[low] / (half + std::copysign(std::sqrt(half * half + 1), half));
  double sine = 1.0, cosine = 1.0, moved = 0.0;
  for (int i = high - 1; i >= low; --i) {
    const double bulge = sine * e[i];
    const double kept = cosine * e[i];
    const double length = std::sqrt(bulge * bulge + lead * lead);
    e[i + 1] = length;
    sine = length > 0.0 ? bulge / length : 0.0;
    cosine = length > 0.0 ? lead / length : 1.0;
    const double lower = d[i + 1] - moved;
    const double turn = (d[i] - lower) * sine + 2.0 * cosine * kept;
    moved = sine * turn;
    d[i + 1] = lower + moved;
    lead = cosine * turn - kept;
    const double next = first[i + 1];
    first[i + 1] = sine * first[i] + cosine * next;
    first[i] = cosine * first[i] - sine * next;
  }
  d[low] -= moved;
  e[low] = lead;
  e[high] = 0.0;
}

// The nodes are the eigenvalues, and the weights the squared first elements of the eigenvectors
// (Golub and Welsch 1969). The matrix should be of unit scale.
Rule rule_of(Jacobi a) {
  std::array<double, kMostNodes> first{1.0};
  a.below[a.size - 1] = 0.0;
  for (int low = 0; low < a.size; ++low) {
    for (int steps = 0; steps < 60; ++steps) {
      int high = low;
      while (high + 1 < a.size && std::abs(a.below[high]) > 1e-15) ++high;
      if (high == low) break;
      ql_step(a, low, high, first.data());
    }
  }
  Rule rule;
  for (int i = 0; i < a.size; ++i) {
    int at = rule.size++;
    for (; at > 0 && rule.nodes[at - 1] > a.diagonal[i]; --at) {
      rule.nodes[at] = rule.nodes[at - 1];
      rule.weights[at] = rule.weights[at - 1];
    }
    rule.nodes[at] = a.diagonal[i];
    rule.weights[at] = first[i] * first[i];
  }
  return rule;
}

// The same for four nodes, the commonest size, in a quarter of the time: Euler's roots of the
// quartic, a Newton step, and Christoffel's weights. Returns false if those do not sum to 1.
bool four_point_rule(const Jacobi& a, Rule& rule) {
  using Four = Eigen::Array4d;
  const double centre = Eigen::Map<const Four>(a.diagonal.data()).mean();
  const Four d = Eigen::Map<const Four>(a.diagonal.data()) - centre;
  const double b0 = a.below[0] * a.below[0], b1 = a.below[1] * a.below[1],
               b2 = a.below[2] * a.below[2];
  // x^4 + p x^2 + q x + r, and then the two largest roots of its resolvent cubic.
  const double upper = d[0] * d[1] - b0, lower = d[2] * d[3] - b2, sum = d[0] + d[1];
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
  x -= (((x * x + p) * x + q) * x + r) / ((4.0 * x * x + 2.0 * p) * x + q);
  const Four p1 = x - d[0], p2 = (x - d[1]) * p1 - b0, p3 = (x - d[2]) * p2 - b1 * p1;
  const Four weights = (b0 * b1 * b2) / (((b0 + p1 * p1) * b1 + p2 * p2) * b2 + p3 * p3);
  rule.size = 4;
  Eigen::Map<Four>(rule.nodes.data()) = x + centre;
  Eigen::Map<Four>(rule.weights.data()) = weights;
  return std::abs(weights.sum() - 1.0) < 1e-14;
}

}  // namespace

Rule normal_rule(int size) {
  Jacobi a = {size, {}, {}};
  for (int i = 0; i < size; ++i) a.below[i] = std::sqrt(i + 1.0);
  return rule_of(a);
}

// Lanczos's recurrence for the orthonormal polynomials, on the standardised points.
Rule WeightedPoints::pool(int size) {
  using Column = Eigen::Map<Eigen::ArrayXd>;
  const Index n = static_cast<Index>(points_.size());
  size = static_cast<int>(std::min<Index>(size, n));
  Column x(points_.data(), n), w(weights_.data(), n);
  w *= 1.0 / w.sum();
  const double mean = (w * x).sum();
  x -= mean;
  const double scale = std::sqrt((w * x.square()).sum());
  if (!(scale > 1e-100)) return {1, {mean}, {1.0}};
  x *= 1.0 / scale;

  basis_.resize(n * size);
  const auto column = [&](int k) { return Column(basis_.data() + k * n, n); };
  column(0) = w.sqrt();
  Jacobi a;
  a.diagonal[a.size++] = 0.0;
  for (int k = 1; k < size; ++k) {
    Column next = column(k);
    next = (x - a.diagonal[k - 1]) * column(k - 1);
    if (k > 1) next -= a.below[k - 2] * column(k - 2);
    // Once a node has settled on a point, rounding would soon bring a second copy of it.
    for (int j = 0; k > 3 && j < k; ++j) next -= (next * column(j)).sum() * column(j);
    a.below[k - 1] = std::sqrt(next.square().sum());
    if (!(a.below[k - 1] > 1e-7)) break;
    next *= 1.0 / a.below[k - 1];
    a.diagonal[a.size++] = (x * next.square()).sum();
  }
  Rule rule;
  if (a.size != 4 || !four_point_rule(a, rule)) rule = rule_of(a);
  for (int i = 0; i < rule.size; ++i) rule.nodes[i] = mean + scale * rule.nodes[i];
  return rule;
}

}  // namespace tallyfit
