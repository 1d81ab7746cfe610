#include "feedback/missing.h"

#include "core/strides.h"

namespace tallyfit {
namespace {

// Above this, a count's law only shifts with eta.
constexpr double kHighestEta = 34.0;
constexpr int kStencil = 6;
constexpr int kMostCountNodes = 24;
// The sum over the counts begins so many standard deviations below the mean, and ends where a
// stride's mass is lost in the rounding of 1.
constexpr double kLowerTail = 10.0;
constexpr double kNegligibleMass = 1e-17;
// It takes the counts in batches. Their limit is for a dispersion so large that the search has gone
// astray.
constexpr Index kBatch = 32;
constexpr int kMostBatches = 200;
// This keeps the masses out of the slow subnormal range.
constexpr double kLeastLogMass = -650.0;

// Lagrange's weights for the points -2, ..., 3 of a grid, at x.
std::array<double, kStencil> lagrange_weights(double x) {
  const double a = (x + 2) * (x + 1);
  const double b = x * (x - 1);
  const double c = (x - 2) * (x - 3);
  return {-(x + 1) * b * c / 120, (x + 2) * b * c / 24,  -a * (x - 1) * c / 12,
          a * x * c / 12,         -a * b * (x - 3) / 24, a * b * (x - 2) / 120};
}

}  // namespace

MissingCount::MissingCount(const Family& family, const Feed& feed, int nodes)
    : family_(family),
      feed_(feed),
      spacing_(std::max(4.0 / (nodes * nodes), 1.0 / 64)),
      size_(std::min(nodes, kMostCountNodes)),
      cells_(2 * size_, static_cast<Index>((kHighestEta - kLowestEta) / spacing_) + kStencil + 1),
      made_(cells_.cols()) {}

Rule MissingCount::exact_rule(double eta) const {
  const double mu = std::exp(eta);
  const double sd = std::sqrt(family_.distribution->variance({mu, family_.alpha}));
  Strides strides(std::max(10.0, 3.0 * mu / sd));
  WeightedPoints points;
  double y = std::max(0.0, std::floor(mu - kLowerTail * sd));
  double last = 1.0;
  for (int batches = 0; batches < kMostBatches && (y < mu || last > kNegligibleMass); ++batches) {
    Block counts(kBatch);
    Block weights(kBatch);
    for (Index i = 0; i < kBatch; ++i) {
      y = strides.next(y);
      counts[i] = y;
      weights[i] = strides.weight(y);
      y += strides.stride();
    }
    Terms terms;
    family_.distribution->terms(counts, Block::Constant(kBatch, eta),
                                Block::Constant(1, family_.alpha), false, terms);
    const Block masses = block_exp(terms.value.max(kLeastLogMass));
    weights *= masses;
    const Block z = feed_.logged(counts);
    for (Index i = 0; i < kBatch; ++i) {
      points.add(z[i], weights[i]);
    }
    // Not by its weight, which is near 0 wherever one stride fades into the next.
    last = masses[kBatch - 1] * strides.stride();
  }
  return points.pool(size_);
}

const double* MissingCount::cell(Index i) const {
  if (!made_[i].load(std::memory_order_acquire)) {
    const Index below = kStencil / 2 - 1;
    const Rule rule = exact_rule(kLowestEta + static_cast<double>(i - below) * spacing_);
    const std::lock_guard<std::mutex> lock(making_);
    for (int j = 0; j < size_ && !made_[i].load(); ++j) {
      cells_(j, i) = rule.nodes[std::min(j, rule.size - 1)];
      cells_(size_ + j, i) = j < rule.size ? std::sqrt(rule.weights[j]) : 0.0;
    }
    made_[i].store(true, std::memory_order_release);
  }
  return &cells_(0, i);
}

// Lagrange's polynomial through the nearest points of the grid.
Rule MissingCount::at(double eta) const {
  const double inside = eta > kLowestEta ? std::min(eta, kHighestEta) : kLowestEta;
  const double place = (inside - kLowestEta) / spacing_;
  const Index first = static_cast<Index>(place);
  const std::array<double, kStencil> weights = lagrange_weights(place - static_cast<double>(first));
  std::array<const double*, kStencil> cells{};
  for (int k = 0; k < kStencil; ++k) {
    cells[k] = cell(first + k);
  }
  Rule rule;
  rule.size = size_;
  double total = 0.0;
  for (int j = 0; j < size_; ++j) {
    double node = std::max(eta - kHighestEta, 0.0);
    double root = 0.0;
    for (int k = 0; k < kStencil; ++k) {
      node += weights[k] * cells[k][j];
      root += weights[k] * cells[k][size_ + j];
    }
    rule.nodes[j] = node;
    rule.weights[j] = root * root;
    total += rule.weights[j];
  }
  const double scale = 1.0 / total;
  for (int j = 0; j < size_; ++j) {
    rule.weights[j] *= scale;
  }
  return rule;
}

}  // namespace tallyfit
