/* The text that a device in C sends: who it is, and why it refuses. */
#ifndef STETHOS_SAYINGS_H
#define STETHOS_SAYINGS_H

#include "link/link.h"
#include "stethos_device.h"

/* Each builds a frame and returns its length, as in link.h. */
int32_t stethos_say_info(stethos_link *link, const stethos_port *port);

/* Ends any stream. A `#` in the reason stands for the number. */
int32_t stethos_say_error(stethos_link *link, const char *reason, uint32_t number);

#endif
