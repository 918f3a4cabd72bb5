// The kernel of any degree, with which the set-up evaluates the geometry.
#include <deal.II/matrix_free/evaluation_template_factory.templates.h>

template struct dealii::internal::FEEvaluationFactory<DIM, dealii::VectorizedArray<double>>;
