#include "groups/quadrature.h"

#include <utility>

#include "core/linalg.h"
#include "core/small.h"
#include "core/special.h"
#include "groups/paced_poll.h"
#include "groups/pieces.h"
#include "groups/rules.h"

namespace tallyfit {
namespace {

// A rule's error hardly depends on where exactly it is centred.
constexpr double kModeTolerance = 1e-2;
// A mode with so much less log mass than the main one is left out.
constexpr double kNegligible = 20.0;
// How many terms are evaluated together: few enough to stay in cache.
constexpr Index kBatch = 4 * kBlockRows;
// A worker could not be interrupted for the time that so many terms take.
constexpr double kLongTask = 2e7;

// The normal approximation at a mode.
class Bell {
 public:
  Bell(const Modes& modes, Index group, Index q) : q_(q), centre_(modes.u_of(group)) {
    const double* factor = modes.factor_of(group);
    std::copy_n(factor, q * q, factor_.data());
    // However flat the top is, the tails are no wider than the prior's.
    for (Index s = 0; s < q; ++s) factor_[s + s * q] = std::max(factor_[s + s * q], 0.7);
    log_scale_ = -std::log(small_determinant(factor_.data(), q));
    log_mass_ = modes.value[group - modes.first] + log_scale_;
  }

  double log_scale() const { return log_scale_; }
  double log_mass() const { return log_mass_; }

  // The squared distance, in standard deviations, of the point whose effects are `stride` apart.
  double distance(const double* u, Index stride) const {
    double sum = 0.0;
    for (Index t = 0; t < q_; ++t) {
      double z = 0.0;
      for (Index s = t; s < q_; ++s) z += factor_[s + t * q_] * (u[s * stride] - centre_[s]);
      sum += z * z;
    }
    return sum;
  }
  double log_height(const double* u, Index stride) const {
    return log_mass_ - log_scale_ - 0.5 * distance(u, stride);
  }

  // Writes the rule's nodes, moved here, as columns that are `stride` apart.
  void place(const ProductRule& rule, double* u, Index stride) const {
    const Index size = rule.nodes.rows();
    const auto column = [&](Index s) { return Eigen::Map<Vector>(u + s * stride, size); };
    for (Index s = q_ - 1; s >= 0; --s) {
      column(s) = rule.nodes.col(s);
      for (Index t = s + 1; t < q_; ++t) column(s) -= factor_[t + s * q_] * column(t);
      column(s) *= 1.0 / factor_[s + s * q_];
    }
    for (Index s = 0; s < q_; ++s) column(s).array() += centre_[s];
  }

