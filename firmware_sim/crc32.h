/* For the firmware and for board folders, which include it by this name. */
#include "core/crc32.h"
