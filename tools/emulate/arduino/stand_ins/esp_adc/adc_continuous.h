// The names and field orders of ESP-IDF 5.3's continuous ADC driver, as far as the example uses them.
#pragma once
#include <Arduino.h>

enum adc_unit_t { ADC_UNIT_1, ADC_UNIT_2 };
enum adc_channel_t { ADC_CHANNEL_0 };
enum adc_digi_convert_mode_t { ADC_CONV_SINGLE_UNIT_1 = 1 };
enum adc_digi_output_format_t { ADC_DIGI_OUTPUT_FORMAT_TYPE1, ADC_DIGI_OUTPUT_FORMAT_TYPE2 };
enum { ADC_ATTEN_DB_12 = 3, ADC_BITWIDTH_12 = 12 };

struct adc_digi_output_data_t {
#if CONFIG_IDF_TARGET_ESP32
    struct {
        uint16_t data : 12, channel : 4;
    } type1;
#else
    struct {
        uint32_t data : 12, others : 20;
    } type2;
#endif
};

typedef struct adc_driver *adc_continuous_handle_t;
struct adc_continuous_handle_cfg_t {
    uint32_t max_store_buf_size, conv_frame_size;
};
struct adc_digi_pattern_config_t {
    uint8_t atten, channel, unit, bit_width;
};
struct adc_continuous_config_t {
    uint32_t pattern_num;
    adc_digi_pattern_config_t *adc_pattern;
    uint32_t sample_freq_hz;
    adc_digi_convert_mode_t conv_mode;
    adc_digi_output_format_t format;
};
struct adc_continuous_evt_data_t {
    uint8_t *conv_frame_buffer;
    uint32_t size;
};
typedef bool (*adc_continuous_callback_t)(adc_continuous_handle_t, const adc_continuous_evt_data_t *, void *);
struct adc_continuous_evt_cbs_t {
    adc_continuous_callback_t on_conv_done, on_pool_ovf;
};

esp_err_t adc_continuous_io_to_channel(int pin, adc_unit_t *, adc_channel_t *);
esp_err_t adc_continuous_new_handle(const adc_continuous_handle_cfg_t *, adc_continuous_handle_t *);
esp_err_t adc_continuous_config(adc_continuous_handle_t, const adc_continuous_config_t *);
esp_err_t adc_continuous_register_event_callbacks(adc_continuous_handle_t, const adc_continuous_evt_cbs_t *, void *);
esp_err_t adc_continuous_start(adc_continuous_handle_t);
