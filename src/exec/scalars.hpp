// The few numbers of an iteration, kept where its kernels are.
#pragma once

#include "exec/buffer.hpp"
#include "support/communicator.hpp"

namespace dpcg {

template <int Slots>
class ScalarsOf {
 public:
  static constexpr int slots = Slots;
  using Values = std::array<double, slots>;

  ScalarsOf(Executor &exec, Communicator comm) : values_(exec), comm_(std::move(comm)) { values_.shape(slots); }

  double *at(int slot) const { return values_.data() + slot; }
  Sums into(int slot) const { return {at(slot), false}; }
  Ratio ratio(int numerator, int denominator, double factor = 1) const {
    Ratio result(factor);
    result.numerator = at(numerator);
    result.denominator = at(denominator);
    return result;
  }
  /// Turns `count` sums of this rank into sums over all ranks, ready for the next kernel.
  void reduce(int first, int count) const {
    Executor &exec = values_.executor();
    exec.flush();
    if (comm_.size() == 1) return;
    Values host{};
    exec.download(host.data(), at(first), count * sizeof(double));
    comm_.reduce(host.data(), count, MPI_SUM);
    exec.upload(at(first), host.data(), count * sizeof(double));
  }
  /// All slots in one transfer. In the copy, `count` of them are summed over all ranks.
  Values read(int first = 0, int count = 0) const {
    Values host{};
    values_.download(host.data());
    if (count > 0) comm_.reduce(&host[first], count, MPI_SUM);
    return host;
  }

 private:
  Buffer<double> values_;
  Communicator comm_;
};

using Scalars = ScalarsOf<8>;

/// Runs a kernel at the positions [0, count), and waits for this rank's sums.
template <class K>
std::array<double, K::sum_count> sums_of(Executor &exec, const K &kernel, Index count) {
  const ScalarsOf<K::sum_count> sums(exec, Communicator());
  exec.run(kernel, count, sums.into(0));
  return sums.read();
}

}  // namespace dpcg
