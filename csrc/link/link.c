#include "link/link.h"

#include "kernels/fixed.h"
#include "link/capture.h"
#include "link/command.h"
#include "link/frame.h"
#include "link/monitor.h"
#include "pipelines/method.h"
#include "tables/models.h"

enum { START_UPLOAD = 1, START_MONITOR = 2, START_NAME = 6, NAME_BYTES = 16, START_PARAMS = 22, GAIN_UNSET = 255 };
enum { AUDIO_HEADER = 8, MAX_FINDINGS = 12, DEAD_ADC_SPAN = 2 << 12, REFUSED = -1 };

struct stethos_link {
    uint8_t *frame, *frame_end;
    stethos_parser parser;
    stethos_command command;
    stethos_capture capture;
    stethos_settings settings, monitor_settings;
    stethos *pipeline; /* NULL between streams */
    stethos_monitor *monitor;
    uint8_t *memory;
    uint32_t stream, flags, gain_db, end_reason;
    uint32_t index, segment, acknowledged, status_index, remaining, tail_sent;
    uint32_t findings, lost, clipped, saturations_before;
    bool prepared, known, limited, listening;
};

/* Indices wrap, so they are ordered by their difference. */
static bool at_or_before(uint32_t a, uint32_t b) {
    return b - a < 0x80000000u;
}

size_t stethos_link_size(void) {
    return sizeof(stethos_link);
}

stethos_link *stethos_link_init(void *memory, uint8_t *frame) {
    stethos_link *link = memory;
    clear_bytes(link, sizeof *link);
    link->frame = frame;
    return link;
}

static int32_t interpret(stethos_link *link) {
    const stethos_command *c = &link->command;
    bool ours = link->known && c->stream == link->stream;
    if (c->type == COMMAND_HELLO) {
        return STETHOS_LINK_HELLO;
    }
    if (c->type == COMMAND_START && !ours) {
        return STETHOS_LINK_START;
    }
    if (!link->pipeline) {
        return STETHOS_LINK_STRAY;
    }
    if (!ours) {
        return STETHOS_LINK_NOTHING;
    }
    switch (c->type) {
    case COMMAND_START:
        return STETHOS_LINK_REPEATED;
    case COMMAND_ALIVE:
        if (at_or_before(link->acknowledged, c->index) && at_or_before(c->index, link->index)) {
            link->acknowledged = c->index;
        }
        return STETHOS_LINK_ALIVE;
    case COMMAND_RESTART:
        return c->index == link->segment ? STETHOS_LINK_RESTART : STETHOS_LINK_ALIVE;
    case COMMAND_STOP:
        return STETHOS_LINK_STOP;
    case COMMAND_SAMPLES:
        return c->index == link->index && link->flags & START_UPLOAD ? STETHOS_LINK_SAMPLES : STETHOS_LINK_REPEATED;
    default:
        return STETHOS_LINK_NOTHING;
    }
}

int32_t stethos_link_receive(stethos_link *link, const uint8_t *bytes, size_t count) {
    link->command.type = 0;
    for (size_t i = 0; i < count; i++) {
        if (stethos_parser_feed(&link->parser, bytes[i], &link->command)) {
            return interpret(link);
        }
    }
    return STETHOS_LINK_NOTHING;
}

static int32_t room(const stethos_link *link) {
    return link->limited && link->remaining < STETHOS_LINK_BLOCK ? (int32_t)link->remaining : STETHOS_LINK_BLOCK;
}

/* 0 for none, or the network's number from 1. */
static uint32_t model_of(const stethos_link *link) {
    return link->prepared ? link->settings.pipeline->methods[link->settings.values[0]]->model : 0;
}

static size_t model_size(const stethos_link *link) {
    return model_of(link) ? sizeof(stethos_mask_model) : 0;
}

