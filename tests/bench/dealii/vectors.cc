// The vector operations, compiled again for this machine.
#include <deal.II/lac/la_parallel_vector.templates.h>

template class dealii::LinearAlgebra::distributed::Vector<double>;
template class dealii::LinearAlgebra::distributed::Vector<float>;
