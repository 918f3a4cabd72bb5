// The hybrid multigrid method of N. Fehn, P. Munch, W. Wall and M. Kronbichler, "Hybrid multigrid methods for
// high-order discontinuous Galerkin discretizations", for Poisson's equation with Dirichlet boundaries, on one rank.
// CG in double on the matrix-free SIPG operator is preconditioned by a V-cycle in single precision. Its levels are the
// DG space, the continuous space of the same degree, and continuous spaces of halved degrees. Trilinos ML solves on
// degree 1, and the others are smoothed by Chebyshev's method around point Jacobi.
// The set-up time leaves out the reading of the file, whose periodicity is ignored.
// Usage: hybrid-pN MESH [NAME=VALUE]..., with the names of `settings`. Prints a report with the keys of fasdg's.
#include <chrono>
#include <cstdio>
#include <deal.II/base/polynomial.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_tools.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_q_cache.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/matrix_free/fe_evaluation.h>
#include <deal.II/multigrid/mg_transfer_global_coarsening.h>
#include <deal.II/numerics/vector_tools_integrate_difference.h>
#include <deque>
#include <gmsh.h>
#include <numeric>
#include <random>

using namespace dealii;
template <typename Real> using Field = LinearAlgebra::distributed::Vector<Real>;
using Range = std::pair<unsigned, unsigned>;
using Clock = std::chrono::steady_clock;

static std::map<std::string, double> settings = {
    {"tolerance", 1e-10},
    {"wavenumber", 0},           // k of u = sin(kx) sin(ky) sin(kz); 0 for a random load and zero boundary data
    {"chebyshev", 3},            // the smoother's degree on the DG level
    {"range", 20},               // the largest eigenvalue there, over the least one that is smoothed
    {"continuous_chebyshev", 5}, // the same two on the continuous levels
    {"continuous_range", 30},
    {"lanczos", 10}, // steps that estimate the largest eigenvalue
    {"penalty", 1},  // a factor
    {"lobatto", 0},  // 1 for Gauss-Lobatto quadrature, as in fasdg, in place of Gauss
    {"hermite", 0},  // 1 for the Hermite-like basis in place of the Gauss-Lobatto nodes
    {"cycles", 1},   // of ML
};

static double seconds_since(Clock::time_point start)
{
  return std::chrono::duration<double>(Clock::now() - start).count();
}

static Quadrature<1> rule_of(unsigned degree)
{
  if (settings.at("lobatto")) return QGaussLobatto<1>(degree + 1);
  return QGauss<1>(degree + 1);
}

// The hexahedra of a file. Gmsh's library reads it, because GridIn takes neither binary files nor curved cells.
struct MeshFile {
  unsigned order;
  std::vector<Point<3>> vertices;
  std::vector<std::array<unsigned, 8>> corners; // of each cell, in lexicographic order like the next
  std::vector<std::vector<Point<3>>> shapes;    // the images of the (order + 1)^3 Gauss-Lobatto points

  explicit MeshFile(const std::string &name)
  {
    gmsh::initialize(0, nullptr, false);
    gmsh::option::setNumber("General.Terminal", 0);
    gmsh::open(name);
    std::vector<int> types;
    std::vector<std::vector<std::size_t>> cells, nodes;
    gmsh::model::mesh::getElements(types, cells, nodes, 3);
    if (types.size() != 1) throw std::runtime_error(name + " does not hold cells of exactly one type");
    std::string type;
    std::vector<double> reference, jacobians, determinants, x;
    int dimension, file_order, n_nodes, n_corners;
    gmsh::model::mesh::getElementProperties(types[0], type, dimension, file_order, n_nodes, reference, n_corners);
    if (n_corners != 8) throw std::runtime_error(name + " holds cells of the type " + type);
    order = file_order;

    const QGaussLobatto<3> lattice(order + 1);
    reference.clear();
    for (const Point<3> &point : lattice.get_points())
      for (unsigned d = 0; d < 3; d++) reference.push_back(2 * point[d] - 1);
    gmsh::model::mesh::getJacobians(types[0], reference, jacobians, determinants, x);
    gmsh::finalize();

    std::map<std::size_t, unsigned> numbers;
    corners.resize(cells[0].size());
    shapes.resize(cells[0].size());
    for (std::size_t c = 0, i = 0; c < shapes.size(); c++) {
      for (unsigned q = 0; q < lattice.size(); q++, i += 3) shapes[c].emplace_back(x[i], x[i + 1], x[i + 2]);
      for (unsigned v = 0; v < 8; v++) {
        const unsigned in_gmsh = v ^ (v >> 1 & 1);
        const auto [entry, fresh] = numbers.emplace(nodes[0][c * n_nodes + in_gmsh], vertices.size());
        if (fresh) vertices.push_back(shapes[c][place_of(v)]);
        corners[c][v] = entry->second;
      }
    }
  }

