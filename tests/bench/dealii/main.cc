// Drives step-59's classes on the benchmark's problems, and prints a report with the keys of fasdg's.
// Usage: step-59-Dd-pN REFINEMENTS rough|smooth TOLERANCE REPEATS
#include <chrono>
#include <cstdio>
#include <deal.II/base/function.h>
#include <deal.II/grid/tria.h>
#include <deal.II/lac/solver_control.h>
#include <deal.II/lac/vector_memory.h>
#include <deal.II/multigrid/mg_transfer_global_coarsening.h>
#include <random>

using namespace dealii;
template <typename Real> using Field = LinearAlgebra::distributed::Vector<Real>;

static struct {
  double tolerance;
  int repeats;
} settings;

static struct {
  double solve_seconds, operator_seconds, residual_reduction;
  unsigned iterations;
} result;

constexpr double wavenumber = 17, phase[3] = {0.3, 0.7, 0.1};

// All boundaries are Dirichlet, so the gradient is never asked for.
struct Sine : Function<DIM> {
  double value(const Point<DIM> &x, unsigned = 0) const override
  {
    double product = 1;
    for (int a = 0; a < DIM; a++) product *= std::sin(wavenumber * x[a] + phase[a]);
    return product;
  }
};

struct SineLoad : Sine {
  double value(const Point<DIM> &x, unsigned = 0) const override
  {
    return DIM * wavenumber * wavenumber * Sine::value(x);
  }
};

template <typename Work> static double fastest(int repeats, Work work)
{
  double best = HUGE_VAL;
  for (int i = 0; i < repeats; i++) {
    const auto start = std::chrono::steady_clock::now();
    work();
    best = std::min(best, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
  return best;
}

// The tutorial's own transfer class exists only inside the scalar library. This one does the same work.
template <typename Operators> static auto make_transfer(const DoFHandler<DIM> &dofs, const Operators &operators)
{
  MGLevelObject<MGTwoLevelTransfer<DIM, Field<float>>> pairs(0, operators.max_level());
  const AffineConstraints<float> none;
  for (unsigned l = 1; l <= operators.max_level(); l++)
    pairs[l].reinit_geometric_transfer(dofs, dofs, none, none, l, l - 1);
  return MGTransferGlobalCoarsening<DIM, Field<float>>(
      pairs, [&](unsigned l, Field<float> &field) { operators[l].initialize_dof_vector(field); });
}

template <typename Solver, typename Operator, typename Preconditioner>
static void timed_solve(Solver &solver, const SolverControl &control, const Operator &A, Field<double> &u,
                        const Field<double> &b, const Preconditioner &preconditioner)
{
  result.solve_seconds = fastest(settings.repeats, [&] {
    u = 0;
    solver.solve(A, u, b, preconditioner);
  });
  result.iterations = control.last_step();

  GrowingVectorMemory<Field<double>> pool; // lends one of the solver's vectors, so the peak memory stays the solver's
  VectorMemory<Field<double>>::Pointer r(pool);
  r->reinit(b);
  result.operator_seconds = fastest(10 * settings.repeats, [&] { A.vmult(*r, u); });
  *r -= b;
  result.residual_reduction = r->l2_norm() / b.l2_norm();
}

#include <step-59.cc>

int main(int argc, char **argv)
{
  Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  if (argc != 5) return std::fprintf(stderr, "Usage: %s REFINEMENTS rough|smooth TOLERANCE REPEATS\n", argv[0]), 2;
  const bool rough = std::string(argv[2]) == "rough";
  settings = {std::stod(argv[3]), std::stoi(argv[4])};

  Step59::LaplaceProblem<DIM, DEGREE> problem;
  double setup_seconds = fastest(1, [&] {
    GridGenerator::hyper_cube(problem.triangulation);
    problem.triangulation.refine_global(std::stoi(argv[1]));
  });
  problem.setup_system();
  if (rough) {
    std::mt19937_64 generator;
    std::uniform_real_distribution<double> uniform(-1, 1);
    setup_seconds += fastest(1, [&] {
      for (double &entry : problem.system_rhs) entry = uniform(generator);
    });
  } else problem.compute_rhs();
  problem.solve();
  if (!rough) problem.analyze_results();

  std::printf("{\"unknowns\": %llu, \"iterations\": %u, \"residual_reduction\": %g, \"setup_seconds\": %g, "
              "\"solve_seconds\": %g, \"operator_seconds\": %g, \"vector_bits\": %d}\n",
              (unsigned long long)problem.dof_handler.n_dofs(), result.iterations, result.residual_reduction,
              setup_seconds + problem.setup_time, result.solve_seconds, result.operator_seconds,
              int(64 * VectorizedArray<double>::size()));
}
