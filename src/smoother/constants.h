/* The constants of the default method. Each trades cost against iterations. Where one is wrong for a problem, the solve
   is slow and moves on to a stronger cycle (multigrid/method.h). */
#ifndef FASDG_CONSTANTS_H
#define FASDG_CONSTANTS_H

#include <stddef.h>

/* ---- The sweep ---- */

/* A model is made stiffer until no node is corrected by more than this factor, past which a plain sweep diverges. */
#define FASDG_MOST_OVERSHOOT 2.0

/* Past this cosine between an element's axes, plain sweeps are out anyway. A stiffer model then only slows the sweep,
   unless the peak comes from nu. */
#define FASDG_MILD_SKEW 0.3

/* Past this contrast in nu, a tensor product cannot model the nodes around an edge, so the overlap is given up. */
#define FASDG_JUMP 5.0

/* The same for the ratio of two neighbours' thicknesses, which the model has right but the weights do not. */
#define FASDG_SIZE_JUMP 10.0

/* At an irregular edge the model has nodes that float. With more layers than this, they make it overshoot. */
enum { FASDG_LAYERS_AT_IRREGULAR_EDGES = 2 };

/* A model is made symmetric along an axis if its two ends agree within this factor. Up to here it costs a hundredth
   of the iterations. */
#define FASDG_EVENED 2.1

/* An axis leads if it is this much stiffer than both others, which is an aspect ratio of 2.1. More layers along it save
   more steps than they cost, up to four, and to as many nodes as a batch can take. An axis that lags as far behind
   another does without the rim, at a cost of a fiftieth of the iterations. */
#define FASDG_LEADING 4.4
enum { FASDG_MOST_DEEP_LAYERS = 4, FASDG_MOST_DEEP_NODES = 15 };

/* An axis does without any overlap once its largest eigenvalue, which grows like the penalty times (p (p + 1))^2, is
   about the least one of another. */
#define FASDG_WEAK_FOR_OVERLAP 0.5

/* Robin conditions at a subdomain's ends let it correct more of a smooth error (basis/subdomain.h). From twice this
   slack on, it overshoots. */
#define FASDG_SLACK 0.3

/* Up to so many nodes along an axis, the outermost layer is a large share of a subdomain. Flexible methods converge as
   fast without its corrections, unless nu varies much or cells are extremely stretched. */
enum { FASDG_MOST_NODES_WITH_RIM = 9 };

/* The costs below were weighed at degree 4. For each unknown, those of a dense factor grow with the nodes. */
static inline double FasdgDenseCost(size_t nodes)
{
  return nodes > 125 ? (double)nodes / 125 : 1;
}

/* An element is solved exactly if its misfit and its range of nu both exceed this, times that cost. Scaling copes with
   its square. Above degree 10 in 3D a factor would take over 5 MB. */
#define FASDG_EXACT_MISFIT 10.0

/* The same for the range of a reaction. It must be larger, because a reaction matters to smooth errors only, which the
   overlap serves better than an exact solve without it. */
#define FASDG_EXACT_REACTION 100.0
enum { FASDG_EXACT_MOST_NODES = 11 * 11 * 11 };

/* Nu counts as smooth if one step between nodes makes less than this share of the misfits, in logarithms. Noise has
   0.75 or more, and a wave that is three cells long about 0.6. */
#define FASDG_SMOOTH_SHARE 0.7

/* An element joins a chain once it is this much thinner along one axis than along both others. Below that, subdomains
   do as well. */
#define FASDG_CHAIN_ASPECT 3.0

/* Chains and the safety net are for levels on which some element has this aspect ratio. Below it a few more steps cost
   less than their set-up. The net leaves out shear, so it is no help once that typically acts like the second ratio. */
#define FASDG_STRETCHED 10.0
#define FASDG_SHEARED 4.0

/* The weights with which chains and the low-order cycle are added to the subdomains. Each overshoots by up to 2 on its
   own, and corrects some of the same errors. */
#define FASDG_CHAIN_WEIGHT 0.7
#define FASDG_LOW_ORDER_WEIGHT 0.5

/* ---- The cycle ---- */

/* Layers of overlap are only padding where the subdomains cannot use them. So a level gets the fewest once this share
   of its elements has an irregular edge, or this share of its faces a jump. */
#define FASDG_MOSTLY_IRREGULAR 0.2
#define FASDG_MOSTLY_JUMPS 0.95

/* No extruded mesh has a larger share of irregular edges. Past it, as among split tetrahedra, a second layer has
   more nodes that float than true ones. */
#define FASDG_IRREGULAR_THROUGHOUT (1.0 / 3)

/* A deep overlap makes all 1D problems larger, so it needs this share of thin elements. */
#define FASDG_OFTEN_THIN 0.05

/* Up to this contrast between its children, an element stands for them well enough. */
#define FASDG_MERGED_CONTRAST 4.0

/* Plain sweeps need every model within this factor of its operator, with shear and jumps. One step of them is enough
   below this aspect ratio. */
#define FASDG_PLAIN_MISFIT 2.5
#define FASDG_PLAIN_ASPECT 3.5

/* The aspect ratios that cost as many steps as a chain, a jump on a face, and an element that is solved exactly. */
#define FASDG_CHAIN_HARDNESS 4.0
#define FASDG_JUMP_HARDNESS 4.0
#define FASDG_EXACT_HARDNESS 20.0

/* The smoothing steps of a level in one cycle: the most, beyond which the safety net is cheaper, and the fewest with
   that net, whose low-order matrix is a rough model. */
enum { FASDG_MOST_STEPS = 20, FASDG_LEAST_STEPS_WITH_NET = 4 };

/* In a plane a sweep is cheap beside the coarse levels, so it pays to take a step for each doubling of the worst
   misfit, up to this many. */
enum { FASDG_MOST_STEPS_FOR_WORST = 5 };

/* The weights make the sweep unsymmetric, and a Chebyshev polynomial of higher degree grows off the real axis. Its
   interval ends this far above the estimate, which is from below. */
enum { FASDG_MOST_CHEBYSHEV_DEGREE = 6, FASDG_LANCZOS_STEPS = 10 };
#define FASDG_CHEBYSHEV_MARGIN 1.1

/* Single precision has seven digits. It needs contrasts and aspect ratios below the first bound, and the energy of a
   constant between the other two. */
#define FASDG_SINGLE_CONTRAST 100.0
#define FASDG_SINGLE_LEAST_ENERGY 1e-3
#define FASDG_SINGLE_MOST_ENERGY 1e12

/* A solve is slow if an iteration leaves more than this share of the residual: 0.36 means 18 iterations for eight
   digits. A linear cycle or a stationary method may take 27, and the paper's coupling, which is slow by itself, 52. The
   share is a mean over a few iterations, and a stronger cycle pays only with a few more to go. */
#define FASDG_SLOW_RATE 0.36
#define FASDG_SLOW_RATE_LINEAR 0.5
#define FASDG_SLOW_RATE_FROZEN 0.7
enum { FASDG_RATE_WINDOW = 3, FASDG_ITERATIONS_TO_GO = 5 };

/* Continuous functions are stiffer than the discontinuous ones that they stand for, so their correction falls short.
   In a plane a weight gains nothing. */
#define FASDG_BARE_ROOT_WEIGHT 1.1

/* Up to these sizes, a factorisation on the root takes a few milliseconds. */
enum { FASDG_DIRECT_UNKNOWNS = 600, FASDG_DIRECT_VERTICES = 2500 };

#endif