  int place_of(unsigned corner) const
  {
    return order * ((corner & 1) + (order + 1) * ((corner >> 1 & 1) + (order + 1) * (corner >> 2)));
  }
};

// The cells, along a Hilbert curve and with the axes of their neighbours if the topology allows it.
struct Mesh {
  Triangulation<3> cells;
  MappingQCache<3> mapping;

  explicit Mesh(const MeshFile &file) : mapping(file.order)
  {
    std::vector<Point<3>> centres;
    for (const auto &shape : file.shapes) centres.push_back((shape.front() + shape.back()) / 2);
    const auto places = Utilities::inverse_Hilbert_space_filling_curve(centres, 21);
    std::vector<unsigned> sorted(centres.size());
    std::iota(sorted.begin(), sorted.end(), 0);
    std::stable_sort(sorted.begin(), sorted.end(), [&](unsigned a, unsigned b) {
      return Utilities::pack_integers<3>(places[a], 21) < Utilities::pack_integers<3>(places[b], 21);
    });

    std::vector<CellData<3>> list(sorted.size());
    for (unsigned c = 0; c < list.size(); c++) {
      const auto &corners = file.corners[sorted[c]];
      const auto edge = [&](unsigned v) { return file.vertices[corners[v]] - file.vertices[corners[0]]; };
      const bool left_handed = cross_product_3d(edge(1), edge(2)) * edge(4) < 0;
      for (unsigned v = 0; v < 8; v++) list[c].vertices[v] = corners[v ^ left_handed];
    }
    GridTools::consistently_order_cells(list);
    cells.create_triangulation(file.vertices, list, {});

    const int n = file.order + 1;
    const auto lexicographic = FETools::hierarchic_to_lexicographic_numbering<3>(file.order);
    mapping.initialize(cells, [&](const Triangulation<3>::cell_iterator &cell) {
      const unsigned c = sorted[cell->index()];
      const auto &corners = file.corners[c];
      const auto place = [&](unsigned v) {
        return file.place_of(std::find(corners.begin(), corners.end(), cell->vertex_index(v)) - corners.begin());
      };
      const int origin = place(0);
      const auto stride = [&](unsigned d) { return (place(1 << d) - origin) / (n - 1); };
      std::vector<Point<3>> points;
      for (const int i : lexicographic)
        points.push_back(file.shapes[c][origin + i % n * stride(0) + i / n % n * stride(1) + i / (n * n) * stride(2)]);
      return points;
    });
  }
};

struct Space {
  DoFHandler<3> dofs;
  AffineConstraints<double> walls;
  AffineConstraints<float> walls_in_single;

  Space(const Mesh &mesh, const FiniteElement<3> &element) : dofs(mesh.cells)
  {
    dofs.distribute_dofs(element);
    if (element.n_dofs_per_vertex()) DoFTools::make_zero_boundary_constraints(dofs, walls);
    walls.close();
    walls_in_single.copy_from(walls);
  }
};

