// SPDX-License-Identifier: GPL-2.0
#include "../common/common.c"
