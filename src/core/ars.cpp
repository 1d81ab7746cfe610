#include <stdexcept>

#include "core/envelope.h"
#include "core/samplers.h"

namespace tallyfit {
namespace {

constexpr int kMostTries = 1000;
// An outermost tangent must fall by this much over the next step out, or its tail would take nearly
// all the draws.
constexpr double kLeastFall = 0.1;
// Rounding may put the log density above its hull by this much, and this fraction of its size.
constexpr double kHullError = 1e-4;
constexpr double kRelativeHullError = 1e-9;

// The tangents lie above a concave function; each is used up to where it meets the next.
void build_hull(const std::vector<Line>& tangents, Interval support, Envelope& hull) {
  hull.clear();
  double left = support.lower;
  for (std::size_t i = 0; i + 1 < tangents.size(); ++i) {
    const double right = tangents[i].meets(tangents[i + 1], tangents[i].x, tangents[i + 1].x);
    hull.add(tangents[i], left, right);
    left = right;
  }
  hull.add(tangents.back(), left, support.upper);
}

}  // namespace

double draw_ars(const std::function<Tangent(double)>& log_density,
                const std::vector<double>& abscissae, Interval support, Random& random) {
  const auto tangent_at = [&](double x) {
    const Tangent at = log_density(x);
    return Line{x, at.value, at.slope};
  };
  std::vector<Line> tangents;
  tangents.reserve(abscissae.size() + 8);
  for (const double x : abscissae) {
    tangents.push_back(tangent_at(x));
  }
  // On an unbounded side, the hull is integrable only once a tangent falls away there.
  double reach = abscissae.size() > 1 ? abscissae.back() - abscissae.front() : 1.0;
  for (int i = 0; i < kMostTries; ++i) {
    if (std::isinf(support.lower) && !(tangents.front().slope * reach > kLeastFall)) {
      tangents.insert(tangents.begin(), tangent_at(tangents.front().x - reach));
    } else if (std::isinf(support.upper) && !(tangents.back().slope * reach < -kLeastFall)) {
      tangents.push_back(tangent_at(tangents.back().x + reach));
    } else {
      break;
    }
    reach *= 2.0;
  }

  Envelope hull;
  for (int i = 0; i < kMostTries; ++i) {
    build_hull(tangents, support, hull);
    const double x = hull.draw(random);
    if (!(x > support.lower && x < support.upper)) continue;
    const double level = hull.at(x) + std::log(random.uniform());
    const std::vector<Line>::iterator next = first_from(tangents, x);
    // The squeeze: chords lie below a concave function, so they accept without evaluating it.
    const bool interior = next != tangents.begin() && next != tangents.end();
    if (interior && level <= chord(*(next - 1), *next).at(x)) return x;
    const Line tangent = tangent_at(x);
    if (tangent.value > hull.at(x) + kHullError + kRelativeHullError * std::abs(tangent.value)) {
      throw std::domain_error("the density is not log-concave");
    }
    if (level <= tangent.value) return x;
    const bool fresh = next == tangents.end() || next->x != x;
    if (fresh && std::isfinite(tangent.value + tangent.slope)) tangents.insert(next, tangent);
  }
  throw std::runtime_error("adaptive rejection sampling accepted no draw");
}

}  // namespace tallyfit
