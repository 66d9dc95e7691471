/* Finds and measures the crackles in a separated 5 kHz signal. */
#ifndef STETHOS_CRACKLE_LIST_H
#define STETHOS_CRACKLE_LIST_H

#include "pipelines/method.h"

#define CRACKLE_RING 256

/* Starts as zeros. */
enum { PROMINENCE = 2 }; /* the place of that parameter in `crackles` */

typedef struct {
    int16_t sound[CRACKLE_RING];
    uint16_t sizes[CRACKLE_RING]; /* of the input; or 1 where a crackle is likely, if a score decides */
    int32_t size_sum;
    uint32_t pushed;
    bool warm; /* the ring lies past the start of the input */
} stethos_crackle_list;

/* Takes the hop in context->outputs[0], which is `delay` behind and was separated from `input`.
 * A crackle's peak is over `prominence` tenths of the input's mean size around it. */
void stethos_crackle_list_push(stethos_crackle_list *list, const stethos_context *context, const int16_t *input,
                               size_t hop, uint32_t delay, int32_t prominence);

/* The same for a method with a score of its own: any peak counts, if it lies in a `likely` hop. */
void stethos_crackle_list_push_scored(stethos_crackle_list *list, const stethos_context *context, size_t hop,
                                      uint32_t delay, bool likely);

#endif
