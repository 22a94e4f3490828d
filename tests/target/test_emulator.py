import subprocess
from functools import cache

import pytest
import unicorn

from edgeecg.errors import EdgeEcgError
from edgeecg.target.emulator import Machine, TargetFault
from edgeecg.target.process import QEMU
from edgeecg.target.program import RUNTIME, build_program
from edgeecg.target.toolchain import TARGETS, find_toolchain

FILES = {
    "work.c": """
        #include <stdint.h>
        unsigned scale(unsigned value);
        const uint8_t table[1000] = {1, 2, 3};
        const int32_t fixed = 7;
        int32_t total = 5;
        uint8_t spare[300];
        int32_t sum(const int32_t *values, int count) {
            while (count--) total += *values++;
            return total;
        }
        uint32_t mix(uint32_t rounds) {
            uint32_t value = 1;
            while (rounds--) value = scale(value) + 1;
            return value;
        }
        int deep(int index) { volatile uint8_t frame[2000]; frame[1999] = 1; return frame[index]; }
        int recurse(volatile int *up) { volatile int here = *up; return recurse(&here) + here; }
        void spin(void) { for (;;) spare[0] = *(volatile uint8_t *)table; }
        int32_t load(const volatile int32_t *word) { return *word; }
        int64_t load_pair(const volatile int64_t *pair) { total++; return *pair; }
        int32_t load_late(const volatile int32_t *word) { return scale(*word & 0) + 1 + *word; }
        void store(volatile int32_t *word) { *word = 1; }
        void jump(void (*to)(void)) { to(); }
        void trap(void) { __builtin_trap(); }
        uint64_t divide(uint32_t a, uint32_t b) { return ((uint64_t)a << 20) / b; }
    """,
    "scale.c": "unsigned scale(unsigned value) { return value * 77; }",
    "harness/driver.c": """
        unsigned mix(unsigned rounds);
        unsigned char log[5000];
        unsigned drive(unsigned rounds) { return log[rounds] = mix(rounds) + 1; }
    """,
}
ROOTS = ["sum", "mix", "deep", "divide", "drive", "table", "fixed", "spare"]
ROOTS += ["recurse", "spin", "load", "load_pair", "load_late", "store", "jump", "trap"]


@cache
def built(target):
    return build_program(find_toolchain(target), FILES, ROOTS)


@pytest.fixture(params=TARGETS)
def machine(request, program_for):
    return Machine(built(program_for(request.param)), is_shared=lambda source: source == "scale.c")


def test_calls_take_arguments_and_keep_memory(machine):
    values = machine.allocate(b"".join(v.to_bytes(4, "little", signed=True) for v in (1, -20, 3)))
    assert machine.call("sum", values, 3).result == -11
    assert machine.call("sum", values, 1).result == -10
    assert machine.read("total") == (-10).to_bytes(4, "little", signed=True)
    assert machine.call("divide", 3, 7).result == (3 << 20) // 7


in_unicorn = pytest.mark.parametrize(
    "machine", [target for target in TARGETS if target != "cortex-m55"], indirect=True
)


@in_unicorn
def test_count_equals_that_of_a_hook_on_every_instruction(machine):
    seen = []
    machine._engine._uc.hook_add(unicorn.UC_HOOK_CODE, lambda *hook: seen.append(hook[1]))
    call = machine.call("mix", 100)
    assert call.instructions == len(seen) > 500
    assert call.instructions < call.cycles < 4 * call.instructions
    assert machine.meter.by_function().total() == call.instructions
    assert machine.call("mix", 100) == call


def test_qemu_counts_each_instruction_of_a_helium_loop(program):
    program(QEMU)
    source = """
        .syntax unified; .thumb; .text; .global total; .type total, %function
        total:  push {lr}
                movs r2, #0
                dlstp.8 lr, r1
        1:      vldrb.u8 q0, [r0], #16
                vaddva.u8 r2, q0
                letp lr, 1b
                cmp r2, #0
                ite eq
                moveq r0, #7
                movne r0, r2
                pop {pc}
    """.replace(";", "\n")
    machine = Machine(build_program(find_toolchain("cortex-m55"), {"f.S": source}, ["total"]))
    ones = machine.allocate(bytes([1]) * 40_000)
    short, long = (machine.call("total", ones, count) for count in (40, 40_000))
    assert (short[:2], long[:2]) == ((40, 8 + 3 * 3), (40_000, 8 + 3 * 2500))
    vector, letp, jump = 2, 1, 2
    assert long.cycles - short.cycles == 2497 * (2 * vector + letp + jump)
    assert machine.stack_bytes == 4
    with pytest.raises(TargetFault, match="read from unmapped"):
        machine.call("total", ones, 40_001)


