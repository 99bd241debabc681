# make [VALVES=12] [CRYSTAL_MHZ=25] [BAUD=921600] [BUILD=build]
VALVES ?= 12
CRYSTAL_MHZ ?= 25
BAUD ?= 921600
BUILD ?= build

COMMON = -std=c99 -pedantic -Wall -Wextra -Wconversion -Wshadow -Werror -g -Icore -DVALVES=$(VALVES)
ARM = arm-none-eabi-gcc $(COMMON) -Os -mcpu=cortex-m4 -mthumb -ffreestanding -nostdlib \
	-DCRYSTAL_MHZ=$(CRYSTAL_MHZ) -DBAUD=$(BAUD) -T stm32f405/memory.ld core/*.c stm32f405/*.c

# Always rebuilt: it takes a second, and an image with yesterday's settings must not be flashed.
.PHONY: stm32f405 stepped desktop

stm32f405: | $(BUILD)
	$(ARM) -DSTEPPED=0 -o $(BUILD)/stm32f405.elf
	arm-none-eabi-objcopy -O binary $(BUILD)/stm32f405.elf $(BUILD)/stm32f405.bin

# The same port with a clock that the host advances, for lockstep runs on QEMU.
stepped: | $(BUILD)
	$(ARM) -DSTEPPED=1 -o $(BUILD)/stepped.elf

desktop: | $(BUILD)
	$(CC) $(COMMON) -O1 -fsanitize=address,undefined -fno-sanitize-recover=all \
		core/*.c desktop/main.c -o $(BUILD)/desktop

$(BUILD):
	mkdir -p $@
