// Matching by the quality of an aggregate, after Napov and Notay. For a pair with masses (sums of diagonal entries)
// m_i, m_j and coupling w, the ratio  m_i m_j / ((m_i + m_j) w)  bounds what it adds to the condition number.
#include <limits>

#include "aggregation/aggregates.hpp"
#include "exec/parallel.hpp"
#include "support/log.hpp"

namespace dpcg {
namespace {

/// Rows or aggregates, with their masses and their couplings -a_ij > 0.
struct Graph {
  struct Edge {
    Index to;
    float weight;
  };
  std::vector<std::size_t> start{0};
  std::vector<Edge> edges;
  std::vector<float> mass;

  Index size() const { return static_cast<Index>(mass.size()); }
  template <class Visit>
  void each(Index i, Visit visit) const {
    for (std::size_t k = start[i]; k < start[i + 1]; ++k) visit(edges[k].to, edges[k].weight);
  }
};

/// The matrix seen as a graph, without a copy. Rows that need no aggregate have no mass.
template <class Real>
struct MatrixGraph {
  SplitRows<Real> a;
  std::vector<float> mass;

  Index size() const { return static_cast<Index>(mass.size()); }
  template <class Visit>
  void each(Index i, Visit visit) const {
    a.entries(i, [&](Index j, Real value) DPCG_LAMBDA {
      if (value < 0) visit(j, static_cast<float>(-value));
    });
  }
};

struct Matching {
  std::vector<Index> group;
  Index groups = 0;
};

/// The quality of a pair leaves out the resistance within its members. For two runs of four rows along a line, as on
/// stretched cells, it is then four times too good.
template <class Nodes>
bool is_in_chain(const Nodes &nodes, Index i) {
  float total = 0, strongest = 0;
  nodes.each(i, [&](Index /*j*/, float weight) DPCG_LAMBDA {
    total += weight;
    strongest = std::max(strongest, weight);
  });
  return strongest > 0.4F * total;
}

/// Each node takes its best free neighbour, or else joins the group of its best neighbour, if that is good enough.
template <class Nodes>
Matching match(const Nodes &nodes, float worst_quality, bool beware_of_chains) {
  // A later neighbour must be clearly better, so that rounding does not break up regular patterns.
  constexpr float clearly = 1.1F;
  Matching result{std::vector<Index>(nodes.size(), -1), 0};
  std::vector<Index> &group = result.group;
  // A light node must not be a bridge between two heavy ones, so it counts as the heaviest of its group.
  std::vector<float> heaviest;
  for (Index i = 0; i < nodes.size(); ++i) {
    if (group[i] >= 0 || nodes.mass[i] == 0) continue;
    const float inverse_mass = 1 / nodes.mass[i];
    Index free = -1, taken = -1;
    float best_free = (beware_of_chains && is_in_chain(nodes, i) ? 4 : 1) / worst_quality;
    float best_taken = best_free;
    nodes.each(i, [&](Index j, float weight) DPCG_LAMBDA {
      if (nodes.mass[j] == 0) return;
      const float merit = weight * (inverse_mass + 1 / (group[j] < 0 ? nodes.mass[j] : heaviest[group[j]]));
      if (group[j] < 0 && merit > best_free) {
        free = j;
        best_free = clearly * merit;
      }
      if (group[j] >= 0 && merit > best_taken) {
        taken = j;
        best_taken = clearly * merit;
      }
    });
    if (free < 0 && taken >= 0) {
      group[i] = group[taken];
    } else {
      group[i] = result.groups++;
      if (free >= 0) group[free] = group[i];
      heaviest.push_back(free >= 0 ? nodes.mass[free] : 0);
    }
    heaviest[group[i]] = std::max(heaviest[group[i]], nodes.mass[i]);
  }
  return result;
}

template <class Nodes>
Graph contract(const Executor &exec, const Nodes &nodes, const Matching &matching) {
  std::vector<Index> first(matching.groups, -1), next(nodes.size());
  Graph graph;
  graph.mass.assign(matching.groups, 0);
  graph.start.assign(matching.groups + 1, 0);
  for (Index i = nodes.size() - 1; i >= 0; --i)
    if (const Index g = matching.group[i]; g >= 0) {
      next[i] = std::exchange(first[g], i);
      graph.mass[g] += nodes.mass[i];
    }
  std::vector<std::vector<Graph::Edge>> parts(threads_for(exec, nodes.size()));
  in_parts(static_cast<int>(parts.size()), matching.groups, [&](int part, Index begin, Index end) {
    std::vector<Graph::Edge> edges;
    edges.reserve(static_cast<std::size_t>(end - begin) * 12);
    std::vector<std::ptrdiff_t> place(matching.groups, -1);
    for (Index g = begin; g < end; ++g) {
      const auto row_start = static_cast<std::ptrdiff_t>(edges.size());
      for (Index i = first[g]; i >= 0; i = next[i])
        nodes.each(i, [&](Index j, float weight) DPCG_LAMBDA {
          const Index h = matching.group[j];
          if (h < 0 || h == g) return;
          if (place[h] >= row_start) {
            edges[place[h]].weight += weight;
          } else {
            place[h] = static_cast<std::ptrdiff_t>(edges.size());
            edges.push_back({h, weight});
          }
        });
      graph.start[g + 1] = edges.size() - row_start;
    }
    parts[part] = std::move(edges);
  });
  std::partial_sum(graph.start.begin(), graph.start.end(), graph.start.begin());
  graph.edges = std::move(parts[0]);
  for (std::size_t part = 1; part < parts.size(); ++part)
    graph.edges.insert(graph.edges.end(), parts[part].begin(), parts[part].end());
  return graph;
}

}  // namespace

template <class Real>
Aggregates aggregate_in_pairs(const SplitMatrix<Real> &matrix) {
  // A pair in a uniform 3D grid has the quality 3. Bounds above 7 cost iterations on tetrahedra. Three passes make
  // aggregates of about eight rows; a fourth would double the iterations.
  constexpr float worst_quality = 7, barrier_quality = 500;
  constexpr double wanted_ratio = 6;
  constexpr int careful_passes = 3;
  const Logged logged(Event::Aggregate);
  const Executor &exec = matrix.executor();
  const Index n = matrix.size();

  MatrixGraph<Real> rows{matrix.rows(Side::Host), std::vector<float>(n)};
  for_each_row(exec, n, [&](Index i) {
    rows.mass[i] = needs_no_aggregate(rows.a, i) ? 0 : static_cast<float>(1 / rows.a.inverse_diagonal[i]);
  });
  Matching matching = match(rows, worst_quality, false);
  Aggregates result(matrix.executor());
  result.label.reserve(n);
  Index *label = result.label.host();
  std::copy(matching.group.begin(), matching.group.end(), label);

  Graph graph;
  for (int pass = 1; pass <= careful_passes + 1 && matching.groups * wanted_ratio > n; ++pass) {
    const bool forced = pass >= careful_passes;
    const bool last = pass > careful_passes;
    if (forced && (matching.groups * (last ? 2.0 : 3.0) <= n || matrix.comm().size() > 1)) break;
    graph = pass == 1 ? contract(exec, rows, matching) : contract(exec, graph, matching);
    // Coarsening must not stall. Several ranks merge their rows instead; on one, a further pass takes any neighbour
    // that is not behind a barrier, and if need be a last one takes any at all.
    for (Index g = 0; forced && g < graph.size(); ++g)
      if (graph.start[g] == graph.start[g + 1]) graph.mass[g] = 0;
    const float forced_quality = last ? std::numeric_limits<float>::infinity() : barrier_quality;
    matching = match(graph, forced ? forced_quality : worst_quality, pass > 1);
    for_each_row(exec, n, [&](Index i) { label[i] = label[i] < 0 ? -1 : matching.group[label[i]]; });
  }
  result.count = matching.groups;
  return result;
}

template Aggregates aggregate_in_pairs(const SplitMatrix<float> &);
template Aggregates aggregate_in_pairs(const SplitMatrix<double> &);

}  // namespace dpcg
