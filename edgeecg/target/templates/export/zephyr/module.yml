name: edgeecg
build:
  cmake: zephyr
  kconfig: zephyr/Kconfig
