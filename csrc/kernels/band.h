/* Statistics and thresholds of one band of work samples. None can overflow for count <= 8192. */
#ifndef STETHOS_BAND_H
#define STETHOS_BAND_H

#include <stddef.h>

#include "kernels/trace.h"

/* The standard deviation about the mean, over count - 1. 0 for fewer than two samples. */
int32_t stethos_band_deviation(const int32_t *x, size_t count);

/* That deviation times a factor of at most 16. */
int32_t stethos_band_threshold(const int32_t *x, size_t count, int32_t factor_q20);

/* Keep what is at or above the threshold: whole (hard), or less the threshold (soft). */
void stethos_keep_hard(int32_t *x, size_t count, int32_t threshold);
void stethos_keep_soft(int32_t *x, size_t count, int32_t threshold);

/* Leave what the two above take away. */
void stethos_remove_hard(int32_t *x, size_t count, int32_t threshold, const stethos_trace *trace);
void stethos_remove_soft(int32_t *x, size_t count, int32_t threshold);

#endif
