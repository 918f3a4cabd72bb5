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
  template class dealii::MatrixFree<3, Real>;                                                                          \
  template void dealii::MatrixFree<3, Real>::internal_reinit<double, 3>(                                               \
      const std::shared_ptr<hp::MappingCollection<3>> &, const std::vector<const DoFHandler<3> *> &,                   \
      const std::vector<const AffineConstraints<double> *> &, const std::vector<IndexSet> &,                           \
      const std::vector<hp::QCollection<3>> &, const AdditionalData &);                                                \
  template struct dealii::internal::MatrixFreeFunctions::ShapeInfo<VectorizedArray<Real>>;                             \
  template void Shapes<Real>::reinit(const Quadrature<1> &, const FiniteElement<3> &, unsigned);                       \
  template struct dealii::internal::FEEvaluationHangingNodesFactory<3, Real>

INSTANTIATE(double);
INSTANTIATE(float);
template struct dealii::internal::FEFaceEvaluationFactory<3, VectorizedArray<double>>;