// The geometry at the quadrature points, for spaces of one degree. It includes the faces if the first space is DG.
template <typename Real>
static auto make_geometry(const Mesh &mesh, const std::vector<const Space *> &spaces, UpdateFlags more = update_default)
{
  typename MatrixFree<3, Real>::AdditionalData data;
  data.tasks_parallel_scheme = data.none;
  data.mapping_update_flags = update_gradients | update_JxW_values | more;
  const FiniteElement<3> &element = spaces[0]->dofs.get_fe();
  if (!element.n_dofs_per_vertex()) {
    data.mapping_update_flags_inner_faces = update_gradients | update_JxW_values | update_normal_vectors;
    data.mapping_update_flags_boundary_faces = data.mapping_update_flags_inner_faces | more;
  }
  std::vector<const DoFHandler<3> *> dofs;
  std::vector<const AffineConstraints<double> *> walls;
  for (const Space *space : spaces) dofs.push_back(&space->dofs), walls.push_back(&space->walls);
  auto geometry = std::make_shared<MatrixFree<3, Real>>();
  geometry->reinit(mesh.mapping, dofs, walls, rule_of(element.degree), data);
  return geometry;
}

// The metric of a batch of cells, in the cell or on a face. That on a face is extrapolated, which is exact for cells
// of an order up to p.
template <int p> class Metric
{
public:
  using Lanes = VectorizedArray<float>;
  static constexpr unsigned n = p + 1;
  struct Sample {
    SymmetricTensor<2, 3, Lanes> products; // of the gradients of the reference coordinates
    Lanes volume;                          // the determinant times the quadrature's weight
  };

  Metric() : rule(rule_of(p)), jacobians(n * n * n), inner(n * n * n)
  {
    const auto lagrange = Polynomials::generate_complete_Lagrange_basis(rule.get_points());
    for (unsigned side = 0; side < 2; side++)
      for (unsigned i = 0; i < n; i++) ends[side][i] = lagrange[i].value(side);
  }

  const std::vector<Sample> &in_cell(const FEEvaluation<3, p, n, 1, float> &cell)
  {
    for (unsigned q = 0; q < n * n * n; q++) {
      const auto inverse = cell.inverse_jacobian(q);
      jacobians[q] = invert(inverse);
      inner[q] = {symmetrize(transpose(inverse) * inverse), cell.JxW(q)};
    }
    return inner;
  }

  // Of the last cell given to in_cell, with the lower of the face's two axes running fastest.
  std::array<Sample, n * n> on_face(unsigned face) const
  {
    const unsigned d = face / 2, across = Utilities::pow(n, d), first = d == 0 ? n : 1, second = d == 2 ? n : n * n;
    std::array<Sample, n * n> samples;
    for (unsigned q = 0; q < n * n; q++) {
      Tensor<2, 3, Lanes> jacobian;
      for (unsigned i = 0; i < n; i++)
        jacobian += Lanes(ends[face % 2][i]) * jacobians[q % n * first + q / n * second + i * across];
      const auto inverse = invert(jacobian);
      samples[q] = {symmetrize(transpose(inverse) * inverse),
                    determinant(jacobian) * float(rule.weight(q % n) * rule.weight(q / n))};
    }
    return samples;
  }

private:
  Quadrature<1> rule;
  float ends[2][n];
  std::vector<Tensor<2, 3, Lanes>> jacobians;
  std::vector<Sample> inner;
};

using Penalties = std::vector<std::array<float, 6>>; // by cell and face