int32_t stethos_link_get(const stethos_link *link, int32_t what) {
    if (what == STETHOS_LINK_MODEL_AT || what == STETHOS_LINK_MODEL_BYTES) {
        return (int32_t)(model_size(link) * (what == STETHOS_LINK_MODEL_AT ? model_of(link) - 1 : 1));
    }
    if (what == STETHOS_LINK_WANTED) {
        return (int32_t)stethos_parser_wanted(&link->parser);
    }
    switch (link->pipeline ? what : REFUSED) {
    case STETHOS_LINK_RATE:
        return (int32_t)stethos_rate(link->pipeline);
    case STETHOS_LINK_UPLOADING:
        return link->flags & START_UPLOAD;
    case STETHOS_LINK_ROOM:
        return room(link);
    case STETHOS_LINK_AHEAD:
        return (link->index - link->acknowledged) & 0x3fffffff;
    case STETHOS_LINK_STATUS_DUE:
        return link->index - link->status_index >= stethos_rate(link->pipeline);
    case STETHOS_LINK_POSITION:
        return link->index & 0x3fffffff;
    default:
        return REFUSED;
    }
}

static size_t monitor_size(const stethos_link *link) {
    return link->flags & START_MONITOR ? (stethos_monitor_size(&link->monitor_settings) + 7) & ~(size_t)7 : 0;
}

int32_t stethos_link_prepare(stethos_link *link) {
    const stethos_command *c = &link->command;
    if (link->pipeline || c->type != COMMAND_START || c->length < START_PARAMS || (c->length - START_PARAMS) % 4) {
        return REFUSED;
    }
    char name[NAME_BYTES + 1];
    for (size_t i = 0; i <= NAME_BYTES; i++) {
        name[i] = i < NAME_BYTES ? (char)c->body[START_NAME + i] : '\0';
    }
    size_t count = (c->length - START_PARAMS) / 4;
    link->prepared = false;
    link->flags = c->body[0];
    link->gain_db = c->body[1];
    link->remaining = get32(c->body + 2);
    link->limited = link->remaining != 0;
    if (!stethos_preset(&link->settings, name, "default") || count > link->settings.pipeline->param_count ||
        link->flags > (START_UPLOAD | START_MONITOR) ||
        (link->gain_db > CAPTURE_MAX_GAIN_DB && link->gain_db != GAIN_UNSET)) {
        return REFUSED;
    }
    for (size_t i = 0; i < count; i++) {
        link->settings.values[i] = (int32_t)get32(c->body + START_PARAMS + 4 * i);
    }
    stethos_monitor_choose(&link->monitor_settings, &link->settings);
    size_t size = stethos_size(&link->settings);
    link->prepared = size != 0;
    return size ? (int32_t)(model_size(link) + monitor_size(link) + size) : REFUSED;
}

static void add_finding(stethos_link *link, const stethos_finding *finding, uint32_t origin) {
    if (link->findings < MAX_FINDINGS) { /* crackles are 50 samples apart, so a block has at most 7 */
        link->findings++;
        link->frame_end = put16(put16(put32(link->frame_end, finding->start), finding->length), origin);
        for (size_t i = 0; i < STETHOS_FINDING_VALUES; i++) {
            link->frame_end = put32(link->frame_end, (uint32_t)finding->values[i]);
        }
    }
}

static void from_pipeline(void *link, const stethos_finding *finding) {
    add_finding(link, finding, 0);
}

static void from_monitor(void *link, const stethos_finding *finding) {
    add_finding(link, finding, 1);
}

static void begin_segment(stethos_link *link) {
    uint8_t *memory = link->memory + model_size(link);
    link->pipeline = stethos_init(memory + monitor_size(link), stethos_size(&link->settings), &link->settings);
    stethos_use_model(link->pipeline, link->memory);
    stethos_on_finding(link->pipeline, from_pipeline, link);
    link->monitor = NULL;
    if (link->flags & START_MONITOR) {
        link->monitor =
            stethos_monitor_init(memory, &link->monitor_settings, stethos_rate(link->pipeline), from_monitor, link);
    }
    link->segment = link->index;
    link->tail_sent = 0;
}

static void reset_range(stethos_link *link) {
    link->capture.range.low = INT32_MAX;
    link->capture.range.high = INT32_MIN;
    link->capture.range.at_rail = 0;
    link->status_index = link->index;
}

