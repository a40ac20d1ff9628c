/* The written form of a sketch: zeros and ones, with bit 0 rightmost. */
#ifndef SNN_CORE_CODECS_SKETCH_TEXT_H
#define SNN_CORE_CODECS_SKETCH_TEXT_H

#include <stddef.h>
#include <stdint.h>

#include "core/base/metric.h"

#define SNN_SKETCH_BYTES(bits) (((bits) + 7) / 8)

/* What may stand around a sketch. */
#define SNN_WHITE_SPACE " \t\n\r\f\v"

/*
 * Reads the run of binary digits that starts text and returns its length.  If that is at most
 * max_bits, it also fills SNN_SKETCH_BYTES(length) bytes, leaving the unused bits zero.
 */
extern size_t snn_sketch_parse(const char *text, size_t max_bits, uint8_t *bytes);

/* Writes one character a bit, and no terminator. */
extern void snn_sketch_print(const uint8_t *bytes, size_t bits, char *text);

#endif
