// The modes on which Quadrature centres each group's rules.
#include <algorithm>
#include <utility>

#include "groups/mode_normal.h"
#include "groups/quadrature.h"

namespace tallyfit {
namespace {

// Newton decrements. A rule's error hardly depends on where exactly it is centred. A mode that may
// be new is found more closely, to be compared with the known ones, and one to report in full.
constexpr double kCentringTolerance = 1e-2;
constexpr double kCandidateTolerance = 1e-4;
constexpr double kReportedTolerance = 1e-10;
// A mode with so much less log mass than the main one is left out.
constexpr double kNegligibleLogMass = 20.0;
// Modes within one standard deviation are the same one.
constexpr double kSameModeDistance = 1.0;

void copy_mode(const Modes& from, Index group, Modes& to) {
  to.u.col(group - to.first) = from.u.col(group - from.first);
  to.factor.col(group - to.first) = from.factor.col(group - from.first);
  to.value_of(group) = from.value_of(group);
}

}  // namespace

// Moves the known modes to the parameters that `terms` are at.
void Quadrature::follow_modes(GroupTerms& terms) {
  std::vector<Index> groups = groups_of(terms.batch());
  find_modes(terms, groups, {}, kCentringTolerance, main_);
  const auto has_one_mode = [this](Index group) { return !has_second(group); };
  groups.erase(std::remove_if(groups.begin(), groups.end(), has_one_mode), groups.end());
  if (groups.empty()) return;
  find_modes(terms, groups, {}, kCentringTolerance, second_);
}

// Keeps a mode that was `found` if it is new, and one of the group's two largest. Returns whether.
bool Quadrature::keep_if_new(Index group, const Modes& found) {
  const ModeNormal candidate(found, group);
  const auto differs_from = [&](const Modes& known) {
    return candidate.squared_distance(known.u_of(group)) > kSameModeDistance;
  };
  const double least_log_mass = ModeNormal(main_, group).log_mass() - kNegligibleLogMass;
  if (!differs_from(main_) || !(candidate.log_mass() > least_log_mass)) return false;
  if (has_second(group)) {
    if (!differs_from(second_)) return false;
    if (candidate.log_mass() < ModeNormal(second_, group).log_mass()) return false;
  }
  has_second_[group] = 1;
  copy_mode(found, group, second_);
  return true;
}

// Drops a second mode that has run into the main one. Returns whether.
bool Quadrature::drop_if_merged(Index group) {
  if (!has_second(group)) return false;
  const double distance = ModeNormal(main_, group).squared_distance(second_.u_of(group));
  if (distance >= kSameModeDistance) return false;
  has_second_[group] = 0;
  return true;
}

void Quadrature::put_larger_mode_first(Index group) {
  if (!has_second(group)) return;
  if (ModeNormal(second_, group).log_mass() <= ModeNormal(main_, group).log_mass()) return;
  main_.u.col(group).swap(second_.u.col(group));
  main_.factor.col(group).swap(second_.factor.col(group));
  std::swap(main_.value[group], second_.value[group]);
}

// Returns the groups whose modes are not those that they had.
std::vector<Index> Quadrature::seek_second_modes(GroupTerms& terms) {
  const Batch batch = terms.batch();
  std::vector<Index> candidates;
  std::vector<Index> changed;
  for (const Index group : groups_of(batch)) {
    // A second mode needs zeros that outweigh the other counts, unless a slope can pass those by.
    const auto [zeros, others] = data_.zeros_and_others(group);
    const double too_few_zeros = has_slopes_ ? 0.0 : 2.0 * others;
    if (zeros > too_few_zeros) {
      candidates.push_back(group);
    }
    if (drop_if_merged(group)) {
      changed.push_back(group);
    }
  }
  for (const StructuralZeros start : {StructuralZeros::kNone, StructuralZeros::kAll}) {
    const Modes found = find_modes_from(start, terms, candidates, kCandidateTolerance);
    for (const Index group : candidates) {
      if (keep_if_new(group, found)) {
        changed.push_back(group);
      }
    }
  }
  for (const Index group : candidates) {
    put_larger_mode_first(group);
  }
  return changed;
}

Vector Quadrature::modes(const Vector& theta) {
  constexpr double kRowCost = 60.0;
  data_.rows.share(kRowCost, runtime_, [&](Batch batch) {
    GroupTerms terms = terms_at(theta, batch);
    find_modes(terms, groups_of(batch), {}, kReportedTolerance, main_);
  });
  return VectorView(main_.u.data(), main_.u.size());
}

}  // namespace tallyfit
