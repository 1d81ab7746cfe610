#include "groups/elimination.h"

#include <utility>

namespace tallyfit {
namespace {

// A hub's clique has more than so many effects, and more than so many times the mean.
constexpr double kLeastHub = 32.0;
constexpr double kHubRatio = 4.0;

void find_cliques(const GroupedData& data, Elimination& plan) {
  const Index q = data.factors.front().z_columns.size;
  const Index others = data.z_columns() - q;
  const Index leading = q * data.rows.groups();
  IndexLists& cliques = plan.cliques;
  plan.places.resize(others * data.rows.rows());
  std::vector<Index> seen_in(data.effects() - leading, -1);  // the last clique to have each
  std::vector<Index> position(seen_in.size());               // and its place there
  for (Index g = 0; g < data.rows.groups(); ++g) {
    const Batch rows = {g, g + 1, data.rows.first[g], data.rows.size_of(g)};
    for (Index s = q; s < data.z_columns(); ++s) {
      data.for_rows(rows, s, [&](Index /*i*/, Index effect) {
        if (seen_in[effect - leading] != g) cliques.values.push_back(effect - leading);
        seen_in[effect - leading] = g;
      });
    }
    cliques.close();
    for (Index k = 0; k < cliques.size_of(g); ++k) position[cliques.of(g)[k]] = k;
    for (Index s = q; s < data.z_columns(); ++s) {
      data.for_rows(rows, s, [&](Index i, Index effect) {
        plan.places[(rows.first + i) * others + (s - q)] = position[effect - leading];
      });
    }
  }
  // A level with no rows needs its own cells too.
  for (auto factor = data.factors.begin() + 1; factor != data.factors.end(); ++factor) {
    for (Index level = 0; level < factor->grouping.levels; ++level) {
      const Index first = factor->first_effect + level * factor->z_columns.size - leading;
      if (seen_in[first] >= 0) continue;
      for (Index s = 0; s < factor->z_columns.size; ++s) cliques.values.push_back(first + s);
      cliques.close();
    }
  }
}

std::vector<Index> find_hubs(const IndexLists& cliques, Index groups) {
  const double mean = static_cast<double>(cliques.first[groups]) / static_cast<double>(groups);
  const double wide = std::max(kLeastHub, kHubRatio * mean);
  std::vector<Index> hubs;
  for (Index g = 0; g < groups; ++g) {
    if (static_cast<double>(cliques.size_of(g)) > wide) hubs.push_back(g);
  }
  return hubs;
}

// The remainder's cliques when the hubs are in it: each of their rows joins only its own effects.
IndexLists cliques_with_hubs(const GroupedData& data, const Elimination& plan) {
  const Index q = data.factors.front().z_columns.size;
  const Index leading = q * data.rows.groups();
  IndexLists out;
  for (Index c = 0; c < plan.cliques.count(); ++c) {
    if (c < data.rows.groups() && plan.is_hub(c)) continue;
    const Index* clique = plan.cliques.of(c);
    out.values.insert(out.values.end(), clique, clique + plan.cliques.size_of(c));
    out.close();
  }
  for (const Index g : plan.hubs) {
    for (Index i = data.rows.first[g]; i < data.rows.first[g + 1]; ++i) {
      for (Index s = 0; s < data.z_columns(); ++s) {
        out.values.push_back(s < q ? plan.hub_place[g] + s : data.effect(i, s) - leading);
      }
      out.close();
    }
  }
  return out;
}

}  // namespace

Elimination plan_elimination(const GroupedData& data, double most, const Runtime& runtime) {
  const Index q = data.factors.front().z_columns.size;
  const Index groups = data.rows.groups();
  const Index size = data.effects() - q * groups;
  Elimination plan;
  find_cliques(data, plan);
  plan.hubs = find_hubs(plan.cliques, groups);
  plan.hub_place.assign(groups, -1);
  plan.ordering.cost = kInfinity;
  if (!plan.hubs.empty()) {
    Index next = size;
    for (const Index g : plan.hubs) {
      plan.hub_place[g] = next;
      next += q;
    }
    plan.ordering = find_ordering(next, cliques_with_hubs(data, plan), most, runtime);
  }
  // Where the other groups fill the remainder in anyway, hubs only make it larger.
  Ordering plain = find_ordering(size, plan.cliques, std::min(most, plan.ordering.cost), runtime);
  if (plain.cost <= plan.ordering.cost) {
    plan.ordering = std::move(plain);
    plan.hubs.clear();
    plan.hub_place.assign(groups, -1);
  }
  return plan;
}

}  // namespace tallyfit
