/* For QEMU's mps2-an386, which has 4 MB of RAM from 0x20000000. */
ENTRY(start)

stack_top = 0x20002000;
world = 0x20100000; /* in no section, so that a reset leaves it alone */

SECTIONS {
    .text 0 : { KEEP(*(.vectors)) *(.text .text.* .rodata .rodata.*) . = ALIGN(8); }
    data_in_flash = .;
    .data stack_top : AT(data_in_flash) { data_start = .; *(.data .data.*) . = ALIGN(8); data_end = .; }
    .bss data_end (NOLOAD) : { *(.bss .bss.* COMMON) . = ALIGN(8); bss_end = .; }
    /DISCARD/ : { *(.ARM.exidx* .ARM.extab*) }
}
