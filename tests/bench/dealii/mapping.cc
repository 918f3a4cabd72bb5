// The geometry of cells and faces for vector widths that the installed library lacks.
#include <deal.II/matrix_free/mapping_info.templates.h>

template struct dealii::internal::MatrixFreeFunctions::MappingInfo<DIM, double, dealii::VectorizedArray<double>>;
template struct dealii::internal::MatrixFreeFunctions::MappingInfo<DIM, float, dealii::VectorizedArray<float>>;
