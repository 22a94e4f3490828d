/* The constant description of each kind of layer. The compiler writes these as tables, and
 * Python fills the same structs through cffi, so this file keeps to what cffi can parse.
 *
 * Tensors are int8, stored as [row][column][channel]. The kernels trust their description: the
 * compiler has checked that it stays inside the tensors. An output overlaps an input only where
 * the kernel has read all that it overwrites: see `leads` in edgeecg/compiler/layers.py. */
#ifndef EDGEECG_NN_LAYERS_H
#define EDGEECG_NN_LAYERS_H

#include <stdint.h>

/* Stands for multiplier * 2^(shift - 31). */
typedef struct {
    int32_t multiplier; /* above INT32_MIN */
    int32_t shift;      /* -31 to 30 */
} edgeecg_nn_scale_t;

typedef struct {
    int32_t bias;
    edgeecg_nn_scale_t scale;
} edgeecg_nn_filter_t;

/* The same in 8 bytes, for a bias below 2^26 in size and a scale below 1/2. */
typedef struct {
    int32_t bias_and_shift; /* 32 times the bias, plus the shift to the right */
    int32_t multiplier;     /* 2^30 or more */
} edgeecg_nn_packed_t;

typedef struct {
    int8_t zero_point;
    int8_t low, high; /* the fused activation */
} edgeecg_nn_range_t;

/* How a window slides along the height or the width. */
typedef struct {
    int32_t size;      /* of the input */
    int32_t positions; /* of the window */
    int32_t taps, stride, dilation;
    int32_t padding; /* before the input */
} edgeecg_nn_axis_t;

typedef struct {
    int32_t rows, depth, units;
    int8_t input_zero_point;
    edgeecg_nn_range_t range;
    const int8_t *weights; /* [unit][depth] */
    const edgeecg_nn_filter_t *filters;
} edgeecg_nn_dense_t;

/* Any convolution, with the max-pooling that follows it. */
typedef struct {
    edgeecg_nn_axis_t rows, columns;
    int32_t pool_rows, pool_columns; /* they divide the positions; 1 for no pooling */
    int32_t channels;
    int32_t group_channels, group_filters; /* each group of filters has its share of channels */
    int8_t input_zero_point;
    edgeecg_nn_range_t range;
    const int8_t *weights; /* [filter][row][column][channel of its group] */
    const edgeecg_nn_filter_t *filters;
} edgeecg_nn_conv_t;

/* The way of the tuned convolutions over their input, whose padding is already in place. All
 * distances are in input elements. */
typedef struct {
    uint16_t rows, columns; /* of the output */
    uint16_t row_step, column_step;
    uint16_t phase_count, read_count;
    const uint16_t *phases; /* where each of the windows starts whose maximum is one output */
    const uint16_t *reads;  /* where each read of a window starts */
} edgeecg_nn_walk_t;

typedef enum {
    EDGEECG_NN_UNPACKED = 1,  /* the filters */
    EDGEECG_NN_IDLE_TAPS = 2, /* every filter's weights start with so many zeros */
    EDGEECG_NN_IN_FOURS = 4   /* from the first on, each four reads lie end to end */
} edgeecg_nn_option_t;

/* A convolution or dense layer for the tuned kernels. Its biases include the input's zero point,
 * and sums with their bias stay below 2^30 in size. */
typedef struct {
    edgeecg_nn_walk_t walk;
    uint16_t filter_count;
    /* A window may be read in parts: the groups of channels, or the pieces of a long window. */
    uint16_t part_count, part_step, part_filters;
    uint8_t options; /* edgeecg_nn_option_t */
    edgeecg_nn_range_t range;
    const int8_t *weights; /* in the order that the kernel states */
    const void *filters;   /* edgeecg_nn_packed_t, or else edgeecg_nn_filter_t */
} edgeecg_nn_tuned_t;

typedef struct {
    edgeecg_nn_axis_t rows, columns;
    int32_t channels;
    uint8_t average; /* 0 takes the maximum */
    edgeecg_nn_range_t range;
} edgeecg_nn_pool_t;

/* The mean or the sum over the middle axis of [outer][count][inner]. */
typedef struct {
    int32_t outer, count, inner;
    edgeecg_nn_filter_t filter; /* the bias removes the zero points, a mean's scale divides */
    edgeecg_nn_range_t range;
} edgeecg_nn_mean_t;

typedef struct {
    int32_t period; /* its elements repeat after so many */
    int32_t zero_point;
    edgeecg_nn_scale_t scale; /* to the common scale of a sum */
} edgeecg_nn_operand_t;