// (p + 1)^2 times the larger of the two cells' ratios of surface to volume, in which interior faces count half.
static Penalties make_penalties(const Mesh &mesh, const MatrixFree<3, float> &geometry)
{
  std::vector<float> ratios(mesh.cells.n_active_cells());
  FEEvaluation<3, DEGREE, DEGREE + 1, 1, float> cell(geometry);
  Metric<DEGREE> metric;
  for (unsigned batch = 0; batch < geometry.n_cell_batches(); batch++) {
    cell.reinit(batch);
    VectorizedArray<float> volume = 0.f;
    for (const auto &sample : metric.in_cell(cell)) volume += sample.volume;
    for (unsigned f = 0; f < 6; f++) {
      VectorizedArray<float> area = 0.f;
      for (const auto &sample : metric.on_face(f)) area += sample.volume * std::sqrt(sample.products[f / 2][f / 2]);
      for (unsigned lane = 0; lane < geometry.n_active_entries_per_cell_batch(batch); lane++) {
        const auto it = geometry.get_cell_iterator(batch, lane);
        ratios[it->index()] += (it->at_boundary(f) ? 1 : 0.5) * area[lane] / volume[lane];
      }
    }
  }
  Penalties penalties(ratios.size());
  const double factor = settings.at("penalty") * (DEGREE + 1) * (DEGREE + 1);
  for (const auto &it : mesh.cells.active_cell_iterators())
    for (unsigned f = 0; f < 6; f++)
      penalties[it->index()][f] =
          factor * std::max(ratios[it->index()], it->at_boundary(f) ? 0 : ratios[it->neighbor_index(f)]);
  return penalties;
}

// The operator's diagonal, by sum factorisation. Applying it to each unit vector takes (p + 1)^3 products.
// There are face terms if there are penalties.
template <int p>
static Field<float> diagonal_of(const MatrixFree<3, float> &geometry, unsigned space, const Penalties &penalties)
{
  using Lanes = VectorizedArray<float>;
  constexpr unsigned n = p + 1;
  FEEvaluation<3, p, n, 1, float> cell(geometry, space);

  // factors[place][k](i, q) is the square of the ith function of one variable, with k of the two differentiated.
  // The places are the two ends, and the quadrature points.
  const auto &shape = cell.get_shape_info().data[0];
  Table<2, float> factors[3][3];
  for (unsigned place = 0; place < 3; place++)
    for (unsigned k = 0; k < 3; k++) {
      factors[place][k].reinit(n, place < 2 ? 1 : n);
      for (unsigned i = 0; i < n; i++)
        for (unsigned q = 0; q < factors[place][k].n_cols(); q++) {
          const float value = (place < 2 ? shape.shape_data_on_face[place][i] : shape.shape_values[i * n + q])[0];
          const float slope =
              (place < 2 ? shape.shape_data_on_face[place][n + i] : shape.shape_gradients[i * n + q])[0];
          factors[place][k](i, q) = (k > 0 ? slope : value) * (k > 1 ? slope : value);
        }
    }

  // Adds the sum over the points of `term` times a function's derivatives along a and b, where 3 means none.
  std::vector<Lanes> term(n * n * n), next(n * n * n);
  const auto add = [&](unsigned a, unsigned b, unsigned face = 6) {
    unsigned size = face < 6 ? n * n : n * n * n;
    for (unsigned d = 0; d < 3; d++) { // contracts the fastest axis, and makes it the slowest
      const Table<2, float> &factor = factors[face / 2 == d ? face % 2 : 2][(a == d) + (b == d)];
      const unsigned points = factor.n_cols(), lines = size / points;
      for (unsigned i = 0; i < n; i++)
        for (unsigned line = 0; line < lines; line++) {
          Lanes sum = factor(i, 0) * term[line * points];
          if (points == n)
            for (unsigned q = 1; q < n; q++) sum += factor(i, q) * term[line * n + q];
          next[i * lines + line] = sum;
        }
      size = lines * n;
      term.swap(next);
    }
    for (unsigned i = 0; i < size; i++) cell.begin_dof_values()[i] += term[i];
  };

  Field<float> diagonal;
  geometry.initialize_dof_vector(diagonal, space);
  Metric<p> metric;
  for (unsigned batch = 0; batch < geometry.n_cell_batches(); batch++) {
    cell.reinit(batch);
    std::fill_n(cell.begin_dof_values(), n * n * n, Lanes(0.f));
    const auto &inner = metric.in_cell(cell);
    for (unsigned a = 0; a < 3; a++)
      for (unsigned b = a; b < 3; b++) {
        for (unsigned q = 0; q < n * n * n; q++)
          term[q] = (a == b ? 1.f : 2.f) * inner[q].volume * inner[q].products[a][b];
        add(a, b);
      }
    for (unsigned f = 0; f < 6 && !penalties.empty(); f++) {
      Lanes penalty = 0.f, flux = 0.f;
      for (unsigned lane = 0; lane < geometry.n_active_entries_per_cell_batch(batch); lane++) {
        const auto it = geometry.get_cell_iterator(batch, lane);
        penalty[lane] = penalties[it->index()][f];
        flux[lane] = (f % 2 ? -1 : 1) * (it->at_boundary(f) ? 2 : 1);
      }
      const auto samples = metric.on_face(f);
      for (unsigned a = 0; a <= 3; a++) {
        for (unsigned q = 0; q < n * n; q++) {
          const auto &[products, volume] = samples[q];
          term[q] = volume * (a < 3 ? flux * products[f / 2][a] : penalty * std::sqrt(products[f / 2][f / 2]));
        }
        add(a, 3, f);
      }
    }
    cell.distribute_local_to_global(diagonal);
  }
  return diagonal;
}

