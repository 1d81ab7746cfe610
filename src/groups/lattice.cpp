#include "groups/lattice.h"

#include <array>
#include <utility>

#include "core/paced_poll.h"
#include "core/small.h"
#include "groups/lattice_nodes.h"

namespace tallyfit {
namespace {

struct Fineness {
  double step;   // in standard deviations, where the posterior is normal
  double depth;  // how far the log density is followed down from its top
  Index most_nodes;
};

// By the number of effects. The nodes grow as step^-q, and the errors of quantiles as step^6.
constexpr std::array<Fineness, kMostEffects> kFine = {{{0.3, 25.0, 4000},
                                                       {0.5, 18.0, 10000},
                                                       {0.7, 16.0, 30000},
                                                       {0.9, 15.0, 80000},
                                                       {1.0, 14.0, 200000}}};
constexpr std::array<Fineness, kMostEffects> kCoarse = {{{0.5, 20.0, 2000},
                                                         {0.8, 15.0, 3000},
                                                         {1.0, 13.0, 8000},
                                                         {1.1, 12.0, 25000},
                                                         {1.1, 12.0, 80000}}};

// So many terms are evaluated together, which keeps them in cache.
constexpr Index kTermsTogether = 8 * kBlockRows;
constexpr Index kTermsBetweenPolls = 100000;
// Stands for a density of 0, and keeps differences finite.
constexpr double kLeastLog = -1e300;

// The modes that the groups of a batch reach from 0 and, under zero inflation, from where they
// would be if none of their zeros were structural, and if all were.
std::vector<Modes> search_modes(GroupTerms& terms) {
  // This decrement leaves a mode well within a step of the lattice.
  constexpr double kTolerance = 1e-8;
  const Batch batch = terms.batch();
  const std::vector<Index> groups = groups_of(batch);
  std::vector<Modes> found;
  found.emplace_back(terms.effects(), batch.end_group - batch.first_group, batch.first_group);
  find_modes(terms, groups, {}, kTolerance, found.front());
  if (terms.model().has(Part::kZero)) {
    found.push_back(find_modes_from(StructuralZeros::kNone, terms, groups, kTolerance));
    found.push_back(find_modes_from(StructuralZeros::kAll, terms, groups, kTolerance));
  }
  return found;
}

// Makes the lattices of the groups of one batch.
class LatticeMaker {
 public:
  LatticeMaker(const KnownRows& data, Batch batch, Fineness fineness, const Runtime& runtime)
      : terms_(data.model, data.rows, Vector(), batch,
               data.loadings.middleRows(batch.first, batch.rows), data.parts),
        fineness_(fineness),
        pace_(runtime, kTermsBetweenPolls),
        q_(data.loadings.cols()),
        count_effects_(std::count(data.parts.begin(), data.parts.end(), Part::kCount)),
        modes_(search_modes(terms_)),
        nodes_(q_) {}

  Lattice make(Index group) {
    group_ = group;
    lattice_ = Lattice();
    if (!start_at_modes()) return lattice_;
    fill_within_limit();
    for (int round = 0; round < kMostRefinements; ++round) {
      if (!shorten_steps()) break;
      fill_within_limit();
    }
    const Vector mass = relative_heights();
    // Each part's block of the basis is triangular.
    const double log_cell = lattice_.basis.diagonal().array().log().sum();
    lattice_.log_integral =
        top_ + std::log(mass.sum()) + log_cell - 0.5 * static_cast<double>(q_) * kLogTwoPi;
    lattice_.nodes = nodes_.places().transpose();
    lattice_.weights = deconvolve(nodes_, mass / mass.sum());
    return std::move(lattice_);
  }

 private:
  static constexpr int kMostRefinements = 5;

  double height_of(const Modes& modes) const { return modes.value_of(group_); }

  Matrix curvature_of(const Modes& modes) const {
    const Matrix factor =
        MatrixView(modes.factor_of(group_), q_, q_).triangularView<Eigen::Lower>();
    return factor.lazyProduct(factor.transpose());
  }

