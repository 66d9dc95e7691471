/* The noise verdict, run beside another pipeline on a copy of its input at 2 kHz. */
#ifndef STETHOS_MONITOR_H
#define STETHOS_MONITOR_H

#include <stddef.h>
#include <stdint.h>

#include "stethos.h"

typedef struct stethos_monitor stethos_monitor;

/* Fills in the settings of `noise-detect` with which a device judges the input of a pipeline. */
void stethos_monitor_choose(stethos_settings *detector, const stethos_settings *beside);

size_t stethos_monitor_size(const stethos_settings *detector);

/* `memory` is aligned to 8 bytes. NULL if `rate` cannot be brought to 2 kHz. Findings count samples
 * at 2 kHz. */
stethos_monitor *stethos_monitor_init(void *memory, const stethos_settings *detector, uint32_t rate,
                                      stethos_finding_fn fn, void *user);

void stethos_monitor_push(stethos_monitor *m, const int16_t *samples, size_t count);

#endif