template <typename Real> struct Operator : Subscriptor {
  std::shared_ptr<const MatrixFree<3, Real>> geometry;
  unsigned space; // which of the geometry's

  Operator(decltype(geometry) geometry, unsigned space) : geometry(geometry), space(space)
  {
  }
  virtual void vmult(Field<Real> &result, const Field<Real> &u) const = 0;
  types::global_dof_index m() const
  {
    return geometry->get_dof_handler(space).n_dofs();
  }
  Real el(unsigned, unsigned) const
  {
    throw std::logic_error("the operator has no entries");
  }

protected:
  template <int p>
  void cells(const MatrixFree<3, Real> &, Field<Real> &result, const Field<Real> &u, const Range &range) const
  {
    FEEvaluation<3, p, p + 1, 1, Real> cell(*geometry, space);
    for (unsigned batch = range.first; batch < range.second; batch++) {
      cell.reinit(batch);
      cell.gather_evaluate(u, EvaluationFlags::gradients);
      for (unsigned q = 0; q < cell.static_n_q_points; q++) cell.submit_gradient(cell.get_gradient(q), q);
      cell.integrate_scatter(EvaluationFlags::gradients, result);
    }
  }
};

template <int p> struct Continuous : Operator<float> {
  using Operator::Operator;

  void vmult(Field<float> &result, const Field<float> &u) const override
  {
    geometry->cell_loop<Continuous, Field<float>, Field<float>>(&Continuous::cells<p>, this, result, u, true);
    for (const unsigned i : geometry->get_constrained_dofs(space)) result.local_element(i) = u.local_element(i);
  }
};

