#include "link/command.h"

#include "link/frame.h"

static int base64_value(uint8_t c) {
    if (c >= 'A' && c <= 'Z') {
        return c - 'A';
    }
    if (c >= 'a' && c <= 'z') {
        return c - 'a' + 26;
    }
    if (c >= '0' && c <= '9') {
        return c - '0' + 52;
    }
    return c == '+' ? 62 : c == '/' ? 63 : -1;
}

static uint32_t announced(const stethos_parser *parser) {
    return COMMAND_HEADER + get16(parser->bytes + 1) + 4;
}

bool stethos_parser_feed(stethos_parser *parser, uint8_t byte, stethos_command *command) {
    int value = base64_value(byte);
    if (value < 0 || !parser->open) {
        parser->open = byte == '$';
        parser->length = parser->bit_count = 0;
        return false;
    }
    parser->bits = parser->bits << 6 | (uint32_t)value;
    parser->bit_count += 6;
    if (parser->bit_count < 8) {
        return false;
    }
    parser->bit_count -= 8;
    parser->bytes[parser->length++] = (uint8_t)(parser->bits >> parser->bit_count);
    if (parser->length < 3) {
        return false;
    }
    uint32_t total = announced(parser);
    parser->open = total <= COMMAND_MAX && parser->length < total;
    if (parser->length != total || stethos_crc32(parser->bytes, total - 4) != get32(parser->bytes + total - 4)) {
        return false;
    }
    command->type = parser->bytes[0];
    command->length = get16(parser->bytes + 1);
    command->stream = get16(parser->bytes + 3);
    command->index = get32(parser->bytes + 5);
    command->body = parser->bytes + COMMAND_HEADER;
    return true;
}

size_t stethos_parser_wanted(const stethos_parser *parser) {
    return parser->open && parser->length >= 3 ? announced(parser) - parser->length : 1;
}
