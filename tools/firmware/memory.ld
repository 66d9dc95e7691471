/* A generic part. Put your own addresses here. */
MEMORY {
    FLASH (rx) : ORIGIN = 0x00010000, LENGTH = 128K
    RAM (rw)   : ORIGIN = 0x00060000, LENGTH = 64K
}
ENTRY(reset)
SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text* .rodata*) } > FLASH
    .bss (NOLOAD) : { *(.bss* COMMON) } > RAM
    stack_top = ORIGIN(RAM) + LENGTH(RAM);
}