template <typename Real> struct InteriorPenalty : Operator<Real> {
  using Face = FEFaceEvaluation<3, DEGREE, DEGREE + 1, 1, Real>;
  static constexpr auto both = EvaluationFlags::EvaluationFlags(3); // values and gradients
  std::vector<VectorizedArray<Real>> penalty;                       // by batch of faces

  InteriorPenalty(std::shared_ptr<const MatrixFree<3, Real>> geometry, const Penalties &penalties)
      : Operator<Real>(geometry, 0),
        penalty(geometry->n_inner_face_batches() + geometry->n_boundary_face_batches(), Real(0))
  {
    for (unsigned batch = 0; batch < penalty.size(); batch++)
      for (unsigned lane = 0; lane < geometry->n_active_entries_per_face_batch(batch); lane++) {
        const auto [cell, face] = geometry->get_face_iterator(batch, lane);
        penalty[batch][lane] = penalties[cell->index()][face];
      }
  }

  void vmult(Field<Real> &result, const Field<Real> &u) const override
  {
    constexpr auto access = MatrixFree<3, Real>::DataAccessOnFaces::gradients;
    this->geometry->template loop<InteriorPenalty, Field<Real>, Field<Real>>(
        &InteriorPenalty::template cells<DEGREE>, &InteriorPenalty::faces, &InteriorPenalty::walls, this, result, u,
        true, access, access);
  }

private:
  void faces(const MatrixFree<3, Real> &geometry, Field<Real> &result, const Field<Real> &u, const Range &range) const
  {
    Face near(geometry, true), far(geometry, false);
    for (unsigned batch = range.first; batch < range.second; batch++) {
      near.reinit(batch), far.reinit(batch);
      near.gather_evaluate(u, both), far.gather_evaluate(u, both);
      for (unsigned q = 0; q < Face::static_n_q_points; q++) {
        const auto jump = near.get_value(q) - far.get_value(q);
        const auto flux =
            penalty[batch] * jump - Real(0.5) * (near.get_normal_derivative(q) + far.get_normal_derivative(q));
        near.submit_value(flux, q), far.submit_value(-flux, q);
        near.submit_normal_derivative(Real(-0.5) * jump, q), far.submit_normal_derivative(Real(-0.5) * jump, q);
      }
      near.integrate_scatter(both, result), far.integrate_scatter(both, result);
    }
  }

  void walls(const MatrixFree<3, Real> &geometry, Field<Real> &result, const Field<Real> &u, const Range &range) const
  {
    Face face(geometry, true);
    for (unsigned batch = range.first; batch < range.second; batch++) {
      face.reinit(batch);
      face.gather_evaluate(u, both);
      for (unsigned q = 0; q < Face::static_n_q_points; q++) {
        const auto value = face.get_value(q);
        face.submit_value(penalty[batch] * value - face.get_normal_derivative(q), q);
        face.submit_normal_derivative(-value, q);
      }
      face.integrate_scatter(both, result);
    }
  }
};

// ML on the assembled matrix of degree 1, in double.
class Algebraic
{
public:
  void initialize(const Mesh &mesh, const Space &space)
  {
    const unsigned size = space.dofs.n_dofs();
    idle = space.walls.n_constraints() == size; // as on a mesh that is one cell thick
    if (idle) return;
    DynamicSparsityPattern pattern(size);
    DoFTools::make_sparsity_pattern(space.dofs, pattern, space.walls, false);
    matrix.reinit(pattern);
    FEValues<3> values(mesh.mapping, space.dofs.get_fe(), Quadrature<3>(rule_of(1)),
                       update_gradients | update_JxW_values);
    FullMatrix<double> block(8, 8);
    std::vector<types::global_dof_index> indices(8);
    for (const auto &cell : space.dofs.active_cell_iterators()) {
      values.reinit(cell);
      block = 0;
      for (unsigned q = 0; q < 8; q++)
        for (unsigned i = 0; i < 8; i++)
          for (unsigned j = 0; j < 8; j++)
            block(i, j) += values.shape_grad(i, q) * values.shape_grad(j, q) * values.JxW(q);
      cell->get_dof_indices(indices);
      space.walls.distribute_local_to_global(block, indices, matrix);
    }
    matrix.compress(VectorOperation::add);
    TrilinosWrappers::PreconditionAMG::AdditionalData data;
    data.n_cycles = settings.at("cycles");
    ml.initialize(matrix, data);
    load.reinit(size), solution.reinit(size);
  }

  void solve(Field<float> &u, const Field<float> &b) const
  {
    if (idle) return void(u = 0);
    std::copy(b.begin(), b.end(), load.begin());
    ml.vmult(solution, load);
    std::copy(solution.begin(), solution.end(), u.begin());
  }

private:
  bool idle;
  TrilinosWrappers::SparseMatrix matrix;
  TrilinosWrappers::PreconditionAMG ml;
  mutable Vector<double> load, solution;
};

class VCycle
{
public:
  Penalties penalties;

  VCycle(const Mesh &mesh, const Space &dg)
  {
    const Space &top = spaces.emplace_back(mesh, FE_Q<3>(DEGREE));
    const auto geometry = make_geometry<float>(mesh, {&dg, &top});
    penalties = make_penalties(mesh, *geometry);
    add_level(std::make_unique<InteriorPenalty<float>>(geometry, penalties),
              diagonal_of<DEGREE>(*geometry, 0, penalties), settings.at("chebyshev"), settings.at("range"));
    descend<DEGREE>(mesh, dg, top, geometry);
  }