  // Axes along which the effects of each part are standardised at a mode of this curvature.
  Matrix standard_axes(const Matrix& curvature) const {
    const Index zero_effects = q_ - count_effects_;
    Matrix apart = curvature;
    apart.bottomLeftCorner(zero_effects, count_effects_).setZero();
    Matrix factor = Matrix::Identity(q_, q_);
    ridged_cholesky(apart.data(), q_, factor.data());
    // However flat the top is, the tails are no wider than the prior's.
    factor.diagonal() = factor.diagonal().cwiseMax(1.0);
    Matrix axes = Matrix::Identity(q_, q_);
    for (Index s = 0; s < q_; ++s) {
      small_backward(factor.data(), q_, axes.col(s).data());
    }
    return axes;
  }

  // Centres the lattice on the highest mode, with steps that suit each mode that has any mass.
  bool start_at_modes() {
    const Modes* highest = &modes_.front();
    for (const Modes& modes : modes_) {
      if (height_of(modes) > height_of(*highest)) {
        highest = &modes;
      }
    }
    if (!std::isfinite(height_of(*highest))) return false;
    lattice_.centre = VectorView(highest->u_of(group_), q_);
    lattice_.basis = standard_axes(curvature_of(*highest));
    seeds_.clear();
    for (const Modes& modes : modes_) {
      if (!(height_of(modes) > height_of(*highest) - fineness_.depth)) continue;
      seeds_.emplace_back(VectorView(modes.u_of(group_), q_) - lattice_.centre);
      const Matrix curvature = curvature_of(modes);
      for (Index s = 0; s < q_; ++s) {
        const Vector axis = lattice_.basis.col(s);
        lattice_.basis.col(s) /= std::sqrt(std::max(axis.dot(curvature.lazyProduct(axis)), 1.0));
      }
    }
    lattice_.basis *= fineness_.step;
    return true;
  }

  // Finds the log density of the nodes that do not have it yet.
  void evaluate_new_nodes() {
    const Index rows = terms_.rows().size_of(group_);
    const Index batch = std::max<Index>(kTermsTogether / std::max<Index>(rows, 1), 1);
    for (Index first = static_cast<Index>(logs_.size()); first < nodes_.size(); first += batch) {
      const Index count = std::min(batch, nodes_.size() - first);
      Matrix u = lattice_.basis.lazyProduct(nodes_.places().middleCols(first, count)).transpose();
      u.rowwise() += lattice_.centre.transpose();
      Vector logs = -0.5 * u.rowwise().squaredNorm();
      jobs_.assign(1, {group_, count, u.data()});
      const LongTerms& values = terms_.evaluate(jobs_, Curvature::kNone);
      for (Index i = 0; i < rows; ++i) {
        logs += values.value.segment(i * count, count);
      }
      for (Index k = 0; k < count; ++k) {
        logs_.push_back(logs[k] > kLeastLog ? logs[k] : kLeastLog);
        top_ = std::max(top_, logs_.back());
      }
      pace_.add(count * (rows + 1));
    }
  }

  bool has_mass(Index node) const { return logs_[node] > top_ - fineness_.depth; }

  // Spreads from the seeds until each node with mass is surrounded. False if that takes too many.
  bool fill() {
    nodes_.clear();
    logs_.clear();
    top_ = kLeastLog;
    for (const Vector& seed : seeds_) {
      const Vector place = lattice_.basis.triangularView<Eigen::Upper>().solve(seed);
      nodes_.find_or_add(Vector(place.array().round()).data());
    }
    for (Index done = 0; done < nodes_.size();) {
      if (nodes_.size() > fineness_.most_nodes) return false;
      evaluate_new_nodes();
      for (const Index end = nodes_.size(); done < end; ++done) {
        if (has_mass(done)) {
          nodes_.surround(done);
        }
      }
    }
    return true;
  }

