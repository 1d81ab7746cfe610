#include "core/envelope.h"
#include "core/samplers.h"

namespace tallyfit {
namespace {

// This floor on the log density keeps chords finite where the density is 0.
constexpr double kLeastLogDensity = -1e15;
// A rejection within this fraction of a gap from one of its ends would teach nothing.
constexpr double kCrowded = 1e-6;
constexpr int kMostDoublings = 60;
constexpr int kMostTries = 500;

// Between two points: the larger of their chord and the smaller of the neighbouring chords,
// extended. That bounds the function wherever it is concave, and follows it elsewhere.
void build_envelope(const std::vector<Line>& points, Interval support, Envelope& envelope) {
  const std::size_t last = points.size() - 1;
  envelope.clear();
  envelope.add(chord(points[0], points[1]), support.lower, points[0].x);
  for (std::size_t i = 0; i < last; ++i) {
    const double left = points[i].x;
    const double right = points[i + 1].x;
    const Line own = chord(points[i], points[i + 1]);
    const Line before = i > 0 ? chord(points[i], points[i - 1]) : own;
    const Line after = i + 1 < last ? chord(points[i + 1], points[i + 2]) : own;
    if (before.slope < own.slope || after.slope > own.slope) {
      envelope.add(own, left, right);
    } else {
      // The first and last intervals have a neighbour on one side only.
      double kink = left;
      if (i > 0) kink = i + 1 == last ? right : before.meets(after, left, right);
      envelope.add(before, left, kink);
      envelope.add(after, kink, right);
    }
  }
  envelope.add(chord(points[last], points[last - 1]), points[last].x, support.upper);
}

// Adds points outwards until the function has clearly fallen at both ends.
void reach_tails(const std::function<Line(double)>& point_at, Interval support,
                 std::vector<Line>& points) {
  const auto is_high = [&points](const Line& end) {
    return std::all_of(points.begin(), points.end(),
                       [&end](const Line& p) { return p.value < end.value + 1.0; });
  };
  double reach = 0.5 * (points.back().x - points.front().x);
  for (int i = 0; i < kMostDoublings; ++i) {
    if (is_high(points.front()) && points.front().x - reach > support.lower) {
      points.insert(points.begin(), point_at(points.front().x - reach));
    } else if (is_high(points.back()) && points.back().x + reach < support.upper) {
      points.push_back(point_at(points.back().x + reach));
    } else {
      return;
    }
    reach *= 2.0;
  }
}

// Adds a rejected point, or if that is right beside another, the middle of its gap.
void add_rejected(const std::function<Line(double)>& point_at, Interval support,
                  const Line& rejected, std::vector<Line>& points) {
  const std::vector<Line>::iterator next = first_from(points, rejected.x);
  const double left = next == points.begin() ? support.lower : (next - 1)->x;
  const double right = next == points.end() ? support.upper : next->x;
  const double middle = 0.5 * (left + right);
  if (!(middle > left && middle < right)) return;
  const bool crowded = std::min(rejected.x - left, right - rejected.x) < kCrowded * (right - left);
  points.insert(next, crowded ? point_at(middle) : rejected);
}

}  // namespace

double draw_arms(const std::function<double(double)>& log_density,
                 const std::vector<double>& abscissae, Interval support, double current,
                 Random& random) {
  const std::function<Line(double)> point_at = [&](double x) {
    const double value = log_density(x);
    return Line{x, value > kLeastLogDensity ? value : kLeastLogDensity, 0.0};
  };
  std::vector<Line> points;
  points.reserve(abscissae.size() + 8);
  for (const double x : abscissae) {
    points.push_back(point_at(x));
  }
  reach_tails(point_at, support, points);

  Envelope envelope;
  for (int tries = 0; tries < kMostTries; ++tries) {
    build_envelope(points, support, envelope);
    const Line proposal = point_at(envelope.draw(random));
    const double excess = proposal.value - envelope.at(proposal.x);
    if (std::log(random.uniform()) > excess) {
      add_rejected(point_at, support, proposal, points);
      continue;
    }
    // The Metropolis step makes up for wherever the envelope lies below the density.
    const double current_excess = point_at(current).value - envelope.at(current);
    const double log_ratio = std::max(excess, 0.0) - std::max(current_excess, 0.0);
    return std::log(random.uniform()) <= log_ratio ? proposal.x : current;
  }
  return current;
}

}  // namespace tallyfit
