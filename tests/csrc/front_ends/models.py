"""The MAX30003 and the ADS1292R as their SPI pins show them. Neither reads a driver's constants.

`signal(seconds)` is the lead's millivolts, and `faults` gives some of these a (start, end):
"lead_off", "overload", "power_loss", "low_bus", "high_bus", and for a MAX30003 "no_clock".
A use that the data sheet forbids is an AssertionError.
"""

import math
from collections import deque


class Model:
    is_reset = False  # for long enough after the power came on; only the ADS1292R needs that

    def __init__(self, signal, **faults):
        self.signal, self.faults = signal, faults
        self.now = self.powered_at = 0.0
        self.stuck = {}  # registers that keep this value
        self._sent = []
        self.reset()

    def has(self, fault, at=None):
        start, end = self.faults.get(fault, (0, 0))
        return start <= (self.now if at is None else at) < end

    def advance(self, to):
        while self.next_sample <= to:
            self.now = self.next_sample
            self.next_sample += 1 / self.rate
            self.convert(1e4 if self.has("overload") else self.signal(self.now))
        self.now = max(self.now, to)
        if self.has("power_loss"):
            self.powered_at, self.is_reset = self.faults["power_loss"][1], False
            self.reset()

    def exchange(self, byte):
        if self.has("power_loss") or self.has("low_bus"):
            return 0
        if self.has("high_bus"):
            return 0xFF
        self._sent.append(byte)
        return self.shift(self._sent)

    def deselect(self):
        sent, self._sent = self._sent, []
        if sent:
            self.finish(sent)

    def transfer(self, data):
        answer = bytes(map(self.exchange, data))
        self.deselect()
        return answer


def code_of(fraction, bits):
    """Of full scale, as a clipped two's complement number."""
    top = 2 ** (bits - 1)
    return max(-top, min(top - 1, round(fraction * top))) % 2**bits


class Max30003(Model):
    spi_mode, fastest_spi_hz, select_hold_s = 0, 12e6, 0
    info = 0x523000
    data_ready = False

    def reset(self):
        self.registers = {
            0x02: 0x000003, 0x03: 0x000003, 0x04: 0x780004, 0x05: 0x3F0000, 0x10: 0x000004,
            0x12: 0x004800, 0x14: 0x300000, 0x15: 0x805000, 0x1D: 0x3F2300, 0x1E: 0x202400,
        }  # fmt: skip
        self.next_sample = self._locked_at = self._saturated_at = math.inf
        self._fifo, self._overflowed, self._latched = deque(), False, 0
        self._fast_until, self._commands = 0, 0

    def field(self, address, lowest, bits):
        return self.registers[address] >> lowest & 2**bits - 1

    @property
    def rate(self):
        rates = {0: (512, 256, 128), 1: (500, 250, 125), 2: (None, None, 200)}
        return rates[self.field(0x10, 20, 2)][self.field(0x15, 22, 2)]

    @property
    def gain(self):
        return 20 << self.field(0x15, 16, 2)

    def convert(self, millivolts):
        self._latched |= self._conditions()
        if self.has("no_clock"):
            return
        connected = not self.field(0x14, 16, 6) and self.field(0x10, 4, 2) == 1
        sign = -1 if self.field(0x14, 23, 1) else 1
        fraction = connected * sign * millivolts * self.gain / 1000
        saturated = abs(fraction) * 2**17 > 2048 * self.field(0x05, 16, 6)
        self._saturated_at = min(self._saturated_at, self.now) if saturated else math.inf
        if self.field(0x05, 22, 2) == 2 and self.now - self._saturated_at > 0.125:
            self._fast_until, self._saturated_at = self.now + 0.5, math.inf
        is_fast = self.now < self._fast_until
        self._overflowed |= len(self._fifo) == 32
        if not self._overflowed:
            self._fifo.append(1 << 3 if is_fast else code_of(fraction, 18) << 6)

    def _conditions(self):
        detects = self.field(0x10, 12, 2) == 1 and self.field(0x10, 8, 3)
        lead_off = detects and self.has("lead_off") and self.has("lead_off", self.now - 0.115)
        unlocked = self.field(0x10, 19, 1) and (self.now < self._locked_at or self.has("no_clock"))
        return bool(lead_off) << 20 | (self.now < self._fast_until) << 21 | bool(unlocked) << 8

    def shift(self, sent):
        if len(sent) == 1:
            self._word = self._read(sent[0] >> 1) if sent[0] & 1 else 0
        return (b"\0" + self._word.to_bytes(3, "big"))[len(sent) - 1]

    def _read(self, address):
        if address == 0x01:
            held, self._latched = self._latched | self._conditions(), 0
            return held | (len(self._fifo) > self.field(0x04, 19, 5)) << 23 | self._overflowed << 22
        if address == 0x0F:
            return self.info if self._commands else 0
        if address != 0x21:
            return self.stuck.get(address, self.registers[address])
        if self._overflowed or not self._fifo:
            return (7 if self._overflowed else 6) << 3 | 7
        return self._fifo.popleft() | (not self._fifo) << 4 | 7

    def finish(self, sent):
        assert len(sent) == 4
        self._commands += 1
        address, value = sent[0] >> 1, int.from_bytes(sent[1:], "big")
        if sent[0] & 1:
            return
        if address in (0x08, 0x09, 0x0A):
            assert value == 0
            self._restart(address)
            return
        assert address in self.registers
        self.registers[address] = value
        if address == 0x10 and self.field(0x10, 19, 1):
            self._locked_at = self.now + 0.005

    def _restart(self, address):
        self._fifo.clear()
        self._overflowed = False
        if address == 0x08:
            self.reset()
        elif address == 0x09 and self.field(0x10, 19, 1):
            assert self.now >= self._locked_at, "SYNCH before the PLL has locked"
            self.next_sample = self.now + 6 / self.rate  # its filter's latency