  void fill_within_limit() {
    const double to_halve_nodes = std::pow(2.0, 1.0 / static_cast<double>(q_));
    while (!fill()) {
      lattice_.basis *= to_halve_nodes;
    }
  }

  // The density at each node, over the greatest. None is quite 0, so that they can be divided.
  Vector relative_heights() const {
    constexpr double kLowest = -200.0;
    Vector heights = (VectorView(logs_.data(), nodes_.size()).array() - top_).max(kLowest);
    kernels().exp(heights.data(), heights.size(), heights.data());
    return heights;
  }

  // The step along an axis, in local standard deviations. It comes from the fourth moment of the
  // second difference of the log density, which heeds an edge even if that has little mass.
  double effective_step(Index axis, const Vector& mass) const {
    constexpr double kCliff = 30.0;  // a larger difference says no more
    double sum = 0.0;
    for (Index node = 0; node < nodes_.size(); ++node) {
      if (!has_mass(node)) continue;
      const double below = logs_[nodes_.beside(node, axis, 0)] - logs_[node];
      const double above = logs_[nodes_.beside(node, axis, 1)] - logs_[node];
      const double difference = std::min(std::abs(below + above), kCliff);
      const double square = difference * difference;
      sum += mass[node] * square * square;
    }
    return std::pow(sum / mass.sum(), 1.0 / 8.0);
  }

  // Shortens the steps that are too long, as far as the nodes allow. Returns whether it did.
  bool shorten_steps() {
    // The least factor that is worth a new lattice, and the most that one estimate is trusted for.
    constexpr double kWorthwhile = 1.25;
    constexpr double kMostAtOnce = 3.0;
    // The new number of nodes is only a forecast, so it aims below the limit.
    constexpr double kFractionOfLimit = 0.8;
    const Vector mass = relative_heights();
    Eigen::ArrayXd factors(q_);
    for (Index s = 0; s < q_; ++s) {
      factors[s] = std::clamp(effective_step(s, mass) / fineness_.step, 1.0, kMostAtOnce);
    }
    const double room = kFractionOfLimit * static_cast<double>(fineness_.most_nodes) /
                        static_cast<double>(nodes_.size());
    if (room < kWorthwhile) return false;
    if (factors.prod() > room) {
      factors = factors.pow(std::log(room) / std::log(factors.prod()));
    }
    if (factors.maxCoeff() < kWorthwhile) return false;
    for (Index s = 0; s < q_; ++s) {
      lattice_.basis.col(s) /= factors[s];
    }
    return true;
  }

  GroupTerms terms_;
  Fineness fineness_;
  PacedPoll pace_;
  Index q_;
  Index count_effects_;
  std::vector<Modes> modes_;
  std::vector<GroupJob> jobs_;

  // These describe the group in hand.
  Index group_ = 0;
  Lattice lattice_;
  std::vector<Vector> seeds_;  // the modes, less the centre
  LatticeNodes nodes_;
  std::vector<double> logs_;
  double top_ = kLeastLog;
};

}  // namespace

Vector Lattice::draw(Random& random) const {
  Index node = 0;
  double left = random.uniform() - weights[0];
  while (left > 0.0 && node + 1 < weights.size()) {
    ++node;
    left -= weights[node];
  }
  Vector place = nodes.row(node);
  for (Index s = 0; s < place.size(); ++s) {
    place[s] += std::sqrt(kNodeVariance) * random.normal();
  }
  return centre + basis.lazyProduct(place);
}

void for_lattices(const KnownRows& data, Resolution resolution, const Runtime& runtime,
                  const std::function<void(Index, const Lattice&)>& visit) {
  const Fineness fineness =
      (resolution == Resolution::kFine ? kFine : kCoarse).at(data.loadings.cols() - 1);
  for (const Batch batch : data.rows.batches) {
    runtime.poll();
    LatticeMaker maker(data, batch, fineness, runtime);
    for (const Index group : groups_of(batch)) {
      visit(group, maker.make(group));
    }
  }
}

}  // namespace tallyfit