int32_t stethos_link_start(stethos_link *link, void *memory, size_t size) {
    int32_t needed = stethos_link_prepare(link);
    if (needed < 0 || size < (size_t)needed ||
        (model_of(link) && stethos_crc32(memory, model_size(link)) != stethos_mask_model_crcs[model_of(link) - 1])) {
        return REFUSED;
    }
    link->memory = memory;
    link->stream = link->command.stream;
    link->index = link->acknowledged = link->command.index;
    link->lost = link->clipped = link->saturations_before = 0;
    link->known = true;
    link->listening = false;
    begin_segment(link);
    reset_range(link);
    return 0;
}

int32_t stethos_link_listen(stethos_link *link, int32_t format, int32_t factor, int32_t gain_db) {
    gain_db = link->gain_db == GAIN_UNSET ? gain_db : (int32_t)link->gain_db;
    link->listening = link->pipeline && (format == CAPTURE_ADC12 || format == CAPTURE_I2S32) &&
                      stethos_capture_init(&link->capture, (stethos_word_format)format, factor, gain_db);
    return link->listening ? 0 : REFUSED;
}

int32_t stethos_link_capture(stethos_link *link, const void *ring, size_t ring_bytes, int32_t first, int32_t count,
                             int16_t *samples) {
    const stethos_fir *fir = &link->capture.fir;
    size_t words = link->capture.format == CAPTURE_ADC12 ? ring_bytes / 2 : ring_bytes / 4;
    if (!link->listening || first < 0 || (size_t)first >= words || count < 0 || (size_t)count > words ||
        mul_wide(count, fir->in_step) > STETHOS_LINK_BLOCK * fir->out_step) {
        return REFUSED;
    }
    return (int32_t)stethos_capture_run(&link->capture, ring, words, (size_t)first, (size_t)count, samples);
}

int32_t stethos_link_uploaded(stethos_link *link, int16_t *samples) {
    if (link->command.type != COMMAND_SAMPLES) {
        return REFUSED;
    }
    int32_t count = min32((int32_t)link->command.length / 2, room(link));
    for (int32_t i = 0; i < count; i++) {
        samples[i] = (int16_t)get16(link->command.body + 2 * i);
    }
    return count;
}

static int32_t seal(stethos_link *link, uint32_t type, uint32_t stream, uint32_t index, const uint8_t *end) {
    return (int32_t)stethos_frame_seal(link->frame, type, stream, index, (size_t)(end - link->frame) - FRAME_HEADER);
}

/* Outputs are written straight into the frame, so the processor must be little-endian. */
static int32_t audio_frame(stethos_link *link, uint32_t type, const int16_t *samples, size_t count) {
    uint8_t *payload = link->frame + FRAME_HEADER;
    int16_t *first = (int16_t *)(void *)(payload + AUDIO_HEADER), *next = first, *outputs[STETHOS_MAX_OUTPUTS];
    for (size_t i = 0; type == FRAME_AUDIO && i < count; i++) {
        *next++ = samples[i];
    }
    for (size_t k = 0; k < stethos_outputs(link->pipeline); k++, next += count) {
        outputs[k] = next;
    }
    link->frame_end = (uint8_t *)next;
    link->findings = 0;
    stethos_push(link->pipeline, samples, count, outputs);
    if (link->monitor && type == FRAME_AUDIO) {
        stethos_monitor_push(link->monitor, samples, count);
    }
    put16(put32(payload, link->segment), (uint32_t)count);
    payload[6] = (uint8_t)(stethos_outputs(link->pipeline) + (type == FRAME_AUDIO));
    payload[7] = (uint8_t)link->findings;
    return seal(link, type, link->stream, link->index + link->tail_sent, link->frame_end);
}

static void advance(stethos_link *link, uint32_t count) {
    link->index += count;
    link->remaining -= link->limited ? count : 0;
}

