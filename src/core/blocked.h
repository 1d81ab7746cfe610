// Sums over rows whose result does not depend on the number of threads: rows are cut into fixed
// chunks, each chunk is summed alone, and the chunks are added in order.
#ifndef TALLYFIT_CORE_BLOCKED_H
#define TALLYFIT_CORE_BLOCKED_H

#include <algorithm>
#include <vector>

#include "core/runtime.h"
#include "core/types.h"

namespace tallyfit {

constexpr Index kChunkRows = 4 * kBlockRows;

// Calls visit(first, count) for each block of the rows [begin, end).
template <typename Visit>
void for_blocks(Index begin, Index end, const Visit& visit) {
  for (Index first = begin; first < end; first += kBlockRows) {
    visit(first, std::min(kBlockRows, end - first));
  }
}

// The same for all the rows, with the blocks shared between threads, so `visit` may write only to
// its own rows. A row should cost about width^2 operations.
template <typename Visit>
void share_blocks(Index rows, Index width, const Runtime& runtime, const Visit& visit) {
  const double cost = static_cast<double>(kChunkRows * width * width);
  run_tasks((rows + kChunkRows - 1) / kChunkRows, cost, runtime, [&](Index chunk) {
    for_blocks(chunk * kChunkRows, std::min(rows, (chunk + 1) * kChunkRows), visit);
  });
}

// add(task, sum) adds one task to a Sum, which needs operator+=. An interrupt is looked for after
// each `wave` of tasks.
template <typename Sum, typename Add>
Sum sum_tasks(Index tasks, Index wave, const Sum& zero, const Runtime& runtime, const Add& add) {
  Sum total = zero;
  if (tasks <= 1) {
    if (tasks == 1) add(0, total);
    return total;
  }
  std::vector<Sum> partial(std::min(wave, tasks));
  for (Index first = 0; first < tasks; first += wave) {
    runtime.poll();
    const Index count = std::min(wave, tasks - first);
    parallel_for(count, runtime.threads, [&](Index i) {
      Sum sum = zero;
      add(first + i, sum);
      partial[i] = std::move(sum);
    });
    for (Index i = 0; i < count; ++i) total += partial[i];
  }
  return total;
}

// add(first, count, sum) adds one block. `width` is the number of columns; it only decides how
// often to look for an interrupt.
template <typename Sum, typename Add>
Sum sum_blocks(Index rows, Index width, const Sum& zero, const Runtime& runtime, const Add& add) {
  const Index wave = std::clamp<Index>(1000000 / (width * width + 1), 2, 128);
  return sum_tasks((rows + kChunkRows - 1) / kChunkRows, wave, zero, runtime,
                   [&](Index chunk, Sum& sum) {
                     const Index begin = chunk * kChunkRows;
                     for_blocks(begin, std::min(rows, begin + kChunkRows),
                                [&](Index first, Index count) { add(first, count, sum); });
                   });
}

}  // namespace tallyfit

#endif
