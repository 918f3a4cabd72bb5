// The matrix-free classes for vector widths that the installed library lacks.
#include <deal.II/matrix_free/evaluation_template_face_factory.templates.h>
#include <deal.II/matrix_free/evaluation_template_factory.templates.h>
#include <deal.II/matrix_free/evaluation_template_factory_hanging_nodes.templates.h>
#include <deal.II/matrix_free/mapping_info_storage.templates.h>
#include <deal.II/matrix_free/matrix_free.templates.h>
#include <deal.II/matrix_free/shape_info.templates.h>

using namespace dealii;
template <typename Real> using Shapes = internal::MatrixFreeFunctions::ShapeInfo<VectorizedArray<Real>>;

#define INSTANTIATE(Real)                                                                                              \
  template class dealii::MatrixFree<DIM, Real>;                                                                        \
  template void dealii::MatrixFree<DIM, Real>::internal_reinit<double, DIM>(                                           \
      const std::shared_ptr<hp::MappingCollection<DIM>> &, const std::vector<const DoFHandler<DIM> *> &,               \
      const std::vector<const AffineConstraints<double> *> &, const std::vector<IndexSet> &,                           \
      const std::vector<hp::QCollection<DIM>> &, const AdditionalData &);                                              \
  template struct dealii::internal::MatrixFreeFunctions::ShapeInfo<VectorizedArray<Real>>;                             \
  template void Shapes<Real>::reinit(const Quadrature<1> &, const FiniteElement<DIM> &, unsigned);                     \
  template struct dealii::internal::FEEvaluationHangingNodesFactory<DIM, Real>

INSTANTIATE(double);
INSTANTIATE(float);
template struct dealii::internal::FEFaceEvaluationFactory<DIM, VectorizedArray<double>>;
