/* Layers whose constants are packed into few bits, for --optimize size. They unpack those in every
 * inference, and give the same bits as conv.h and lookup.h.
 *
 * A layer's code is a series of signed numbers, lowest bit first. Each is folded onto 0, 1, 2...
 * (from 0, -1, 1...) and written in a Rice code: its lowest `k` bits, then a one for each 2^k in
 * the rest, and then a zero. That takes 25 bits at most. edgeecg/compiler/tuning/compact.py writes
 * the series in the order in which these kernels read it. */
#ifndef EDGEECG_NN_COMPACT_H
#define EDGEECG_NN_COMPACT_H

#include "conv.h"

/* edgeecg_nn_conv_t starts with int32 members: so many of its axes, and so many of its channels. */
#define EDGEECG_NN_AXIS_NUMBERS 14
#define EDGEECG_NN_SHAPE_NUMBERS 17
#define EDGEECG_NN_LOW_BITS 23    /* of a multiplier; the others go with its shift */
#define EDGEECG_NN_USUAL_ZEROS 10 /* at the end of those */
#define EDGEECG_NN_USUAL_K 5      /* of weights */

typedef struct {
    const uint8_t *next;
    uint32_t bits, count; /* that are read, but not yet taken */
} edgeecg_nn_reader_t;

/* Takes one number or more, stores them as bytes up to `end`, and gives the last one whole. */
EDGEECG_OUTLINE int32_t edgeecg_nn_take(edgeecg_nn_reader_t *reader, int32_t k, int8_t *to,
                                        const int8_t *end) {
    const uint32_t step = 1u << k;
    uint32_t bits = reader->bits, count = reader->count;
    int32_t number;
    do {
        for (; count < 25; count += 8) {
            bits |= (uint32_t)*reader->next++ << count;
        }
        uint32_t folded = bits & (step - 1);
        for (bits >>= k; bits & 1; bits >>= 1) {
            folded += step;
            count--;
        }
        bits >>= 1;
        count -= (uint32_t)k + 1;
        number = (int32_t)(folded >> 1) ^ -(int32_t)(folded & 1);
        *to++ = (int8_t)number;
    } while (to != end);
    reader->bits = bits;
    reader->count = count;
    return number;
}

EDGEECG_OUTLINE int32_t edgeecg_nn_number(edgeecg_nn_reader_t *reader, int32_t k) {
    int8_t unused;
    return edgeecg_nn_take(reader, k, &unused, &unused + 1);
}

/* `spans` has in turn the lengths of stretches of taps that are in the code, and of stretches that
 * no filter weighs. */
static inline void edgeecg_nn_take_weights(edgeecg_nn_reader_t *reader, const uint8_t *spans,
                                           int8_t *weights, int32_t count) {
    const int32_t k = edgeecg_nn_number(reader, 0) + EDGEECG_NN_USUAL_K;
    for (const int8_t *end = weights + count; weights != end;) {
        edgeecg_nn_take(reader, k, weights, weights + *spans);
        weights += *spans++;
        for (int32_t idle = *spans++; idle; idle--) {
            *(volatile int8_t *)weights++ = 0; /* else it may become a call to memset */
        }
    }
}

typedef struct {
    int8_t axis_k, channel_k, limit_k, bias_k, scale_k, usual_shift, block_filters;
} edgeecg_nn_header_t;

/* The scale is a number of floating point, counted from the usual shift. It has only the bits that
 * some output depends on. */
static inline void edgeecg_nn_take_filter(edgeecg_nn_reader_t *reader,
                                          const edgeecg_nn_header_t *header,
                                          edgeecg_nn_filter_t *filter) {
    const int32_t high_bits = 30 - EDGEECG_NN_LOW_BITS, low_one = 1 << EDGEECG_NN_LOW_BITS;
    filter->bias = edgeecg_nn_number(reader, header->bias_k);
    const int32_t high = edgeecg_nn_number(reader, header->scale_k);
    const int32_t zeros = edgeecg_nn_number(reader, 1) + EDGEECG_NN_USUAL_ZEROS;
    const int32_t low = edgeecg_nn_number(reader, EDGEECG_NN_LOW_BITS - zeros) * (1 << zeros);
    filter->scale.shift = header->usual_shift + (high >> high_bits);
    filter->scale.multiplier =
        (1 << 30) + low_one / 2 + (high & ((1 << high_bits) - 1)) * low_one + low;
}

