#!/bin/sh
# Builds the patch and runs it in QEMU. It writes patch.elf and patch.ecglog into the present folder.
# Any arguments go to the compiler, such as -DSEED=2.
set -eu
here=$(dirname "$0")
source="$here/../../../src"
find "$source" "$here/.." -name '*.c' -exec \
    arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -O2 -std=c99 -ffreestanding -ffunction-sections \
    -fdata-sections -I"$source" -nostartfiles -T "$here/link.ld" -Wl,--gc-sections -o patch.elf \
    "$@" {} +
# With -icount, time follows the instructions, and a sleep passes at once.
qemu-system-arm -M mps2-an386 -icount shift=4,sleep=off -semihosting -display none -serial null \
    -monitor none -kernel patch.elf
