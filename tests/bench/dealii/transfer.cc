// The transfer between levels, compiled again for this machine.
#include <deal.II/multigrid/mg_transfer_global_coarsening.templates.h>

template class dealii::MGTwoLevelTransfer<DIM, dealii::LinearAlgebra::distributed::Vector<float>>;
