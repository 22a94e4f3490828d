/* STM32F405xG. The 64 KB of core-coupled RAM are left unused. */
flash_origin = 0x08000000;
flash_bytes = 1024K;
ram_origin = 0x20000000;
ram_bytes = 128K;