  void vmult(Field<double> &u, const Field<double> &b) const
  {
    levels[0].b.copy_locally_owned_data_from(b);
    cycle(0);
    u.copy_locally_owned_data_from(levels[0].u);
  }

private:
  using Smoother = PreconditionChebyshev<Operator<float>, Field<float>>;
  struct Level {
    std::unique_ptr<Operator<float>> A; // none on the last level
    Smoother smoother;
    MGTwoLevelTransfer<3, Field<float>> from_finer;
    mutable Field<float> u, b, r;
  };
  std::deque<Space> spaces;
  std::deque<Level> levels;
  Algebraic algebraic;

  void add_level(std::unique_ptr<Operator<float>> A, const Field<float> &diagonal, unsigned degree, double range)
  {
    Level &level = levels.emplace_back();
    level.A = std::move(A);
    for (Field<float> *field : {&level.u, &level.b, &level.r}) field->reinit(diagonal);
    Smoother::AdditionalData data;
    data.degree = degree;
    data.smoothing_range = range;
    data.eig_cg_n_iterations = settings.at("lanczos");
    data.preconditioner = std::make_shared<DiagonalMatrix<Field<float>>>();
    Field<float> &inverse = data.preconditioner->get_vector();
    inverse.reinit(diagonal);
    std::transform(diagonal.begin(), diagonal.end(), inverse.begin(), [](float d) { return d ? 1 / d : 1; });
    level.smoother.initialize(*level.A, data);
    level.smoother.estimate_eigenvalues(level.b);
  }

  // Adds the continuous levels from degree p down. The first of them shares the DG level's geometry.
  template <int p>
  void descend(const Mesh &mesh, const Space &finer, const Space &space, std::shared_ptr<MatrixFree<3, float>> geometry)
  {
    if constexpr (p == 1) {
      Level &level = levels.emplace_back();
      level.u.reinit(space.dofs.n_dofs()), level.b.reinit(level.u);
      algebraic.initialize(mesh, space);
    } else {
      const unsigned index = geometry ? 1 : 0;
      if (!geometry) geometry = make_geometry<float>(mesh, {&space});
      add_level(std::make_unique<Continuous<p>>(geometry, index), diagonal_of<p>(*geometry, index, {}),
                settings.at("continuous_chebyshev"), settings.at("continuous_range"));
    }
    Level &level = levels.back();
    level.from_finer.reinit_polynomial_transfer(finer.dofs, space.dofs, finer.walls_in_single, space.walls_in_single);
    level.from_finer.enable_inplace_operations_if_possible(level.u.get_partitioner(),
                                                           levels.end()[-2].u.get_partitioner());
    if constexpr (p > 1) descend<p / 2>(mesh, space, spaces.emplace_back(mesh, FE_Q<3>(p / 2)), nullptr);
  }

  void cycle(unsigned l) const
  {
    const Level &level = levels[l];
    if (!level.A) return algebraic.solve(level.u, level.b);
    const Level &coarser = levels[l + 1];
    level.smoother.vmult(level.u, level.b);
    level.A->vmult(level.r, level.u);
    level.r.sadd(-1, 1, level.b);
    coarser.b = 0;
    coarser.from_finer.restrict_and_add(coarser.b, level.r);
    cycle(l + 1);
    coarser.from_finer.prolongate_and_add(level.u, coarser.u);
    level.smoother.step(level.u, level.b);
  }
};

struct Sine : Function<3> {
  const double k = settings.at("wavenumber");

  template <typename Real> Real at(const Point<3, Real> &x) const
  {
    return std::sin(k * x[0]) * std::sin(k * x[1]) * std::sin(k * x[2]);
  }
  double value(const Point<3> &x, unsigned = 0) const override
  {
    return at(x);
  }
};

