/* noise-detect. The paper is Ramos et al.: power ratios of slow envelopes, and an RBF SVM. */
#include "kernels/layer.h"
#include "pipelines/method.h"
#include "pipelines/noise_features.h"
#include "tables/models.h"

enum { METHOD, THRESHOLD };

static const stethos_param params[] = {
    METHOD_PARAM,
    {"threshold", -10000, 10000, {1500, 0}, FOR_BOTH, NULL, HELP("least score of a noisy frame, in thousandths")},
};

static void judge(const stethos_context *context, int32_t score_q16) {
    bool noisy = mul_wide(score_q16, 1000) >= context->params[THRESHOLD] * 65536;
    stethos_finding frame = {
        context->position - NOISE_FRAME, NOISE_FRAME, {traced(&context->trace, noisy), score_q16, 0}};
    report(context, &frame);
}

typedef struct {
    stethos_imbalance imbalance;
    int32_t step;
} paper_state;

static void paper_init(void *state, const int32_t *p) {
    (void)state;
    (void)p;
}

static void paper_process(void *state, stethos_context *context) {
    paper_state *s = state;
    stethos_imbalance_add(&s->imbalance, context->window, s->step++);
    if (s->step == NOISE_FRAME / IMBALANCE_HOP) {
        int32_t features_q14[IMBALANCE_FEATURES];
        stethos_imbalance_finish(&s->imbalance, features_q14, &context->trace);
        judge(context, stethos_svm_score(&stethos_noise_svm, features_q14));
        s->step = 0;
    }
}

typedef struct {
    stethos_texture texture;
    int32_t step;
} network_state;

static void network_init(void *state, const int32_t *p) {
    (void)p;
    stethos_texture_init(&((network_state *)state)->texture);
}

static int32_t network_score(const stethos_texture *texture) {
    const stethos_noise_network *model = &stethos_noise_model;
    int32_t x[TEXTURE_FEATURES], hidden[NOISE_HIDDEN], score_q20;
    stethos_texture_finish(texture, x);
    for (size_t i = 0; i < TEXTURE_FEATURES; i++) {
        x[i] -= shift_up(model->centre_q6[i], ACTIVATION_BITS - WEIGHT_BITS);
    }
    layer_sums(model->hidden, model->hidden_bias, x, TEXTURE_FEATURES, hidden, NOISE_HIDDEN);
    layer_rectify(hidden, NOISE_HIDDEN);
    layer_sums(model->score, &model->score_bias, hidden, NOISE_HIDDEN, &score_q20, 1);
    return shift_down(score_q20, 4);
}

static void network_process(void *state, stethos_context *context) {
    network_state *s = state;
    stethos_texture_add(&s->texture, context->window, s->step++);
    if (s->step == NOISE_FRAME / TEXTURE_HOP) {
        judge(context, network_score(&s->texture));
        s->step = 0;
    }
}

static const stethos_method paper = {IMBALANCE_WINDOW, IMBALANCE_HOP, 0, sizeof(paper_state),
                                     paper_init,       paper_process, 0};
static const stethos_method network = {TEXTURE_WINDOW, TEXTURE_HOP,     0, sizeof(network_state),
                                       network_init,   network_process, 0};

const stethos_pipeline stethos_noise_detect = {
    .name = "noise-detect",
    .help = HELP("Tells clean from noisy 3 s frames of heart sound (Ramos et al.)"),
    .rate = 2000,
    .param_count = COUNT_OF(params),
    .params = params,
    .methods = {&paper, &network},
    .findings = HELP("frames"),
    .fields = {{HELP("noisy"), 0, 0, NULL}, {HELP("score"), 65536, 1311, NULL}},
    .shortest = NOISE_FRAME,
};
