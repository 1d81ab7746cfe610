#include "groups/quadrature.h"

#include "core/linalg.h"
#include "core/paced_poll.h"
#include "core/special.h"
#include "groups/mode_normal.h"
#include "groups/pieces.h"
#include "groups/rules.h"

namespace tallyfit {
namespace {

// How many terms are evaluated together: few enough to stay in cache.
constexpr Index kTermsTogether = 4 * kBlockRows;
// A worker could not be interrupted for the time that so many terms take.
constexpr double kLongTask = 2e7;
// A column of z whose range is less than this is an intercept, to within rounding.
constexpr double kConstantRange = 1e-8;
// A change of a log-likelihood by this fraction of itself is rounding.
constexpr double kRelativeRounding = 1e-13;

// Adds each row's log-likelihood at the nodes to their `logs`.
void add_values(const double* values, Index rows, Index nodes, double* logs) {
  Eigen::Map<Vector> sums(logs, nodes);
  for (Index i = 0; i < rows; ++i) {
    sums += VectorView(values + i * nodes, nodes);
  }
}

// Turns log weights into probabilities, and returns the log of what was their sum.
double normalise(double* values, Index size) {
  // Stands for a weight of 0, and keeps differences finite.
  constexpr double kLeastLog = -1e300;
  // Keeps the exponentials within the fast range of the kernel.
  constexpr double kLowestExponent = -690.0;
  constexpr double kNegligibleWeight = 1e-100;

  Eigen::Map<Vector> x(values, size);
  // A node so far out that the distribution has no value there has no weight either.
  for (Index k = 0; k < size; ++k) {
    x[k] = x[k] > kLeastLog ? x[k] : kLeastLog;
  }
  const double top = x.maxCoeff();
  x = (x.array() - top).max(kLowestExponent);
  kernels().exp(values, size, values);
  const double total = x.sum();
  // Nor may the least weight be left to multiply the huge slopes of a hopeless node.
  x = (x.array() * (1.0 / total) - kNegligibleWeight).max(0.0);
  return top > kLeastLog ? top + std::log(total) : -kInfinity;
}

}  // namespace

Quadrature::Quadrature(const Observation& model, const GroupedData& data, const Vector& u,
                       const Runtime& runtime)
    : model_(model),
      data_(data),
      runtime_(runtime),
      q_(data.z_columns()),
      main_(q_, data.rows.groups()),
      second_(q_, model.has(Part::kZero) ? data.rows.groups() : 0),
      rung_(data.rows.groups(), 0),
      has_second_(data.rows.groups(), 0),
      values_(data.rows.groups()) {
  // Only the main thread can look for an interrupt, so it takes all the groups if one is so large.
  if (static_cast<double>(data.widest() * product_rule(q_, 1).nodes.rows()) > kLongTask) {
    runtime_.threads = 1;
    within_ = runtime_;
  }
  if (u.size() > 0) {
    main_.u = MatrixView(u.data(), q_, data.rows.groups());
  }
  if (!model.has(Part::kZero)) return;
  for (Index s = 0; s < q_; ++s) {
    const auto z = data.z.col(s);
    if (data.parts[s] == Part::kCount && z.maxCoeff() - z.minCoeff() > kConstantRange) {
      has_slopes_ = true;
    }
  }
}

// About the operations that a row takes, at all its nodes.
double Quadrature::row_cost() const {
  constexpr double kTermCost = 30.0;
  return kTermCost * std::pow(most_nodes(), q_);
}

int Quadrature::most_nodes() const {
  return product_rule(q_, *std::max_element(rung_.begin(), rung_.end())).side;
}

GroupTerms Quadrature::terms_at(const Vector& theta, Batch batch) const {
  return {model_, data_.rows, theta, batch, data_.loadings(theta, batch), data_.parts};
}

// Appends to `cells` a column for each effect, and one of log weights with the prior in them.
// Returns the number of nodes, which is the length of each column.
Index Quadrature::append_nodes(Index group, int rung, std::vector<double>& cells) const {
  const ProductRule& rule = product_rule(q_, rung);
  const Index each = rule.nodes.rows();
  const Index nodes = has_second(group) ? 2 * each : each;
  const std::size_t first = cells.size();
  cells.resize(first + nodes * (q_ + 1));
  double* u = cells.data() + first;
  Eigen::Map<Vector> log_weights(u + nodes * q_, nodes);

  const ModeNormal main(main_, group);
  main.write_nodes(rule, u, nodes);
  log_weights.head(each) = rule.log_weights.array() + main.log_scale();
  if (has_second(group)) {
    const ModeNormal second(second_, group);
    second.write_nodes(rule, u + each, nodes);
    log_weights.tail(each) = rule.log_weights.array() + second.log_scale();
    // Each rule takes the fraction of the integrand that its normal has of the two.
    for (Index k = 0; k < nodes; ++k) {
      const double log_odds = second.log_height(u + k, nodes) - main.log_height(u + k, nodes);
      log_weights[k] -= softplus(k < each ? log_odds : -log_odds);
    }
  }
  for (Index s = 0; s < q_; ++s) {
    log_weights -= 0.5 * VectorView(u + s * nodes, nodes).cwiseAbs2();
  }
  return nodes;
}

// `logs` has the log weights of the job's nodes, and is left with their posterior. That is known
// only after all the rows, so the derivatives take a second pass.
double Quadrature::integrate_in_pieces(const Vector& theta, const GroupJob& job, double* logs,
                                       LouisSum* derivatives) const {
  for_pieces(model_, data_, theta, job, Curvature::kNone, within_,
             [&](Span rows, const LongTerms& values) {
               add_values(values.value.data(), rows.size, job.nodes, logs);
             });
  const double log_integral = normalise(logs, job.nodes);
  if (derivatives == nullptr) return log_integral;
  derivatives->begin_group(job, logs);
  for_pieces(model_, data_, theta, job, Curvature::kObserved, within_,
             [&](Span rows, const LongTerms& values) { derivatives->add_rows(rows, values, 0); });
  derivatives->end_group();
  return log_integral;
}

template <typename Visit>
void Quadrature::integrate(GroupTerms& terms, const Vector& theta, const std::vector<Index>& groups,
                           int above, LouisSum* derivatives, const Visit& visit) const {
  std::vector<GroupJob> jobs;
  std::vector<double> cells;
  const auto logs_of = [&](const GroupJob& job) {
    return cells.data() + (job.effects - cells.data()) + job.nodes * q_;
  };
  const Curvature curvature = derivatives != nullptr ? Curvature::kObserved : Curvature::kNone;
  PacedPoll pace(within_);
  for (std::size_t next = 0; next < groups.size();) {
    jobs.clear();
    cells.clear();
    Index total = 0;
    for (; next < groups.size() && total < kTermsTogether; ++next) {
      const Index g = groups[next];
      jobs.push_back({g, append_nodes(g, rung_[g] + above, cells), nullptr});
      total += jobs.back().nodes * std::max<Index>(data_.rows.size_of(g), 1);
    }
    pace.add(total);
    // Only now has `cells` stopped moving.
    const double* effects = cells.data();
    for (GroupJob& job : jobs) {
      job.effects = effects;
      effects += job.nodes * (q_ + 1);
    }
    // A group too large to hold at once is always the last of those taken together.
    if (needs_pieces(data_, jobs.back())) {
      const GroupJob large = jobs.back();
      jobs.pop_back();
      visit(large.group, integrate_in_pieces(theta, large, logs_of(large), derivatives));
    }
    const LongTerms& values = terms.evaluate(jobs, curvature);
    for (const GroupJob& job : jobs) {
      const Span rows = {data_.rows.first[job.group], data_.rows.size_of(job.group)};
      double* logs = logs_of(job);
      add_values(values.value.data() + job.at, rows.size, job.nodes, logs);
      visit(job.group, normalise(logs, job.nodes));
      if (derivatives == nullptr) continue;
      derivatives->begin_group(job, logs);
      derivatives->add_rows(rows, values, job.at);
      derivatives->end_group();
    }
  }
}

Evaluation Quadrature::evaluate(const Vector& theta) {
  const auto add_batch = [&](Batch batch, Evaluation& sum) {
    GroupTerms terms = terms_at(theta, batch);
    follow_modes(terms);
    LouisSum derivatives(model_, data_, batch, sum);
    integrate(terms, theta, groups_of(batch), 0, &derivatives, [&](Index group, double value) {
      values_[group] = value;
      sum.value += value;
    });
    derivatives.finish();
  };
  Evaluation out = data_.rows.sum(row_cost(), Evaluation::zero(theta.size()), runtime_, add_batch);
  evaluated_at_ = theta;
  mirror_lower(out.information);
  out.information *= -1.0;
  return out;
}

// If `known`, the modes and values are already those at `theta`.
Refinement Quadrature::refine_batch(const Vector& theta, Batch batch, bool known, double tolerance,
                                    int last_rung) {
  GroupTerms terms = terms_at(theta, batch);
  if (!known) {
    follow_modes(terms);
  }
  std::vector<Index> changed;
  if (model_.has(Part::kZero)) {
    changed = seek_second_modes(terms);
  }
  Refinement out;
  out.moved = static_cast<Index>(changed.size());

  std::vector<Index> groups = groups_of(batch);
  const auto record = [this](Index group, double value) { values_[group] = value; };
  integrate(terms, theta, known ? changed : groups, 0, nullptr, record);

  std::vector<Index> unsettled;
  const auto compare = [&](Index group, double value) {
    const double change = value - values_[group];
    values_[group] = value;
    const bool too_large = std::abs(change) > tolerance + kRelativeRounding * std::abs(value);
    if (too_large && rung_[group] < last_rung) {
      unsettled.push_back(group);
      return;
    }
    out.change += change;
    if (too_large) {
      out.doubt += std::abs(change);
    }
  };
  while (!groups.empty()) {
    unsettled.clear();
    integrate(terms, theta, groups, 1, nullptr, compare);
    for (const Index group : unsettled) {
      ++rung_[group];
    }
    out.moved += static_cast<Index>(unsettled.size());
    groups.swap(unsettled);
  }
  return out;
}

Refinement Quadrature::refine(const Vector& theta, double tolerance, int highest) {
  // The top rung only checks the one before.
  const int last_rung = std::min(highest, ladder_rungs(q_) - 2);
  const bool known = evaluated_at_.size() > 0 && evaluated_at_ == theta;
  evaluated_at_.resize(0);
  const auto add_batch = [&](Batch batch, Refinement& sum) {
    sum += refine_batch(theta, batch, known, tolerance, last_rung);
  };
  // It takes several passes, on larger rules.
  return data_.rows.sum(4.0 * row_cost(), Refinement(), runtime_, add_batch);
}

}  // namespace tallyfit