def test_the_count_from_qemus_log_equals_that_of_its_clock(program, monkeypatch):
    """With -icount, a counter of the board advances by 2.56 for each instruction."""
    program(QEMU)
    files = FILES | {
        "harness/timed.c": """
            unsigned mix(unsigned rounds);
            unsigned timed(unsigned rounds) {
                volatile unsigned *clock = (unsigned *)0x49302018, start = *clock;
                mix(rounds);
                return *clock - start;
            }
        """
    }
    linked = build_program(find_toolchain("cortex-m55"), files, ["timed"])
    logged = Machine(linked)
    popen = subprocess.Popen
    monkeypatch.setattr(
        subprocess,
        "Popen",
        lambda command, **named: popen(
            [*command, *["-icount", "shift=7"] * ("-M" in command)], **named
        ),
    )
    clocked = Machine(linked)
    counted = logged.call("timed", 5000).instructions - logged.call("timed", 10).instructions
    ticks = clocked.call("timed", 5000).result - clocked.call("timed", 10).result
    assert counted == pytest.approx(ticks / 2.56, abs=1)


def test_without_qemu_the_error_says_how_to_get_it(monkeypatch):
    linked = built("cortex-m55")
    monkeypatch.setenv("PATH", "")
    with pytest.raises(EdgeEcgError, match="apt install qemu-system-arm"):
        Machine(linked)


def test_a_taken_branch_costs_what_it_does_on_a_cortex_m0():
    source = """
        .syntax unified; .thumb; .text; .global count; .type count, %function
        count:  push {lr}
        1:      bl 2f
                subs r0, #1
                bne 1b
                pop {pc}
        2:      bx lr
    """.replace(";", "\n")
    machine = Machine(build_program(find_toolchain("cortex-m0plus"), {"f.S": source}, ["count"]))
    bl, bx, subs, bne = 4, 3, 1, 3
    more = machine.call("count", 11).cycles - machine.call("count", 1).cycles
    assert more == 10 * (bl + bx + subs + bne)


def test_shared_code_is_charged_to_its_caller_and_the_harness_is_free(machine):
    direct = machine.call("mix", 50).instructions
    assert machine.call("drive", 50).instructions == direct
    assert machine.meter.by_source() == {"work.c": 2 * direct}
    assert machine.meter.by_function()["scale"] >= 200


def test_sizes_cover_tables_and_helpers_but_not_the_harness(machine):
    program = machine.program
    assert set(program.flash_by_source) == {"work.c", "scale.c", RUNTIME}
    assert 1000 < program.flash_by_source["work.c"] < 1500
    assert program.static_ram_bytes == 304


@in_unicorn
def test_stack_peak_includes_a_frame_that_is_barely_written(machine):
    machine.call("deep", 1999)
    assert 2000 <= machine.stack_bytes < 2040


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (("spin",), r"had not returned after 1,000,000 instructions \(in spin\)"),
        (("load", 0), r"read from unmapped address 0x0 .*\(in load\)"),
        (("store", "fixed"), "wrote to flash"),
        (("jump", 0x5001), "jumped to 0x5000"),
        (("recurse", "total"), "overflowed a stack"),
        (("trap",), "faulted"),
    ],
)
def test_a_fault_is_named(machine, call, cause):
    with pytest.raises(TargetFault, match=cause):
        machine.call(*call, limit=1_000_000)


def test_reading_past_a_buffer_faults(machine):
    with pytest.raises(TargetFault, match="read from unmapped"):
        machine.call("sum", machine.allocate(8), 3)


def test_unaligned_access_faults_where_the_processor_would(machine):
    odd = machine.allocate(bytes(range(16))) + 1
    if machine.program.target in ("cortex-m4", "cortex-m33", "cortex-m55"):
        assert machine.call("load", odd).result == 0x04030201
        assert machine.call("load_late", odd).result == 0x04030202
    else:
        with pytest.raises(TargetFault, match=r"unaligned access .*\(in load\)"):
            machine.call("load", odd)
    with pytest.raises(TargetFault, match=r"unaligned access .*\(in load_pair\)"):
        machine.call("load_pair", odd)


def test_a_load_in_an_it_block_leaves_the_next_block_unconditional():
    source = """
        .syntax unified
        .thumb
        .global pick
        .thumb_func
    pick:
        cmp r0, r0
        itt eq
        ldreq r1, [r0]
        moveq r0, #1
        cmp r0, #2
        b 1f
    1:  adds r0, #4
        adds r0, #2
        bx lr
    """
    machine = Machine(build_program(find_toolchain("cortex-m4"), {"pick.S": source}, ["pick"]))
    assert machine.call("pick", machine.allocate(4))[:2] == (7, 9)
