/* Reads host-to-device commands: `$`, then base64. docs/wire.md is the specification.
 *
 * For any input: nothing is written outside the parser; a command is returned only if its length and
 * CRC are right; and a `$` always starts afresh, so no garbage can hide the command after it.
 */
#ifndef STETHOS_COMMAND_H
#define STETHOS_COMMAND_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { COMMAND_HELLO = 1, COMMAND_START, COMMAND_ALIVE, COMMAND_RESTART, COMMAND_STOP, COMMAND_SAMPLES, COMMAND_MODEL };
enum { COMMAND_HEADER = 9, COMMAND_MAX_BODY = 320, COMMAND_MAX = COMMAND_HEADER + COMMAND_MAX_BODY + 4 };

/* Starts as zeros. */
typedef struct {
    uint8_t bytes[COMMAND_MAX];
    uint32_t length, bits, bit_count;
    bool open;
} stethos_parser;

/* `body` points into the parser, and lasts until its next byte. */
typedef struct {
    uint32_t type, stream, index, length;
    const uint8_t *body;
} stethos_command;

/* True when `byte` completes a command. */
bool stethos_parser_feed(stethos_parser *parser, uint8_t byte, stethos_command *command);

/* How many more bytes the command under way surely has; at least 1. */
size_t stethos_parser_wanted(const stethos_parser *parser);

#endif