/* Apart, it takes less flash where registers are few. */
EDGEECG_OUTLINE void edgeecg_nn_compact_outputs(const edgeecg_nn_conv_t *layer,
                                                const edgeecg_nn_block_t *block,
                                                const edgeecg_nn_filter_t *filters, int32_t top,
                                                int32_t left, int8_t *output) {
    edgeecg_nn_conv_outputs(layer, block, filters, top, left, output);
}

/* A block of filters at a time passes over the whole input. `scratch` takes their weights.
 *
 * Ahead of the numbers come the count of the spans, and those. With none, the weights are not
 * packed, and lie between the shape and the filters. */
EDGEECG_OUTLINE void edgeecg_nn_compact(const uint8_t *code, const int8_t *input, int8_t *output,
                                        void *scratch) {
    edgeecg_nn_reader_t reader = {code + 1 + code[0], 0, 0};
    edgeecg_nn_header_t header;
    edgeecg_nn_take(&reader, 2, (int8_t *)&header, (int8_t *)(&header + 1));
    union {
        edgeecg_nn_conv_t conv;
        int32_t numbers[EDGEECG_NN_SHAPE_NUMBERS];
    } shape;
    const edgeecg_nn_conv_t *layer = &shape.conv;
    for (int32_t at = 0; at < EDGEECG_NN_SHAPE_NUMBERS; at++) {
        const int32_t k = at < EDGEECG_NN_AXIS_NUMBERS ? header.axis_k : header.channel_k;
        shape.numbers[at] = edgeecg_nn_number(&reader, k) + 1;
    }
    const int32_t filter_count = edgeecg_nn_number(&reader, header.channel_k);
    int8_t *const bytes = (int8_t *)&shape + sizeof shape.numbers;
    for (size_t at = 0; at <= sizeof layer->range; at++) { /* most are near -128 or 127 */
        bytes[at] = (int8_t)(edgeecg_nn_number(&reader, header.limit_k) ^ INT8_MIN);
    }

    edgeecg_nn_block_t block;
    block.filter_size = layer->rows.taps * layer->columns.taps * layer->group_channels;
    block.input = input;
    block.weights = (const int8_t *)scratch;
    if (!code[0]) {
        reader.next -= reader.count / 8;
        block.weights = (const int8_t *)reader.next;
        reader.next += filter_count * block.filter_size;
        reader.bits = reader.count = 0;
    }
    for (int32_t first = 0, rest = layer->group_filters; first < filter_count;
         first += block.count) {
        edgeecg_nn_filter_t filters[EDGEECG_NN_BLOCK];
        block.count = rest < header.block_filters ? rest : header.block_filters;
        for (int32_t at = 0; at < block.count; at++) {
            if (code[0]) {
                edgeecg_nn_take_weights(&reader, code + 1,
                                        (int8_t *)scratch + at * block.filter_size,
                                        block.filter_size);
            }
            edgeecg_nn_take_filter(&reader, &header, &filters[at]);
        }
        int32_t to = first;
        for (int32_t top = 0; top < layer->rows.positions; top += layer->pool_rows) {
            for (int32_t left = 0; left < layer->columns.positions; left += layer->pool_columns) {
                edgeecg_nn_compact_outputs(layer, &block, filters, top, left, output + to);
                to += filter_count;
            }
        }
        block.weights += code[0] ? 0 : block.count * block.filter_size;
        if ((rest -= block.count) == 0) {
            rest = layer->group_filters;
            block.input += layer->group_channels;
        }
    }
}

/* The numbers are the steps from each result to the next, and the count of elements. Three bytes
 * come ahead of them: the first result, and the `k` of each. `scratch` takes the table. */
EDGEECG_OUTLINE void edgeecg_nn_compact_lookup(const uint8_t *code, const int8_t *input,
                                               int8_t *output, void *scratch) {
    int8_t *table = (int8_t *)scratch;
    edgeecg_nn_reader_t reader = {code + 3, 0, 0};
    edgeecg_nn_take(&reader, code[1], table + 1, table + 256);
    table[0] = (int8_t)code[0];
    for (int32_t at = 1; at < 256; at++) {
        table[at] = (int8_t)(table[at] + table[at - 1]);
    }
    for (int32_t at = edgeecg_nn_number(&reader, code[2]) - 1; at >= 0; at--) {
        output[at] = table[input[at] + 128];
    }
}

#endif
