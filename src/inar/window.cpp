// Whole transition distributions, by convolving the survivors with the arrivals.
#include <numeric>
#include <stdexcept>

#include "inar/arrivals.h"
#include "inar/transition.h"

namespace tallyfit {
namespace {

// A window ends where the masses are too small to show in a sum of even many of them.
constexpr double kNegligible = 1e-19;
// A window this wide takes 400 MB.
constexpr std::size_t kWidest = 50000000;
// A law that peaks beyond this is refused before any of it is tabulated.
constexpr double kLargestPeak = 1e3 * kWidest;
constexpr const char* kTooWide = "the distribution is too wide to tabulate";

void check_width(std::size_t width) {
  if (width > kWidest) throw std::length_error(kTooWide);
}

// A law with one peak, from ratio(n) = f(n + 1) / f(n).
template <typename Ratio>
Window around_peak(double peak, double last, const Ratio& ratio) {
  if (peak > kLargestPeak) throw std::length_error(kTooWide);
  std::vector<double> mass = {1.0};
  double first = peak;
  while (first > 0.0 && mass.back() > kNegligible) {
    --first;
    mass.push_back(mass.back() / ratio(first));
  }
  std::reverse(mass.begin(), mass.end());
  for (double n = peak; n < last && mass.back() > kNegligible; ++n) {
    mass.push_back(mass.back() * ratio(n));
    check_width(mass.size());
  }
  const VectorView values(mass.data(), static_cast<Index>(mass.size()));
  return {static_cast<Index>(first), values / values.sum()};
}

Window arrival_window(const std::vector<double>& means, const Innovation& innovation) {
  if (means.size() == 1) {
    const MassRatio f = innovation.ratio(means[0]);
    const double peak = std::max(0.0, std::floor((f.base - f.slope) / (1.0 - f.slope)));
    return around_peak(peak, kInfinity, [&f](double n) { return f.after(n); });
  }
  const double mean = std::accumulate(means.begin(), means.end(), 0.0);
  ArrivalSum arrivals(means, innovation);
  std::vector<double> mass;
  Index first = 0;
  for (Index n = 0;; ++n) {
    check_width(n);
    const double value = std::exp(arrivals.next());
    if (!(value > kNegligible) && static_cast<double>(n) > mean) break;
    if (mass.empty()) first = n;
    if (!mass.empty() || value > kNegligible) mass.push_back(value);
  }
  return {first, VectorView(mass.data(), static_cast<Index>(mass.size()))};
}

Window binomial_window(double x, const Thinning& thinning) {
  const double peak = std::min(x, std::floor((x + 1.0) * std::exp(thinning.log_survive)));
  return around_peak(peak, x, [&](double k) { return thinning.odds * (x - k) / (k + 1.0); });
}

Window convolve(const Window& survivors, const Window& arrivals, const Runtime& runtime) {
  const Index width = arrivals.mass.size();
  Window out = {survivors.first + arrivals.first, Vector::Zero(survivors.mass.size() + width - 1)};
  for (Index k = 0; k < survivors.mass.size(); ++k) {
    if (k % 128 == 127) runtime.poll();
    out.mass.segment(k, width) += survivors.mass[k] * arrivals.mass;
  }
  return out;
}

}  // namespace

void Window::add(const Window& other, double weight) {
  if (mass.size() == 0) first = other.first;
  const Index low = std::min(first, other.first);
  const Index size = std::max(first + mass.size(), other.first + other.mass.size()) - low;
  if (size > mass.size()) {
    check_width(size);
    Vector wider = Vector::Zero(size);
    wider.segment(first - low, mass.size()) = mass;
    mass.swap(wider);
    first = low;
  }
  mass.segment(other.first - first, other.mass.size()) += weight * other.mass;
}

Window transition_window(double x, const Thinning& thinning, const std::vector<double>& means,
                         const Innovation& innovation, const Runtime& runtime) {
  return convolve(binomial_window(x, thinning), arrival_window(means, innovation), runtime);
}

Window bounded_window(double x, double size, const Switching& switching, const Runtime& runtime) {
  return convolve(binomial_window(x, switching.stay), binomial_window(size - x, switching.enter),
                  runtime);
}

}  // namespace tallyfit