class Ads1292r(Model):
    spi_mode, fastest_spi_hz, select_hold_s = 1, 1.024e6, 4 / 512e3
    info = 0x73
    clock_error = 0

    # For each register, the bits that are fixed and their values.
    FIXED = (
        (0, 0), (0x78, 0), (0x84, 0x80), (0x12, 0x10), (0, 0), (0, 0), (0, 0), (0xC0, 0),
        (0xA0, 0), (0x02, 0x02), (0x79, 0x01), (0xF0, 0),
    )  # fmt: skip

    def reset(self):
        self.registers = [0, 0x02, 0x80, 0x10, 0, 0, 0, 0, 0, 0x02, 0x05, 0x0C]
        self.next_sample = self._reference_at = math.inf
        self.data_ready, self._streams, self._frame, self._busy_until = False, True, bytes(9), 0

    @property
    def rate(self):
        return (125 << (self.registers[1] & 7)) * (1 + self.clock_error)

    @property
    def gain(self):
        return (6, 1, 2, 3, 4, 8, 12)[self.registers[5] >> 4 & 7]

    def convert(self, millivolts):
        reference_mv = 4033 if self.registers[2] & 0x10 else 2420
        works = self.is_reset and not self.registers[5] & 0x8F and self.now >= self._reference_at
        sensed = self.registers[7] & 0x04 if self.registers[2] & 0x40 else 0  # IN2P comes off
        status = 0xC00000 | (sensed if self.has("lead_off") else 0) << 15
        code = code_of(works * millivolts * self.gain / reference_mv, 24)
        self._frame, self.data_ready = (status << 48 | code).to_bytes(9, "big"), True

    def shift(self, sent):
        assert self.now >= self._busy_until, "a command too soon after the last"
        if self._streams:
            self.data_ready = False
            return self._frame[len(sent) - 1]
        if sent[0] >> 5 == 1 and len(sent) > 2:
            address = (sent[0] & 31) + len(sent) - 3
            return self.stuck.get(address, self.registers[address] if address else self.info)
        return 0

    def finish(self, sent):
        if self._streams and sent != [0x11]:
            assert not any(sent), "a command before SDATAC"
        elif len(sent) == 1:
            self._command(sent[0])
        elif any(sent):
            assert sent[0] >> 5 in (1, 2)
            assert len(sent) == sent[1] + 3
            for address, value in enumerate(sent[2:] * (sent[0] >> 5 == 2), sent[0] & 31):
                assert value & self.FIXED[address][0] == self.FIXED[address][1]
                self.registers[address] = value
                if address == 2 and value & 0x20:
                    self._reference_at = self.now + 0.1

    def pulse_reset(self):
        self.is_reset = self.now - self.powered_at >= 2**12 / 128e3
        self.reset()

    def _command(self, opcode):
        assert opcode in (0x06, 0x08, 0x10, 0x11)
        if opcode == 0x06:
            self.pulse_reset()
        elif opcode == 0x08:
            self.next_sample = self.now + 4 / self.rate  # its filter settles
        else:
            self._streams = opcode == 0x10
        self._busy_until = self.now + (36 if opcode == 0x06 else 4) / 512e3


MODELS = {"max30003": Max30003, "ads1292r": Ads1292r}