int32_t stethos_link_push(stethos_link *link, const int16_t *samples, int32_t count) {
    if (!link->pipeline || link->tail_sent || count < 1 || count > room(link)) {
        return REFUSED;
    }
    int32_t low = INT16_MAX, high = INT16_MIN;
    for (int32_t i = 0; i < count; i++) {
        link->clipped += abs32(samples[i]) >= INT16_MAX;
        low = min32(low, samples[i]);
        high = max32(high, samples[i]);
    }
    if (!link->listening) {
        link->capture.range.low = min32(link->capture.range.low, shift_up(low, 8));
        link->capture.range.high = max32(link->capture.range.high, shift_up(high, 8));
    }
    int32_t length = audio_frame(link, FRAME_AUDIO, samples, (size_t)count);
    advance(link, (uint32_t)count);
    return length;
}

int32_t stethos_link_tail(stethos_link *link) {
    if (!link->pipeline) {
        return REFUSED;
    }
    int32_t count = min32((int32_t)(stethos_delay(link->pipeline) - link->tail_sent), STETHOS_LINK_BLOCK);
    if (count == 0 || link->index == link->segment) {
        return 0;
    }
    int16_t zeros[STETHOS_LINK_BLOCK];
    clear_bytes(zeros, sizeof zeros);
    int32_t length = audio_frame(link, FRAME_TAIL, zeros, (size_t)count);
    link->tail_sent += (uint32_t)count;
    return length;
}

int32_t stethos_link_restart(stethos_link *link, int32_t lost) {
    if (!link->pipeline || lost < 0) {
        return REFUSED;
    }
    uint32_t skipped = link->limited && (uint32_t)lost > link->remaining ? link->remaining : (uint32_t)lost;
    advance(link, skipped);
    link->lost += skipped;
    link->capture.primed = link->capture.primed && !lost;
    link->saturations_before += stethos_saturations(link->pipeline);
    begin_segment(link);
    return 0;
}

int32_t stethos_link_status(stethos_link *link, int32_t worst_us, int32_t load_permille, int32_t free_heap,
                            int32_t short_writes) {
    if (!link->pipeline) {
        return REFUSED;
    }
    const stethos_input_range *range = &link->capture.range;
    bool heard = range->low <= range->high, adc = link->listening && link->capture.format == CAPTURE_ADC12;
    bool long_enough = link->index - link->status_index >= stethos_rate(link->pipeline) / 2;
    link->clipped += range->at_rail;
    uint8_t *at = put32(put32(link->frame + FRAME_HEADER, link->lost), link->clipped);
    at = put32(at, link->saturations_before + stethos_saturations(link->pipeline));
    at = put32(put32(at, (uint32_t)short_writes), (uint32_t)worst_us);
    at = put32(put32(at, (uint32_t)load_permille), (uint32_t)free_heap);
    at = put32(put32(at, heard ? (uint32_t)range->low : 0), heard ? (uint32_t)range->high : 0);
    at = put32(at, heard && long_enough && range->high - range->low <= (adc ? DEAD_ADC_SPAN : 0));
    reset_range(link);
    return seal(link, FRAME_STATUS, link->stream, link->index, at);
}

static int32_t end_frame(stethos_link *link) {
    uint8_t *at = put32(put32(link->frame + FRAME_HEADER, link->end_reason), link->segment);
    return seal(link, FRAME_END, link->stream, link->index, at);
}

int32_t stethos_link_end(stethos_link *link, int32_t reason) {
    link->pipeline = NULL;
    link->monitor = NULL;
    link->memory = NULL;
    link->listening = false;
    link->end_reason = (uint32_t)reason;
    return end_frame(link);
}

int32_t stethos_link_idle(stethos_link *link) {
    if (link->known && link->command.stream == link->stream) {
        return end_frame(link);
    }
    return seal(link, FRAME_IDLE, link->command.stream, 0, link->frame + FRAME_HEADER);
}

int32_t stethos_link_text(stethos_link *link, int32_t type, const uint8_t *text, size_t length) {
    if ((type != FRAME_INFO && type != FRAME_ERROR) || length > FRAME_MAX_PAYLOAD) {
        return REFUSED;
    }
    for (size_t i = 0; i < length; i++) {
        link->frame[FRAME_HEADER + i] = text[i];
    }
    link->known = link->known && (type != FRAME_INFO || link->pipeline); /* a new host may reuse any id */
    return seal(link, (uint32_t)type, link->command.stream, 0, link->frame + FRAME_HEADER + length);
}
