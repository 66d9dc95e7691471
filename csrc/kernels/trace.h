/* A record of each decision that rounding could tip, for comparison with the float twin. */
#ifndef STETHOS_TRACE_H
#define STETHOS_TRACE_H

#include <stdint.h>

typedef struct {
    void (*note)(void *user, int32_t decision); /* NULL when nobody listens */
    void *user;
} stethos_trace;

static inline int32_t traced(const stethos_trace *trace, int32_t decision) {
    if (trace->note) {
        trace->note(trace->user, decision);
    }
    return decision;
}

#endif