typedef enum {
    EDGEECG_NN_ADD = 0,
    EDGEECG_NN_SUB = 1,
    EDGEECG_NN_MUL = 2,
    EDGEECG_NN_SUB_FROM = 3 /* the second less the first, in the tuned kernels alone */
} edgeecg_nn_operation_t;

typedef struct {
    int32_t count;
    uint8_t operation; /* edgeecg_nn_operation_t */
    edgeecg_nn_operand_t first, second;
    edgeecg_nn_scale_t scale;
    edgeecg_nn_range_t range;
} edgeecg_nn_binary_t;

typedef enum {
    EDGEECG_NN_MAXIMUM = 0,
    EDGEECG_NN_MINIMUM = 1,
    EDGEECG_NN_PRELU = 2,
    EDGEECG_NN_SQUARED_DIFFERENCE = 3
} edgeecg_nn_function_t;

/* PRELU's second operand is the slope below zero. Above zero, `first.scale` leads to the output. */
typedef struct {
    int32_t count;
    uint8_t function; /* edgeecg_nn_function_t */
    edgeecg_nn_operand_t first, second;
    edgeecg_nn_scale_t scale;
    edgeecg_nn_range_t range;
} edgeecg_nn_pairwise_t;

/* [count][rows][depth] and [count][columns][depth] give [count][rows][columns]. */
typedef struct {
    int32_t count, rows, columns, depth;
    int8_t left_zero_point, right_zero_point;
    edgeecg_nn_scale_t scale;
    edgeecg_nn_range_t range;
} edgeecg_nn_matmul_t;

/* A step turns a row of `depth` inputs into a row of `units` outputs. */
typedef struct {
    int32_t sequences, steps;
    int32_t sequence_stride, step_stride; /* in rows */
    int32_t depth, units;
    int8_t input_zero_point, hidden_zero_point;
    const int8_t *input_weights, *hidden_weights;           /* [unit][gate][depth or units] */
    const edgeecg_nn_scale_t *input_scales, *hidden_scales; /* [gate], from a sum to Q12 */
    const int32_t *biases;                                  /* [unit][gate], of the input's sums */
    edgeecg_nn_scale_t kept_scale, added_scale;             /* of the cell's two terms */
    edgeecg_nn_scale_t output_scale;
    int16_t cell_low, cell_high;
    int8_t cell_shift; /* to the left, from the cell to Q12: -3 to 12 */
    edgeecg_nn_range_t range;
    const uint16_t *sigmoid_q16; /* of 256 values 1/24 apart, from 0 on */
} edgeecg_nn_lstm_t;

typedef enum {
    EDGEECG_NN_NO_GATES = 0,
    EDGEECG_NN_RESET_BEFORE = 1, /* the reset gate acts on the state, ahead of its weights */
    EDGEECG_NN_RESET_AFTER = 2
} edgeecg_nn_reset_t;

/* The dense layers have a row for each step. Their units are those of the update gate, the reset
 * gate and the candidate, or of that alone, and their filters lead to Q12. */
typedef struct {
    int32_t sequences;
    uint8_t reset; /* edgeecg_nn_reset_t */
    edgeecg_nn_dense_t on_input, on_state;
    edgeecg_nn_scale_t output_scale; /* from Q15 to `on_state.range` */
    const uint16_t *sigmoid_q16;     /* as in the LSTM */
} edgeecg_nn_gru_t;

/* Of [outer][count][groups][width], over `count` and `width`. */
typedef struct {
    int32_t outer, count, groups, width;
    int64_t epsilon;          /* in squared steps, times the square of a group's size: 1 to 2^56 */
    edgeecg_nn_scale_t scale; /* output steps to one standard deviation: 1/8 to 2^19 */
    edgeecg_nn_range_t range;
} edgeecg_nn_normalise_t;

/* Any function of one element. */
typedef struct {
    int32_t count;
    const int8_t *table; /* 256 results, from that of -128 on */
} edgeecg_nn_lookup_t;

typedef struct {
    int32_t rows, width; /* width < 4096, so that a row's sum fits Q12.19 */
    int32_t exp_count;
    const int32_t *exp_q31; /* by the distance below the row's maximum; 0 beyond the table */
} edgeecg_nn_softmax_t;

/* `count` runs of `length` bytes, evenly spaced on both sides. The count is never 0. */
typedef struct {
    int32_t from, from_step, to, to_step, length, count;
} edgeecg_nn_runs_t;

/* One input's share of a concatenation, padding, slice or transposition. */
typedef struct {
    int32_t count; /* 1 or more */
    const edgeecg_nn_runs_t *runs;
} edgeecg_nn_copy_t;

#endif
