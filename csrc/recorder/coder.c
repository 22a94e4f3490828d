#include "coder.h"

#if EDGEECG_HAS(EDGEECG_STAGE_RECORDER)

/* Bell curves with long tails. docs/log-format.md has their formula. */
const uint16_t edgeecg_shares[EDGEECG_CODER_TABLES][EDGEECG_CODER_SYMBOLS] = {
    {0,    3969, 4018, 4067, 4068, 4069, 4070, 4071, 4072, 4073, 4074,
     4075, 4076, 4077, 4078, 4079, 4080, 4081, 4082, 4083, 4084, 4085,
     4086, 4087, 4088, 4089, 4090, 4091, 4092, 4093, 4094, 4095},
    {0,    3399, 3716, 4033, 4050, 4067, 4069, 4071, 4072, 4073, 4074,
     4075, 4076, 4077, 4078, 4079, 4080, 4081, 4082, 4083, 4084, 4085,
     4086, 4087, 4088, 4089, 4090, 4091, 4092, 4093, 4094, 4095},
    {0,    2011, 2851, 3691, 3844, 3997, 4027, 4057, 4064, 4071, 4073,
     4075, 4076, 4077, 4078, 4079, 4080, 4081, 4082, 4083, 4084, 4085,
     4086, 4087, 4088, 4089, 4090, 4091, 4092, 4093, 4094, 4095},
    {0,    1035, 1835, 2635, 3052, 3469, 3648, 3827, 3900, 3973, 4004,
     4035, 4049, 4063, 4069, 4075, 4078, 4081, 4082, 4083, 4084, 4085,
     4086, 4087, 4088, 4089, 4090, 4091, 4092, 4093, 4094, 4095},
    {0,    530,  1014, 1498, 1899, 2300, 2599, 2898, 3106, 3314, 3451,
     3588, 3677, 3766, 3823, 3880, 3916, 3952, 3975, 3998, 4013, 4028,
     4038, 4048, 4055, 4062, 4066, 4070, 4073, 4076, 4078, 4095},
};

EDGEECG_COLD void edgeecg_carry(uint8_t *at, int32_t direction, int32_t amount) {
    int32_t sum;
    do {
        at -= direction;
        sum = *at + amount;
        *at = (uint8_t)sum;
    } while (sum >> 8);
}

EDGEECG_COLD void edgeecg_narrow(edgeecg_packer_t *packer, uint32_t start, uint32_t range) {
    edgeecg_coder_t *coder = &packer->coder;
    uint32_t low = coder->low + start;
    if (low < start && packer->room >= 0) {
        edgeecg_carry(packer->page + coder->at, packer->direction, 1);
    }
    for (; !(range >> EDGEECG_CODER_LEAST_RANGE_BITS); range <<= 8, low <<= 8) {
        if (--packer->room >= 0) {
            packer->page[coder->at] = (uint8_t)(low >> 24);
            coder->at += packer->direction;
        }
    }
    coder->low = low;
    coder->range = range;
}

void edgeecg_pack_share(edgeecg_packer_t *packer, uint32_t start, uint32_t stop) {
    const uint32_t unit = packer->coder.range >> EDGEECG_CODER_SHARE_BITS;
    edgeecg_narrow(packer, unit * start, unit * (stop - start));
}

EDGEECG_COLD void edgeecg_pack_bits(edgeecg_packer_t *packer, uint32_t value, uint32_t count) {
    while (count) {
        const uint32_t bits = count < EDGEECG_CODER_JOINED_BITS ? count : EDGEECG_CODER_JOINED_BITS;
        const uint32_t unit = packer->coder.range >> bits;
        edgeecg_narrow(packer, unit * (value & ((1u << bits) - 1)), unit);
        value >>= bits;
        count -= bits;
    }
}

EDGEECG_COLD void edgeecg_pack_value(edgeecg_packer_t *packer, int32_t value, uint32_t spread) {
    for (uint32_t rest = edgeecg_fold(value);; spread = edgeecg_spread_after_escape(spread)) {
        const uint32_t plain = edgeecg_plain_bits(spread);
        const uint32_t symbol =
            rest >> plain < EDGEECG_CODER_ESCAPE ? rest >> plain : EDGEECG_CODER_ESCAPE;
        const uint16_t *share = &edgeecg_shares[spread - plain][symbol];
        const uint32_t joined =
            symbol < EDGEECG_CODER_ESCAPE && plain <= EDGEECG_CODER_JOINED_BITS ? plain : 0;
        const uint32_t unit = packer->coder.range >> EDGEECG_CODER_SHARE_BITS;
        const uint32_t part = unit * (uint32_t)(share[1] - share[0]) >> joined;
        rest -= symbol << plain;
        edgeecg_narrow(packer, unit * share[0] + (joined ? part * rest : 0), part);
        if (symbol < EDGEECG_CODER_ESCAPE) {
            if (plain != joined) {
                edgeecg_pack_bits(packer, rest, plain);
            }
            return;
        }
    }
}

#endif
