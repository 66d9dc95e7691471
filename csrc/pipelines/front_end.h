/* The front of every `dilated` method: from a frame's spectrum, through the level of each band, to
 * the outputs of the network. */
#ifndef STETHOS_FRONT_END_H
#define STETHOS_FRONT_END_H

#include "models/layouts.h"

typedef struct {
    const stethos_model_shape *shape;
    stethos_dilated network;
    int32_t usual_q20[MAX_BANDS + 1]; /* running means of log2 power: each band, then their sum */
    uint32_t heard;                   /* frames that were not digital silence, up to a limit */
} stethos_front_end;

/* Forgets all that it has heard. `past` has the words that the shape's _PAST constant says. */
void stethos_front_end_init(stethos_front_end *front, const stethos_model_shape *shape, int32_t *past);

/* In: the packed spectrum of a frame, with `bits` fraction bits, and whether all its samples were
 * zero. Out: the network's outputs in Q14. */
void stethos_front_end_run(stethos_front_end *front, const void *model, const int32_t *spectrum, int bits, bool silent,
                           int32_t *outputs_q14);

/* Whether a Hann window over these samples holds only zeros. */
static inline bool is_silent(const int16_t *x, size_t count) {
    for (size_t i = 1; i < count; i++) { /* the window's first weight is zero */
        if (x[i]) {
            return false;
        }
    }
    return true;
}

#endif
