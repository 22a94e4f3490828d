/* Texas Instruments' ADS1292R, with the lead on channel 2, its own clock and reference, the
 * right-leg drive, and no respiration. Tie CLKSEL high and START low. Drive PWDN/RESET with
 * `set_reset`, or tie it high: a command then resets the chip.
 *
 * SPI mode 1, at 500 kHz to 1 MHz: any faster, and it cannot decode a command's bytes in time.
 * It has no FIFO, so poll when DRDY falls, or four times a sample. A later poll loses samples. */
#ifndef EDGEECG_ADS1292R_H
#define EDGEECG_ADS1292R_H

#include "front_end.h"

#ifdef __cplusplus
extern "C" {
#endif

#define EDGEECG_ADS1292R_RATES_HZ 125, 250, 500, 1000, 2000
#define EDGEECG_ADS1292R_GAINS 6, 1, 2, 3, 4, 8, 12 /* the default first */
#define EDGEECG_ADS1292R_REFERENCE_MV 2420
#define EDGEECG_ADS1292R_BITS 24
#define EDGEECG_ADS1292R_SPI_MODE 1
#define EDGEECG_ADS1292R_SELECT_HOLD_US 8 /* from a transfer's last clock to deselecting */
#define EDGEECG_ADS1292R_POLLS_A_SAMPLE 4

extern const edgeecg_chip_t edgeecg_ads1292r;

#ifdef __cplusplus
}
#endif

#endif
