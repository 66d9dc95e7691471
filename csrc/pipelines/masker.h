/* A `dilated` method that weights the bands of an STFT. Output 0 is what the gains keep, and output 1 the rest. */
#ifndef STETHOS_MASKER_H
#define STETHOS_MASKER_H

#include "pipelines/front_end.h"
#include "pipelines/spectra.h"

enum { MASK_BIAS = 1 }; /* the place of this parameter in every pipeline that has it */

#define MASK_BIAS_PARAM(text)                                                                                          \
    {.name = "mask_bias",                                                                                              \
     .low = -8000,                                                                                                     \
     .high = 8000,                                                                                                     \
     BOTH_PRESETS(0),                                                                                                  \
     .methods = FOR_NETWORK | FOR_DILATED,                                                                             \
     .help = HELP("thousandths of a logit; " text)}

/* `sizes` is the prefix of the pipeline's constants in models/weights.h. */
#define MASK_METHOD(sizes, weights, state, set_up, run, canceller)                                                     \
    {.window = sizes##_WINDOW,                                                                                         \
     .hop = sizes##_HOP,                                                                                               \
     .delay = sizes##_WINDOW,                                                                                          \
     .state_size = sizeof(state),                                                                                      \
     .init = set_up,                                                                                                   \
     .process = run,                                                                                                   \
     .model = &weights,                                                                                                \
     .cancel_hum = canceller}

/* Its `front_end` is initialised with a past that follows it in the pipeline's state. */
typedef struct {
    stethos_spectra spectra;
    stethos_front_end front_end;
    int32_t logits_q14[DILATED_MAX_OUTPUTS]; /* of the latest frame to be weighted, then any further outputs */
} stethos_dilated_masker;

/* A method's process(), for a state that begins with the masker. */
void stethos_dilated_mask(void *state, stethos_context *context);

#endif
