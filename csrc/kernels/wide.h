/* Products wider than 32 bits. Both forms give the exact result, hence the same bits.
 *
 * A q18_sum is round(sum of x * tap / 2^18), halves rounding up. It holds while the result is
 * under STETHOS_WORK_LIMIT in magnitude, and the positive taps and the negative taps each sum to
 * less than 1.99. Every wavelet offered meets that (db10 is nearest, at 1.97).
 */
#ifndef STETHOS_WIDE_H
#define STETHOS_WIDE_H

#define STETHOS_WORK_LIMIT ((1 << 25) - (1 << 14))

#if defined(STETHOS_SPLIT_MULTIPLY) || !defined(__GNUC__) || (defined(__thumb__) && !defined(__thumb2__))
#include "kernels/wide_split.h"
#else
#include "kernels/wide_native.h"
#endif

#endif