 private:
  Index q_;
  const double* centre_;
  std::array<double, kMostEffects * kMostEffects> factor_;
  double log_scale_, log_mass_;
};

void copy_mode(const Modes& from, Index group, Modes& to) {
  to.u.col(group - to.first) = from.u.col(group - from.first);
  to.factor.col(group - to.first) = from.factor.col(group - from.first);
  to.value[group - to.first] = from.value[group - from.first];
}

// Adds each row's log-likelihood at the nodes to their `logs`.
void add_values(const double* values, Index rows, Index nodes, double* logs) {
  Eigen::Map<Vector> sums(logs, nodes);
  for (Index i = 0; i < rows; ++i) sums += VectorView(values + i * nodes, nodes);
}

// Turns log weights into probabilities, and returns the log of what was their sum.
double normalise(double* values, Index size) {
  Eigen::Map<Vector> x(values, size);
  // A node so far out that the distribution has no value there has no weight either.
  for (Index k = 0; k < size; ++k) x[k] = x[k] > -1e300 ? x[k] : -1e300;
  const double top = x.maxCoeff();
  x = (x.array() - top).max(-690.0);
  kernels().exp(values, size, values);
  const double total = x.sum();
  // Nor may the least weight be left to multiply the huge slopes of a hopeless node.
  x = (x.array() * (1.0 / total) - 1e-100).max(0.0);
  return top > -1e300 ? top + std::log(total) : -kInfinity;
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
  if (u.size() > 0) main_.u = MatrixView(u.data(), q_, data.rows.groups());
  for (Index s = 0; s < q_ && model.has(Part::kZero); ++s) {
    const auto z = data.z.col(s);
    has_slopes_ |= data.parts[s] == Part::kCount && z.maxCoeff() - z.minCoeff() > 1e-8;
  }
}

double Quadrature::cost() const { return 30.0 * std::pow(most_nodes(), q_); }

int Quadrature::most_nodes() const {
  return product_rule(q_, *std::max_element(rung_.begin(), rung_.end())).side;
}

GroupTerms Quadrature::terms_at(const Vector& theta, Batch batch) const {
  return {model_, data_.rows, theta, batch, data_.loadings(theta, batch), data_.parts};
}

// Appends a column for each effect, and one of log weights with the prior in them. Returns the
// rows.
Index Quadrature::lay_nodes(Index group, int rung, std::vector<double>& cells) const {
  const ProductRule& rule = product_rule(q_, rung);
  const Index each = rule.nodes.rows(), nodes = has_second_[group] != 0 ? 2 * each : each;
  cells.resize(cells.size() + nodes * (q_ + 1));
  double* u = cells.data() + cells.size() - nodes * (q_ + 1);
  Eigen::Map<Vector> log_weights(u + nodes * q_, nodes);
  const Bell main(main_, group, q_);
  main.place(rule, u, nodes);
  log_weights.head(each) = rule.log_weights.array() + main.log_scale();
  if (nodes > each) {
    const Bell second(second_, group, q_);
    second.place(rule, u + each, nodes);
    log_weights.tail(each) = rule.log_weights.array() + second.log_scale();
    for (Index k = 0; k < nodes; ++k) {
      const double odds = second.log_height(u + k, nodes) - main.log_height(u + k, nodes);
      log_weights[k] -= softplus(k < each ? odds : -odds);
    }
  }
  for (Index s = 0; s < q_; ++s) log_weights -= 0.5 * VectorView(u + s * nodes, nodes).cwiseAbs2();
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
  PacedPoll pace(within_);
  for (std::size_t next = 0; next < groups.size();) {
    jobs.clear();
    cells.clear();
    Index total = 0;
    for (; next < groups.size() && total < kBatch; ++next) {
      const Index g = groups[next];
      jobs.push_back({g, lay_nodes(g, rung_[g] + above, cells), nullptr});
      total += jobs.back().nodes * std::max<Index>(data_.rows.size_of(g), 1);
    }
    pace.add(total);
    const double* u = cells.data();
    for (GroupJob& job : jobs) job.effects = std::exchange(u, u + job.nodes * (q_ + 1));
    // Such a group ends its batch.
    if (needs_pieces(data_, jobs.back())) {
      const GroupJob large = jobs.back();
      jobs.pop_back();
      visit(large.group, integrate_in_pieces(theta, large, logs_of(large), derivatives));
    }
    const LongTerms& values =
        terms.evaluate(jobs, derivatives != nullptr ? Curvature::kObserved : Curvature::kNone);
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

void Quadrature::follow_modes(GroupTerms& terms) {
  std::vector<Index> groups = groups_of(terms.batch());
  find_modes(terms, groups, {}, kModeTolerance, main_);
  groups.erase(
      std::remove_if(groups.begin(), groups.end(), [&](Index g) { return has_second_[g] == 0; }),
      groups.end());
  if (!groups.empty()) find_modes(terms, groups, {}, kModeTolerance, second_);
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
  Evaluation out = data_.rows.sum(cost(), Evaluation::zero(theta.size()), runtime_, add_batch);
  evaluated_at_ = theta;
  mirror_lower(out.information);
  out.information *= -1.0;
  return out;
}

// Keeps a mode that was `found` if it is new, and one of the group's two largest. Returns whether.
bool Quadrature::offer(Index group, const Modes& found) {
  const Bell candidate(found, group, q_), main(main_, group, q_);
  const auto is_new = [&](const Modes& known) {
    return candidate.distance(known.u_of(group), 1) > 1.0;
  };
  if (!is_new(main_) || !(candidate.log_mass() > main.log_mass() - kNegligible)) return false;
  if (has_second_[group] != 0 &&
      (!is_new(second_) || candidate.log_mass() < Bell(second_, group, q_).log_mass())) {
    return false;
  }
  has_second_[group] = 1;
  copy_mode(found, group, second_);
  return true;
}

// From the modes that a group would have if none of its zeros were structural, and if all were.
// Returns the groups whose modes are not those that they had.
std::vector<Index> Quadrature::seek_second_modes(GroupTerms& terms) {
  const Batch batch = terms.batch();
  std::vector<Index> groups, changed;
  for (const Index g : groups_of(batch)) {
    // A second mode needs zeros that outweigh the other counts, unless a slope can pass those by.
    const auto [zeros, others] = data_.zeros_and_others(g);
    if (zeros > (has_slopes_ ? 0.0 : 2.0 * others)) groups.push_back(g);
    if (has_second_[g] == 0 || Bell(main_, g, q_).distance(second_.u_of(g), 1) >= 1.0) continue;
    has_second_[g] = 0;
    changed.push_back(g);
  }
  for (const double zero_weight : {1.0, 0.0}) {
    Modes found(q_, batch.end_group - batch.first_group, batch.first_group);
    terms.pretend(model_.with(Zeros::kPlain), zero_weight);
    find_modes(terms, groups, {}, 0.1, found);
    terms.pretend(model_, 1.0);
    find_modes(terms, groups, {}, 1e-4, found);
    for (const Index g : groups) {
      if (offer(g, found)) changed.push_back(g);
    }
  }
  for (const Index g : groups) {
    if (has_second_[g] == 0 || Bell(second_, g, q_).log_mass() <= Bell(main_, g, q_).log_mass())
      continue;
    main_.u.col(g).swap(second_.u.col(g));
    main_.factor.col(g).swap(second_.factor.col(g));
    std::swap(main_.value[g], second_.value[g]);
  }
  return changed;
}

Refinement Quadrature::refine(const Vector& theta, double tolerance, int highest) {
  // The last rung only checks the one before.
  const int last = std::min(highest, ladder_rungs(q_) - 2);
  const bool known = evaluated_at_.size() > 0 && evaluated_at_ == theta;
  evaluated_at_.resize(0);
  return data_.rows.sum(4.0 * cost(), Refinement(), runtime_, [&](Batch batch, Refinement& sum) {
    GroupTerms terms = terms_at(theta, batch);
    if (!known) follow_modes(terms);
    std::vector<Index> groups = groups_of(batch), unsettled;
    std::vector<Index> changed = model_.has(Part::kZero) ? seek_second_modes(terms) : unsettled;
    sum.moved += static_cast<Index>(changed.size());
    integrate(terms, theta, known ? changed : groups, 0, nullptr,
              [&](Index group, double value) { values_[group] = value; });
    const auto compare = [&](Index group, double value) {
      const double change = value - std::exchange(values_[group], value);
      const bool settled = !(std::abs(change) > tolerance + 1e-13 * std::abs(value));
      if (!settled && rung_[group] < last) return unsettled.push_back(group);
      sum.change += change;
      if (!settled) sum.doubt += std::abs(change);
    };
    for (; !groups.empty(); groups.swap(unsettled)) {
      unsettled.clear();
      integrate(terms, theta, groups, 1, nullptr, compare);
      for (const Index g : unsettled) ++rung_[g];
      sum.moved += static_cast<Index>(unsettled.size());
    }
  });
}

Vector Quadrature::modes(const Vector& theta) {
  data_.rows.share(60.0, runtime_, [&](Batch batch) {
    GroupTerms terms = terms_at(theta, batch);
    find_modes(terms, groups_of(batch), {}, 1e-10, main_);
  });
  return VectorView(main_.u.data(), main_.u.size());
}

}  // namespace tallyfit