static void add_load(const InteriorPenalty<double> &A, const Sine &exact, Field<double> &b)
{
  FEEvaluation<3, DEGREE> cell(*A.geometry);
  for (unsigned batch = 0; batch < A.geometry->n_cell_batches(); batch++) {
    cell.reinit(batch);
    for (unsigned q = 0; q < cell.n_q_points; q++)
      cell.submit_value(3 * exact.k * exact.k * exact.at(cell.quadrature_point(q)), q);
    cell.integrate_scatter(EvaluationFlags::values, b);
  }
  InteriorPenalty<double>::Face face(*A.geometry, true);
  for (unsigned batch = A.geometry->n_inner_face_batches(); batch < A.penalty.size(); batch++) {
    face.reinit(batch);
    for (unsigned q = 0; q < face.n_q_points; q++) {
      const auto value = exact.at(face.quadrature_point(q));
      face.submit_value(A.penalty[batch] * value, q);
      face.submit_normal_derivative(-value, q);
    }
    face.integrate_scatter(A.both, b);
  }
}

static void run(const MeshFile &file)
{
  const Sine exact;
  auto start = Clock::now();
  const Mesh mesh(file);
  const Space dg = settings.at("hermite") ? Space(mesh, FE_DGQHermite<3>(DEGREE)) : Space(mesh, FE_DGQ<3>(DEGREE));
  const VCycle cycle(mesh, dg);
  const InteriorPenalty<double> A(
      make_geometry<double>(mesh, {&dg}, exact.k ? update_quadrature_points : update_default), cycle.penalties);
  Field<double> u, b;
  A.geometry->initialize_dof_vector(u), b.reinit(u);
  if (exact.k) add_load(A, exact, b);
  else {
    std::mt19937_64 generator;
    std::uniform_real_distribution<double> uniform(-1, 1);
    for (double &entry : b) entry = uniform(generator);
  }
  const double setup_seconds = seconds_since(start);

  start = Clock::now();
  SolverControl control(2000, settings.at("tolerance") * b.l2_norm(), false, false);
  SolverCG<Field<double>>(control).solve(A, u, b, cycle);
  const double solve_seconds = seconds_since(start);

  GrowingVectorMemory<Field<double>> pool; // lends one of the solver's vectors, so the peak memory stays the solver's
  VectorMemory<Field<double>>::Pointer r(pool);
  r->reinit(b);
  A.vmult(*r, u);
  *r -= b;
  char error[32] = "null";
  if (exact.k) {
    Vector<double> by_cell(mesh.cells.n_active_cells());
    VectorTools::integrate_difference(mesh.mapping, dg.dofs, Vector<double>(u.begin(), u.end()), exact, by_cell,
                                      QGauss<3>(DEGREE + 2), VectorTools::L2_norm);
    std::snprintf(error, sizeof error, "%g", by_cell.l2_norm());
  }
  std::printf("{\"unknowns\": %llu, \"iterations\": %u, \"setup_seconds\": %g, \"solve_seconds\": %g, "
              "\"residual_reduction\": %g, \"error_l2\": %s}\n",
              (unsigned long long)u.size(), control.last_step(), setup_seconds, solve_seconds,
              r->l2_norm() / b.l2_norm(), error);
}

int main(int argc, char **argv)
{
  Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  try {
    if (argc < 2) throw std::runtime_error(std::string("Usage: ") + argv[0] + " MESH [NAME=VALUE]...");
    for (int i = 2; i < argc; i++) {
      const std::string word = argv[i];
      const auto sign = word.find('=');
      const auto setting = settings.find(word.substr(0, sign));
      if (sign == word.npos || setting == settings.end()) throw std::runtime_error("There is no setting " + word);
      setting->second = Utilities::string_to_double(word.substr(sign + 1));
    }
    run(MeshFile(argv[1]));
  } catch (const std::exception &failure) {
    return std::fprintf(stderr, "%s\n", failure.what()), 1;
  }
}
